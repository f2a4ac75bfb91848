"""One period's usage: every meter of the line measured, corrected, and brought to the billing unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache

from citygate_metering.domain import estimation
from citygate_metering.domain.consumption import Edge, Gauge, Measurement
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.estimation import Profile
from citygate_metering.domain.meter_tests import Correction, corrected
from citygate_metering.domain.meters import heat_content, nominal
from citygate_metering.domain.periods import faults
from citygate_metering.domain.periods.service_line import DuePeriod, MeterRecord, Run, ServiceLine
from citygate_metering.domain.periods.validated_meters import ValidatedMeter
from citygate_metering.domain.reads import DAY, HOUR, ReadFinding
from citygate_metering.domain.weather import Climate
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import DailyVolume, MeterUsage, Weather
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import ONE_DAY, each_day
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import QUANTITY_STEP, Unit, convert

_ZERO = Decimal(0)
_MOST_GAS = 10**12
_ESTIMATE_STEPS = {Unit.DTH: Decimal("0.1"), Unit.MCF: Decimal("0.1")}


@dataclass(slots=True)
class Usage:
    """A period's gas. `evidence` is all that a quantity which is not actual rests on, but for history and weather."""

    quantity: Decimal = _ZERO
    basis: UsageBasis = UsageBasis.ACTUAL
    heat_content: Decimal | None = None
    meters: list[MeterUsage] = field(default_factory=list)
    daily: list[DailyVolume] = field(default_factory=list)
    closings: dict[str, Decimal] = field(default_factory=dict)
    evidence: str = ""
    correlation: str = ""
    method: str = ""
    findings: list[tuple[str, ReadFinding]] = field(default_factory=list)


def rounded(quantity: Decimal) -> Decimal:
    return plain(round_half_up(quantity, QUANTITY_STEP))


def measure_period(line: ServiceLine, meters: Sequence[ValidatedMeter], due: DuePeriod, run: Run) -> Usage:
    account, start, end = due
    rules, zone, usage = run.rules, run.rules.zone, Usage()
    previous = line.billed[-1] if line.billed and line.billed[-1].end == start else None
    billed = previous.registers() if previous else {}
    horizon = midnight(run.day + ONE_DAY, zone)
    days = dict.fromkeys(each_day(start, end), _ZERO) if is_daily_metered(account, start, end, run) else {}
    profile = _Lazy(lambda: _profile(line, due, run))
    for checked in meters:
        meter = checked.meter
        if not (stay := meter.during(start, end)):
            continue
        if checked.unit.is_energy != rules.billing_unit.is_energy:
            usage.heat_content = required_heat_content(account, start, end, run)
        factor = meter.pressure_factor * convert(Decimal(1), checked.unit, rules.billing_unit, usage.heat_content)
        sharing = sum(1 for other in meters if other.meter.during(*stay))
        gauge = _gauge(checked, profile, factor * sharing, run)
        corrections = [c for c in line.meters[meter.meter].corrections if c.applies(account.account, *stay)]
        edges = edge(stay[0], account, run), edge(stay[1], account, run)
        is_daily = bool(days) and gauge.is_read_daily(edges[0].at, edges[1].at)
        if is_daily:
            edges = _to_the_hour(gauge, *edges)
        opening = billed.get(meter.meter) if meter.set_on < start else None
        measured = gauge.measure(*edges, horizon, opening, shaped=bool(days or corrections))
        quantity = measured.quantity + sum(_missed(c, gauge, measured, edges, run) for c in corrections)
        if quantity * max(factor, Decimal(1)) >= _MOST_GAS:
            cause = f"meter {meter.meter} shows more gas than can be billed; check its reads and multiplier"
            raise Refusal(cause, code="usage_too_large")
        usage.quantity += convert(
            quantity * meter.pressure_factor, checked.unit, rules.billing_unit, usage.heat_content
        )
        add_meter(usage, checked, measured, quantity, end)
        usage.evidence += f"{measured.evidence} {meter.multiplier} {factor} {[c[:3] for c in corrections]};"
        was_changed = meter.set_on == stay[0] or meter.removed_on == stay[1]
        found = faults.in_period(line, gauge, measured, edges, run, was_changed=was_changed)
        usage.findings += [(meter.meter, fault) for fault in found]
        if is_daily:
            for day in each_day(*stay):
                days[day] += gauge.between(measured.spans, midnight(day, zone), midnight(day + ONE_DAY, zone)) * factor
            if stay[1] < end:
                morning = _before_the_removal(checked, line.meters[meter.meter], edges[1].at) * factor
                if morning <= days[stay[1] - ONE_DAY]:
                    days[stay[1] - ONE_DAY] -= morning
                    days[stay[1]] += morning
        else:
            days = {}
    usage.quantity = rounded(usage.quantity)
    usage.daily = _adding_up(days, usage.quantity)
    if usage.basis is UsageBasis.ESTIMATED and profile.value:
        usage.method = profile.value.method
    return usage


def is_daily_metered(account: Account, start: date, end: date, run: Run) -> bool:
    schedules = run.rules.metering.daily.schedules
    return any(
        terms.schedule in schedules or terms.values.get("daily_metered", "").lower() in ("yes", "true", "y", "1")
        for terms in (account.terms if len(account.terms) == 1 else account.terms_during(start, end))
    )


def weather_of(line: ServiceLine, climate: Climate | None, start: date, end: date, quantity: Decimal) -> Weather | None:
    if climate is None:
        return None
    actual, normal = climate.totals(start, end)
    if actual is None:
        return None
    per_day = estimation.base_load_per_day(line.actual_use(start)[-24:], climate)
    base = None if per_day is None else min(plain(round_half_up(per_day * (end - start).days)), quantity)
    return Weather(degree_days=actual, normal_degree_days=normal, base_load=base)


class _Lazy:
    """A profile that is fitted on first use, since most periods need none."""

    def __init__(self, make: Callable[[], Profile]) -> None:
        self._make = make
        self.value: Profile | None = None

    def get(self) -> Profile:
        if self.value is None:
            made = self._make()
            self.value = made._replace(on=cache(made.on))
        return self.value


def _profile(line: ServiceLine, due: DuePeriod, run: Run) -> Profile:
    climate = run.climates.get(due.account.weather_station)
    history = line.actual_use(due.start)
    if any(not c.accuracy_percent for record in line.meters.values() for c in record.corrections):
        history = [past for past in history if past.quantity]  # the zeros of a dead meter say nothing
    if own := estimation.profile(history, climate, due.start, due.end):
        return own
    cubic_feet = run.rules.metering.estimation.default_cubic_feet_per_day.get(due.account.service_class, _ZERO)
    method = f"typical {due.account.service_class} use"
    return estimation.typical_profile(nominal(cubic_feet, run.rules.billing_unit), climate, method)


def _gauge(checked: ValidatedMeter, profile: _Lazy, divisor: Decimal, run: Run) -> Gauge:
    def expected(start: int, end: int) -> Decimal:
        return profile.get().between(start, end, run.rules.zone) / divisor

    step = _ESTIMATE_STEPS.get(checked.unit, Decimal(1))
    valid = checked.valid
    return Gauge(valid.registers, valid.intervals, checked.dials, checked.meter.multiplier, expected, step)


def edge(day: date, account: Account, run: Run) -> Edge:
    """A period's end on a day. At a start or stop of service, only a read of that very day may stand for it."""
    days = 0 if day in (account.start, account.end) else run.rules.metering.estimation.read_window_days
    return Edge(midnight(day, run.rules.zone), days * DAY + DAY - 1, days * DAY)


def _to_the_hour(gauge: Gauge, start: Edge, end: Edge) -> tuple[Edge, Edge]:
    """Narrow the edges to an hour, since a read from further off would move gas between days and raise the peak."""
    opens, closes = (Edge(each.at, HOUR // 2, HOUR // 2) for each in (start, end))
    was_read_before = bool(gauge.registers) and gauge.registers[0].at <= start.at
    return opens if was_read_before else start, closes


def _before_the_removal(checked: ValidatedMeter, record: MeterRecord, midnight_at: int) -> Decimal:
    """Gas of the day of a removal. The reading given then counts from midnight, and so falls in the day before."""
    sent = [read.value for read in record.reads if not read.seconds and abs(read.at - midnight_at) <= HOUR // 2]
    registers = checked.valid.registers
    if not (sent and registers and registers[-1].at == midnight_at):
        return _ZERO
    return (checked.dials.advance(min(sent), registers[-1].value) or _ZERO) * checked.meter.multiplier


def required_heat_content(account: Account, start: date, end: date, run: Run) -> Decimal:
    if found := heat_content(account, run.heat_contents.get(account.zone, ()), start, end):
        return found
    zone = f"zone {account.zone}" if account.zone else "accounts with no zone"
    raise Refusal(
        f"the meter's unit cannot become {run.rules.billing_unit.label} without a heat content for {start}: set one "
        f"for {zone}, or give the term in Btu per cubic foot, such as heat_content=1037",
        code="heat_content_needed",
    )


def _missed(correction: Correction, gauge: Gauge, measured: Measurement, edges: tuple[Edge, Edge], run: Run) -> Decimal:
    """Gas that a faulty meter failed to count, or with a minus counted in excess (§702b)."""
    start = max(edges[0].at, midnight(correction.start, run.rules.zone))
    end = min(edges[1].at, midnight(correction.end, run.rules.zone))
    registered = gauge.between(measured.spans, start, end)
    if correction.accuracy_percent:
        return corrected(registered, correction.accuracy_percent) - registered
    return max(round_half_up(gauge.expected(start, end), gauge.step) - registered, _ZERO)  # the "average bill"


def add_meter(usage: Usage, checked: ValidatedMeter, measured: Measurement, quantity: Decimal, end: date) -> None:
    meter = checked.meter
    usage.meters.append(
        MeterUsage(
            meter=meter.meter,
            opening=None if measured.opening is None else plain(measured.opening),
            closing=None if measured.closing is None else plain(measured.closing),
            multiplier=meter.multiplier,
            pressure_factor=meter.pressure_factor,
            quantity=rounded(quantity * meter.pressure_factor),
            unit=checked.unit,
        )
    )
    if measured.closing is not None and not (meter.removed_on and meter.removed_on <= end):
        usage.closings[meter.meter] = measured.closing
    if measured.basis is not UsageBasis.ACTUAL and usage.basis is not UsageBasis.ESTIMATED:
        usage.basis = measured.basis
    usage.correlation = measured.correlation or usage.correlation


def _adding_up(days: dict[date, Decimal], quantity: Decimal) -> list[DailyVolume]:
    """Daily volumes that add up to the period's exactly."""
    total, running, given, volumes = sum(days.values(), _ZERO), _ZERO, _ZERO, []
    for day, volume in days.items():
        running += volume
        through = rounded(quantity * running / total) if total else _ZERO
        volumes.append(DailyVolume(day=day, quantity=plain(through - given)))
        given = through
    return volumes if total or not quantity else []
