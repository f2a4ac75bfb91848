"""Rules that look at single days: fuel in kind, imbalances, interruptions and volumes above firm demand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO
from citygate_schemas.periods import ONE_DAY
from citygate_tariff.bill import BillingInput, GasDay, Step
from citygate_tariff.charges import (
    FuelInKind,
    ImbalanceCharge,
    InterruptibleVolumes,
    InterruptionPenalty,
    assumptions,
)
from citygate_tariff.pricing.extras import Extras, shown
from citygate_tariff.pricing.segments import Segment


def imbalance_beyond_tolerance(
    used: Decimal, nominated: Decimal, fuel_percent: Decimal, tolerance_percent: Decimal
) -> Decimal:
    """A day's chargeable imbalance (Utah §5.08). Fuel kept in kind comes off the nomination first (§5.01)."""
    delivered = nominated * (1 - fuel_percent / 100)
    return max(abs(used - delivered) - nominated * tolerance_percent / 100, ZERO)


def split_at_firm_demand(segments: Sequence[Segment], period: BillingInput, extras: Extras) -> None:
    """Split usage into firm and interruptible volumes (Utah §5.02(9)).

    The bands share a volume out by days, so the excess is stated for the whole period.
    """
    excess = share = ZERO
    for segment in segments:
        for charge in segment.charges_of(InterruptibleVolumes)[:1]:
            firm = Decimal(segment.terms[charge.above]) / segment.scale(segment.version.unit)
            excess += sum(max(day.used - firm, ZERO) for day in _days(segment, period) if day.used is not None)
            share += segment.share
    interruptible = min(excess / share, period.usage) if share else ZERO
    extras.volumes |= {"firm": period.usage - interruptible, "interruptible": interruptible}
    if interruptible:
        extras.notes.append(f"{shown(interruptible * share)} {period.unit.label} were used above the firm demand.")


def charge_by_day(segments: Sequence[Segment], period: BillingInput, extras: Extras) -> None:
    _check(period)
    in_kind: dict[str, Decimal] = defaultdict(Decimal)
    unbalanced = unmeasured = 0
    for segment in segments:
        days = _days(segment, period)
        fuel = sum((charge.percent for charge in segment.charges_of(FuelInKind)), ZERO)
        for kept in segment.charges_of(FuelInKind):
            redelivered = period.usage * segment.share
            in_kind[f"{kept.label} of {kept.percent}%"] += redelivered * kept.percent / (100 - kept.percent)
        for imbalance in segment.charges_of(ImbalanceCharge):
            known = [day for day in days if day.used is not None and day.nominated is not None]
            unbalanced += (segment.end - segment.start).days - len(known)
            _add(extras, imbalance, list(_imbalances(segment, imbalance, known, fuel)))
        for penalty in segment.charges_of(InterruptionPenalty):
            unmeasured += sum(day.interrupted and day.used is None for day in days)
            _add(extras, penalty, list(_penalties(segment, penalty, days)))
    for what, volume in in_kind.items():
        extras.notes.append(f"{what} is taken in kind: {shown(volume)} {period.unit.label} on the gas redelivered.")
    if unbalanced:
        extras.notes.append(f"No imbalance was assessed for {unbalanced} days that lack a nomination or a daily read.")
    if unmeasured:
        extras.notes.append(f"No penalty was assessed for {unmeasured} days of interruption that lack a daily read.")


def _imbalances(segment: Segment, charge: ImbalanceCharge, days: list[GasDay], fuel: Decimal) -> Iterator[Step]:
    for day in days:
        used, nominated = day.used or ZERO, day.nominated or ZERO
        if beyond := imbalance_beyond_tolerance(used, nominated, fuel, charge.tolerance_percent):
            note = f"{shown(used)} used, {shown(nominated)} nominated less {fuel}% fuel"
            yield _step(segment, charge, day, beyond, f"{note}, beyond a tolerance of {charge.tolerance_percent}%")


def _penalties(segment: Segment, charge: InterruptionPenalty, days: list[GasDay]) -> Iterator[Step]:
    firm = Decimal(segment.terms[charge.firm]) / segment.scale(segment.version.unit) if charge.firm else ZERO
    for day in days:
        allowed = firm if day.allowed is None else day.allowed
        if day.interrupted and day.used is not None and day.used > allowed:
            yield _step(segment, charge, day, day.used - allowed, f"{shown(day.used)} used, {shown(allowed)} allowed")


def _step(
    segment: Segment, charge: ImbalanceCharge | InterruptionPenalty, day: GasDay, volume: Decimal, note: str
) -> Step:
    version = next(item.version for item in segment.items if item.charge is charge)
    quantity = volume * segment.scale(version.unit)
    return Step(
        line=charge.label,
        component=charge.code,
        name=charge.label,
        start=day.day,
        end=day.day + ONE_DAY,
        days=1,
        quantity=quantity,
        unit=version.unit.label,
        rate=charge.rate,
        amount=quantity * charge.rate,
        version=version.title,
        applies_by=charge.applies_by,
        source=charge.source,
        note=note,
    )


def _add(extras: Extras, charge: ImbalanceCharge | InterruptionPenalty, steps: list[Step]) -> None:
    if steps:
        extras.steps += steps
        extras.assumed += assumptions(charge.label, charge)


def _days(segment: Segment, period: BillingInput) -> list[GasDay]:
    return [day for day in period.gas_days if segment.start <= day.day < segment.end]


def _check(period: BillingInput) -> None:
    seen = set()
    for day in period.gas_days:
        if not period.start <= day.day < period.end:
            raise Refusal(f"the gas day {day.day} is outside the period {period.start} to {period.end}")
        if day.day in seen:
            raise Refusal(f"the gas day {day.day} is given twice")
        if min(day.used or ZERO, day.nominated or ZERO, day.allowed or ZERO) < 0:
            raise Refusal(f"the volumes of {day.day} must be zero or more")
        seen.add(day.day)
