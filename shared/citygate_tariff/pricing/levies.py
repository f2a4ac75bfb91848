"""Charges and taxes on the bill itself. Each has one stated base, made of printed lines, and one rounding."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from citygate_schemas.money import ZERO
from citygate_schemas.rules.base import Cited
from citygate_tariff.bill import BillingInput, LineKind
from citygate_tariff.charges import PercentCharge
from citygate_tariff.pricing.segments import Segment
from citygate_tariff.rate_book import RateBook
from citygate_tariff.taxes import Tax
from citygate_tariff.terms import exemptions


@dataclass(slots=True)
class Levy:
    """A tax or charge on the bill. `rate` is weighted by its share of the period; `scale` is set if it is per unit."""

    label: str
    code: str
    kind: LineKind
    rate: Decimal
    cited: Cited
    applies_by: str
    version: str = ""
    scale: Decimal | None = None
    unit: str = "dollars"
    also_on: Sequence[str] = ()
    less: Sequence[str] = ()
    note: str = ""


class Levied(NamedTuple):
    levy: Levy
    base: Decimal
    credit: Decimal
    amount: Decimal


def levies_of(book: RateBook, period: BillingInput, segments: Sequence[Segment]) -> list[Levy]:
    charges: dict[str, Levy] = {}
    for segment in segments:
        for version, charge, _ in segment.items:
            if isinstance(charge, PercentCharge):
                new = Levy(charge.label, charge.code, "charge", ZERO, charge, charge.applies_by, version.title)
                levy = charges.setdefault(charge.code, new)
                levy.rate += charge.percent / 100 * segment.share
                if len(segments) > 1:
                    days = (segment.end - segment.start).days
                    levy.note += f"{'; ' if levy.note else ''}{charge.percent}% for {days} days"
    taxes = (_tax(book, tax, period, segments, list(charges)) for tax in book.taxes_in(period.jurisdiction))
    return [*charges.values(), *(tax for tax in taxes if tax)]


def _tax(
    book: RateBook, tax: Tax, period: BillingInput, segments: Sequence[Segment], charges: list[str]
) -> Levy | None:
    liable = [
        segment
        for segment in segments
        if tax.in_force(segment.dates[tax.applies_by])
        and tax.covers(segment.version.schedule, period.service_class)
        and tax.code not in exemptions(book, segment.terms)
    ]
    if not liable:
        return None
    days, whole = sum((segment.end - segment.start).days for segment in liable), (period.end - period.start).days
    levy = Levy(tax.label, tax.code, "tax", Decimal(days) / whole, tax, tax.applies_by, less=tax.less)
    notes = [f"for {days} of {whole} days"] if days < whole else []
    if tax.per_unit is not None and tax.unit:
        levy.rate *= tax.per_unit
        levy.scale, levy.unit = liable[-1].scale(tax.unit), tax.unit.label
    else:
        share = (tax.percent or ZERO) / 100
        levy.rate *= share / (1 - share) if tax.gross_up else share
        levy.also_on = [*charges, *tax.also_on]
        notes.append(f"{tax.percent}% of the printed charges" + "".join(f" and {code}" for code in tax.also_on))
        notes += ["grossed up as 1 / (1 - t) - 1"] if tax.gross_up else []
    levy.note = ", ".join(notes)
    return levy


def levy_on(
    levies: Sequence[Levy], charges: Decimal, usage: Decimal, rounding: Callable[[Decimal], Decimal]
) -> Iterator[Levied]:
    """Work out each levy in turn. A later one sees an earlier one as `rounding` leaves it."""
    levied: dict[str, Decimal] = {}
    for levy in levies:
        if levy.scale is None:
            base = sum((levied.get(code, ZERO) for code in levy.also_on), charges)
        else:
            base = usage * levy.scale
        gross = base * levy.rate
        credit = min(sum((levied.get(code, ZERO) for code in levy.less), ZERO), max(gross, ZERO))
        amount = rounding(gross - credit)
        levied[levy.code] = levied.get(levy.code, ZERO) + amount
        yield Levied(levy, base, credit, amount)
