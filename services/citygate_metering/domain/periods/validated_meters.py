"""A line's meters, each with the reads that passed validation."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.estimation import PastPeriod
from citygate_metering.domain.meters import FOUND, Dials, Installation, heat_content, nominal
from citygate_metering.domain.periods.service_line import MeterRecord, Run, ServiceLine
from citygate_metering.domain.reads import NEVER, NO_HEAT_CONTENT, TRUSTED, MeterRead
from citygate_metering.domain.validation import FlowLimits, ValidReads, validate
from citygate_schemas.money import round_half_up
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.units import QUANTITY_STEP, Unit, convert

_A_FULL_YEAR = 355
_rough = lru_cache(maxsize=256)(nominal)


class ValidatedMeter(NamedTuple):
    meter: Installation
    unit: Unit
    dials: Dials
    valid: ValidReads


def validate_meters(line: ServiceLine, run: Run) -> list[ValidatedMeter]:
    after, history = line.reads_from, line.actual_use(date.max)
    billed = line.billed[-1].registers() if line.billed else {}
    checked: list[ValidatedMeter] = []
    for meter in line.installations:
        record, unit = line.meters[meter.meter], Unit(meter.unit)
        limits = limits_of(meter, unit, history, run)
        reads = _reads_of(meter, line, run)
        opens, opening, closes = after, billed.get(meter.meter), NEVER
        is_settled = opening is not None
        if meter.set_on != FOUND and (set_at := midnight(meter.set_on, run.rules.zone)) >= after:
            opens, opening = set_at, meter.set_reading
            # Where a meter was exchanged for itself, an edit at that instant is of the reading at its removal.
            is_settled = any((m.meter, m.removed_on) == (meter.meter, meter.set_on) for m in line.installations)
            reads = [*reads, *_before_the_setting(meter, reads, checked, line, run)]
        if meter.removed_on:
            closes = midnight(meter.removed_on, run.rules.zone)
        fixed = {at: value for at, value in ((opens, opening), (closes, meter.removal_reading)) if value is not None}
        reads = [r for r in reads if opens <= r.at <= closes and (r.at > opens if r.seconds else r.at not in fixed)]
        reads += [MeterRead(at, 0, value, TRUSTED) for at, value in fixed.items() if at >= after]
        edits = [edit for edit in record.edits if opens <= edit.until and edit.at <= closes]
        if is_settled and opening is not None:
            edits = [edit._replace(at=opens + 1, value=None) if edit.at <= opens else edit for edit in edits]
        checked.append(ValidatedMeter(meter, unit, limits.dials, validate(reads, edits, limits)))
    return checked


def _reads_of(meter: Installation, line: ServiceLine, run: Run) -> list[MeterRead]:
    record = line.meters[meter.meter]
    return (
        [*record.reads, *_in_the_meters_unit(record, Unit(meter.unit), line, run)] if record.foreign else record.reads
    )


def _before_the_setting(
    meter: Installation, reads: list[MeterRead], earlier: list[ValidatedMeter], line: ServiceLine, run: Run
) -> list[MeterRead]:
    """Intervals for the hours between midnight, from which an exchange counts, and the time it was made."""
    opens, day_ends = (midnight(day, run.rules.zone) for day in (meter.set_on, meter.set_on + ONE_DAY))
    first = min((read.start for read in reads if read.seconds and read.at > opens), default=opens)
    replaced = [old for old in earlier if old.meter.removed_on == meter.set_on]
    if len(replaced) != 1 or not opens < first <= day_ends:
        return []
    old, _, _, valid = replaced[0]
    was_read = len(valid.registers) > 1 or any(old.meter in period.registers() for period in line.billed[-2:])
    if old.removal_reading is not None and (was_read or old.set_reading is not None):
        return [MeterRead(first, first - opens, Decimal(0))]  # their gas is in the reading at the removal
    if old.meter == meter.meter or (old.unit, old.pressure_factor) != (meter.unit, meter.pressure_factor):
        return []
    return [read for read in _reads_of(old, line, run) if read.seconds and opens < read.at <= first]


def limits_of(meter: Installation, unit: Unit, history: list[PastPeriod], run: Run) -> FlowLimits:
    rules = run.rules.metering.validation
    limits = FlowLimits(Dials(meter.dials, rules.rollover_percent), meter.multiplier, spike_factor=rules.spike_factor)
    limits.spike_floor = _rough(rules.spike_floor_cfh, unit)
    if meter.capacity_cfh:
        limits.capacity = _rough(meter.capacity_cfh, unit)
    if history:
        in_meter_units = _rough(1, unit) / _rough(1, run.rules.billing_unit) / meter.pressure_factor
        days = [(end - start).days for start, end, _ in history]
        busiest_day = max([past.quantity / length for past, length in zip(history, days, strict=True)])
        limits.busiest = busiest_day / 24 * in_meter_units
        if sum(days) >= _A_FULL_YEAR:
            limits.high_use, limits.hold_high_use = limits.busiest * rules.high_use_factor, rules.hold_high_use
    return limits


def _in_the_meters_unit(record: MeterRecord, unit: Unit, line: ServiceLine, run: Run) -> Iterator[MeterRead]:
    for read, stated in record.foreign:
        given, heat = Unit(stated), None
        if given.is_energy != unit.is_energy:
            start, end = local_day(read.start, run.rules.zone), local_day(read.at, run.rules.zone)
            # A register is a running total, so no one heat content applies to it.
            heat = heat_content_near(line, run, start, max(end, start + ONE_DAY)) if read.seconds else None
            if heat is None:
                yield read._replace(flags=read.flags | NO_HEAT_CONTENT)
                continue
        value = convert(read.value, given, unit, heat)
        yield read._replace(value=round_half_up(value, QUANTITY_STEP**2))


def heat_content_near(line: ServiceLine, run: Run, start: date, end: date) -> Decimal | None:
    """The heat content for reads that no account may own. Before service began, a zone's first value serves."""
    if not line.accounts:
        return None
    account = next((account for account in reversed(line.accounts) if account.start <= start), line.accounts[0])
    zone = run.heat_contents.get(account.zone, ())
    if zone and start < line.served_from:
        zone = [(date.min, zone[0][1]), *zone]
    return heat_content(account, zone, start, end)
