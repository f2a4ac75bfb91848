"""The short way to price most bills: metered volume alone, with no cap or minimum in play."""

from bisect import bisect_right
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from citygate_schemas.money import CENT, ZERO, Money
from citygate_tariff.bill import PricedLine, Share
from citygate_tariff.pricing.rounding import NOISE, quantize, shares_of, to_cents
from citygate_tariff.pricing.slots import Curve, Limit, LineLayout, Row

_NO_END = Decimal("Infinity")
# Added to a positive amount, this does what rounding off the noise does, so that one rounding is enough.
_LIFT = NOISE / 2

# The label, the base plus `_LIFT`, the slope, the amount if it does not move with usage, and how it is shared.
# A plain tuple unpacks several times faster than a named one.
_Line = tuple[str, Decimal, Decimal, Money | None, Share]


@dataclass(frozen=True, slots=True)
class Stretch:
    """The lines between two block limits. No cap or minimum acts on usage strictly between `over` and `under`."""

    over: Decimal
    under: Decimal
    base: Decimal
    slope: Decimal
    lines: list[_Line]

    def itemize(self, usage: Decimal) -> tuple[list[PricedLine], Money]:
        lines, total = [], ZERO
        for label, base, slope, amount, share in self.lines:
            if amount is None:
                lifted = base + slope * usage
                amount = quantize(lifted, CENT) if lifted > ZERO else to_cents(lifted - _LIFT)
            lines.append(PricedLine(label, amount, (share, usage)))
            total += amount
        return lines, total


def _share(codes: tuple[str, ...], parts: Row, amount: Money, usage: Decimal) -> dict[str, Money]:
    if len(codes) == 1:
        return {codes[0]: amount}
    return shares_of(amount, codes, [base + slope * usage if base else slope * usage for base, slope in parts])


class Direct:
    def __init__(self, curve: Curve, layout: list[LineLayout], caps: list[Limit], minimums: list[Limit]) -> None:
        self._knots = curve.knots
        self._stretches = [_stretch(row, layout, caps, minimums) for row in curve.rows]

    def at(self, usage: Decimal) -> Stretch | None:
        stretch = self._stretches[bisect_right(self._knots, usage)]
        return stretch if stretch.over < usage < stretch.under else None


def _stretch(row: Row, layout: list[LineLayout], caps: list[Limit], minimums: list[Limit]) -> Stretch:
    lines: list[_Line] = []
    whole_base = whole_slope = ZERO
    for label, codes, slots, only_if_due in layout:
        if not only_if_due:
            parts = row[slots]
            base, slope = (sum(column, ZERO) for column in zip(*parts, strict=True))
            lines.append((label, base + _LIFT, slope, None if slope else to_cents(base), partial(_share, codes, parts)))
            whole_base, whole_slope = whole_base + base, whole_slope + slope
    # Each limit leaves room of `spare + slope x usage`, which must stay above zero.
    rooms = [(cap.amount - row[cap.probe][0], -row[cap.probe][1]) for cap in caps]
    rooms += [(row[minimum.probe][0] - minimum.amount, row[minimum.probe][1]) for minimum in minimums]
    over = max((-spare / slope for spare, slope in rooms if slope > 0), default=-_NO_END)
    under = min((-spare / slope for spare, slope in rooms if slope < 0), default=_NO_END)
    if any(spare < 0 and not slope for spare, slope in rooms):
        under = over
    return Stretch(over, under, whole_base, whole_slope, lines)
