"""All that a period's price needs but its usage, compiled once.

Between two block limits every component is `base + slope x volume`, so a bill costs one multiplication a component.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from decimal import Decimal

from citygate_schemas.money import ZERO
from citygate_tariff.bill import BillingInput
from citygate_tariff.charges import MonthlyMinimum, assumptions
from citygate_tariff.pricing.bands import NO_LIMIT, Band, Bands, Measure
from citygate_tariff.pricing.direct import Direct
from citygate_tariff.pricing.levies import levies_of
from citygate_tariff.pricing.segments import Segment, split
from citygate_tariff.pricing.slots import Curve, Limit, LineLayout, Row
from citygate_tariff.rate_book import RateBook


class PricingPlan:
    """A period's pricing, compiled into slots: one per component of each line, then one per cap or minimum."""

    def __init__(self, book: RateBook, period: BillingInput) -> None:
        segments = split(book, period)
        month = segments[-1].version.month
        self.months = month.months_in((period.end - period.start).days)
        bands = Bands(book, period, segments, self.months)
        self.bands = bands.all
        self.caps = self._caps()
        self.minimums = self._minimums(segments)
        self._lay_out()
        self.measures: set[Measure] = {"metered", *(band.measure for band in self.bands)}
        self.curves = [self._curve(measure) for measure in sorted(self.measures)]
        self.levies = levies_of(book, period, segments)
        self.weather = next((s.version.weather for s in reversed(segments) if s.version.weather), None)
        self.has_daily_rules = any(segment.version.has_daily_rules for segment in segments)
        is_direct = len(self.measures) == 1 and not self.has_daily_rules
        self.direct = Direct(self.curves[0], self.lines, self.caps, self.minimums) if is_direct else None
        stating = [*(s.version for s in segments), *(band.item.version for band in self.bands)]
        self.versions = tuple(dict.fromkeys(version.title for version in stating))
        assumed = [*bands.assumed, *(line for levy in self.levies for line in assumptions(levy.label, levy.cited))]
        for minimum in self.minimums:
            assumed += assumptions(minimum.item.charge.label, minimum.item.charge)
        if self.months != 1 or len(segments) > 1:
            assumed += assumptions("Proration", month)
        self.assumed = sorted(set(assumed))

    def amounts(self, volumes: Mapping[Measure, Decimal]) -> list[Decimal]:
        """Every slot's exact amount, after caps and minimums."""
        exact: list[Decimal] = []
        for measure, knots, rows in self.curves:
            volume = volumes[measure]
            amounts = [base + slope * volume for base, slope in rows[bisect_right(knots, volume)]]
            exact = [a + b for a, b in zip(exact, amounts, strict=True)] if exact else amounts
        for cap in self.caps:
            if exact[cap.probe] > cap.amount:
                excess = exact[cap.probe] - cap.amount
                for slot in reversed(cap.slots):
                    taken = min(excess, exact[slot])
                    exact[slot] -= taken
                    excess -= taken
        for minimum in self.minimums:
            exact[minimum.slots[0]] += max(minimum.amount - exact[minimum.probe], ZERO)
        return exact

    def _caps(self) -> list[Limit]:
        caps: dict[str, Limit] = {}
        counted = set()
        for band in self.bands:
            component = band.item.component
            if component and component.monthly_cap is not None:
                cap = caps.setdefault(band.code, Limit(band.item))
                cap.bands.append(band)
                if (band.code, band.segment.start) not in counted:
                    counted.add((band.code, band.segment.start))
                    cap.amount += component.monthly_cap * self.months * band.segment.share
        return list(caps.values())

    def _minimums(self, segments: Sequence[Segment]) -> list[Limit]:
        minimums: dict[str, Limit] = {}
        for segment in segments:
            for item in segment.items:
                if isinstance(charge := item.charge, MonthlyMinimum):
                    minimum = minimums.setdefault(charge.code, Limit(item))
                    monthly = charge.amounts[item.version.season_on(segment.start)]
                    minimum.amount += monthly * self.months * segment.share
                    minimum.bands += [b for b in self.bands if b.segment is segment and b.code in charge.against]
        return list(minimums.values())

    def _lay_out(self) -> None:
        codes: dict[str, dict[str, None]] = {}
        for band in self.bands:
            codes.setdefault(band.line, {})[band.code] = None
        for minimum in self.minimums:
            codes.setdefault(minimum.item.charge.label, {})[minimum.item.code] = None
        always = {band.line for band in self.bands if band.measure != "interruptible"}
        self.slots: dict[tuple[str, str], int] = {}
        self.lines: list[LineLayout] = []
        for label, names in codes.items():
            first = len(self.slots)
            self.slots.update({(label, code): first + place for place, code in enumerate(names)})
            self.lines.append(LineLayout(label, tuple(names), slice(first, len(self.slots)), label not in always))
        for cap in self.caps:
            cap.slots = sorted({self.slots[band.line, band.code] for band in cap.bands})
        for minimum in self.minimums:
            minimum.slots = [self.slots[minimum.item.charge.label, minimum.item.code]]
        for probe, limit in enumerate((*self.caps, *self.minimums), len(self.slots)):
            limit.probe = probe

    def _curve(self, measure: Measure) -> Curve:
        limits = (*self.caps, *self.minimums)
        feeds = [(self.slots[band.line, band.code], band) for band in self.bands]
        feeds += [(limit.probe, band) for limit in limits for band in limit.bands]
        feeds = [(slot, band) for slot, band in feeds if band.measure == measure]
        knots = sorted({band.low / band.scale for _, band in feeds if band.low})
        width = len(self.slots) + len(limits)
        return Curve(measure, knots, [_row(feeds, width, volume) for volume in (ZERO, *knots)])


def _row(feeds: Sequence[tuple[int, Band]], width: int, volume: Decimal) -> Row:
    """Each slot's base and slope from `volume` up to the next knot."""
    bases, slopes = [ZERO] * width, [ZERO] * width
    for slot, band in feeds:
        weight = band.rate * band.segment.share
        if band.set_quantity is not None:
            bases[slot] += weight * band.set_quantity
        elif band.high is not NO_LIMIT and volume >= band.high / band.scale:
            bases[slot] += weight * (band.high - band.low)
        elif volume >= band.low / band.scale:
            bases[slot] -= weight * band.low
            slopes[slot] += weight * band.scale
    return list(zip(bases, slopes, strict=True))
