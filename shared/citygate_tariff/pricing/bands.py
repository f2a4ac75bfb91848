"""Turns each segment's monthly charges into bands: one rate on one stretch of volume, or on a set quantity."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from citygate_schemas.money import ZERO
from citygate_tariff.bill import BillingInput
from citygate_tariff.charges import (
    Component,
    DemandCharge,
    FactorCharge,
    FixedCharge,
    InterruptibleVolumes,
    VolumetricCharge,
    assumptions,
)
from citygate_tariff.pricing.segments import ChargeItem, Segment, items_of
from citygate_tariff.rate_book import RateBook

Measure = Literal["metered", "normalized", "firm", "interruptible"]

NO_LIMIT = Decimal("Infinity")


@dataclass(slots=True)
class Band:
    """One rate on one stretch of volume. `low` and `high` are in the rate's unit, and `scale` converts to it."""

    line: str
    code: str
    name: str
    rate: Decimal
    unit: str
    segment: Segment
    item: ChargeItem
    set_quantity: Decimal | None = None
    measure: Measure = "metered"
    scale: Decimal = Decimal(1)
    low: Decimal = ZERO
    high: Decimal = NO_LIMIT
    note: str = ""

    def quantity(self, volume: Decimal) -> Decimal:
        if self.set_quantity is not None:
            return self.set_quantity * self.segment.share
        return (min(max(volume * self.scale, self.low), self.high) - self.low) * self.segment.share


class Bands:
    """The bands of one period, and the assumed figures among them."""

    def __init__(self, book: RateBook, period: BillingInput, segments: list[Segment], months: Decimal) -> None:
        self._book, self._period, self._months = book, period, months
        self.assumed: list[str] = []
        self.all: list[Band] = []
        for segment in segments:
            for item in segment.items:
                if bands := list(self._of(segment, item)):
                    self.all += bands
                    self.assumed += assumptions(item.charge.label, item.charge)

    def _of(self, segment: Segment, item: ChargeItem) -> Iterator[Band]:
        match item.charge:
            case FixedCharge() as charge:
                yield self._fixed(segment, item, charge)
            case DemandCharge() as charge:
                yield from self._demand(segment, item, charge)
            case FactorCharge() as charge:
                yield from self._factor(segment, item, charge)
            case VolumetricCharge() as charge:
                yield from self._blocks(segment, item, charge.label, self._measure(segment, charge))
            case InterruptibleVolumes() as charge if self._period.gas_days:
                other = self._book.version_on(charge.rates_of, segment.dates[item.basis])
                for borrowed in items_of(other):
                    if borrowed.charge.when.items() <= segment.terms.items():
                        yield from self._blocks(segment, borrowed, charge.label, "interruptible")

    def _measure(self, segment: Segment, charge: VolumetricCharge) -> Measure:
        if self._period.gas_days and segment.charges_of(InterruptibleVolumes):
            return "firm"
        return "normalized" if charge.weather_normalized and self._period.weather else "metered"

    def _fixed(self, segment: Segment, item: ChargeItem, charge: FixedCharge) -> Band:
        amount = charge.amounts[segment.terms[charge.by]] if charge.by else charge.amount or ZERO
        months = max(self._months, Decimal(1)) if charge.whole_month else self._months
        note = f"{charge.by} {segment.terms[charge.by]}" if charge.by else ""
        return Band(charge.label, charge.code, charge.label, amount, "months", segment, item, months, note=note)

    def _demand(self, segment: Segment, item: ChargeItem, charge: DemandCharge) -> Iterator[Band]:
        quantity = Decimal(segment.terms[charge.per]) * self._months
        annual = sum(component.annual for component in charge.components)
        unit = f"{item.version.unit.label} of demand"
        for part in charge.components:
            rate = charge.monthly * part.annual / annual if annual else ZERO
            note = f"its share of {charge.monthly} a month, as {part.annual} of {annual} a year"
            yield Band(charge.label, part.code, part.label, rate, unit, segment, item, quantity, note=note)

    def _factor(self, segment: Segment, item: ChargeItem, charge: FactorCharge) -> Iterator[Band]:
        find = self._book.factor_on if charge.required else self._book.find_factor
        factor = find(charge.code, segment.version.schedule, segment.terms, segment.dates[charge.applies_by])
        if factor is None:
            return
        name = charge.name or charge.label
        if factor.source.startswith("assumed"):
            self.assumed.append(f"{name}: {factor.source}")
        note = f"the factor of {factor.effective}: {factor.source}"
        scale = segment.scale(factor.unit)
        yield Band(
            charge.label, charge.code, name, factor.rate, factor.unit.label, segment, item, scale=scale, note=note
        )

    def _blocks(self, segment: Segment, item: ChargeItem, line: str, measure: Measure) -> Iterator[Band]:
        version, charge, component = item
        if component is None or not isinstance(charge, VolumetricCharge) or self._is_waived(segment, component):
            return
        rates = component.rates[version.season_on(segment.start)]
        scale = segment.scale(version.unit)
        what = (line, component.code, component.label)
        if len(set(rates)) == 1:
            yield Band(*what, rates[0], version.unit.label, segment, item, None, measure, scale)
            return
        for block, rate in zip(charge.blocks, rates, strict=True):
            low, high = block.over * self._months, NO_LIMIT if block.up_to is None else block.up_to * self._months
            note = f"over {block.over}" if block.up_to is None else f"{block.over} to {block.up_to}"
            note = f"the block {note} {version.unit.label} a month"
            yield Band(*what, rate, version.unit.label, segment, item, None, measure, scale, low, high, note)

    def _is_waived(self, segment: Segment, component: Component) -> bool:
        if component.waived and component.waived.when.items() <= segment.terms.items():
            self.assumed += assumptions(f"{component.label} waiver", component.waived)
            return True
        return False
