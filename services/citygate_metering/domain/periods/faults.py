"""Faults that show only over a span of time. They are queued for a person, and hold no read."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from citygate_metering.domain.consumption import Edge, Gauge, Measurement
from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.meters import nominal
from citygate_metering.domain.periods.service_line import Run, ServiceLine
from citygate_metering.domain.periods.validated_meters import ValidatedMeter
from citygate_metering.domain.reads import DAY, ReadFinding
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind, UsageBasis

_DIALS_OF_SLACK = 2  # a register hides up to one unit at each end


def in_period(
    line: ServiceLine, gauge: Gauge, measured: Measurement, edges: tuple[Edge, Edge], run: Run, *, was_changed: bool
) -> Iterator[ReadFinding]:
    rules, start, end = run.rules.metering.validation, edges[0].at, edges[1].at
    if measured.basis is not UsageBasis.ACTUAL:
        return
    if not measured.quantity and end - start >= rules.stuck_days * DAY:
        has_history = line.actual_use(local_day(start, run.rules.zone))
        if has_history and gauge.expected(start, end) >= 5 * gauge.step:
            yield ReadFinding(
                ExceptionKind.STUCK, end, f"no gas in {round((end - start) / DAY)} days, where history expects some"
            )
    total = gauge.interval_total(start, end) if gauge.intervals else None
    if total is not None:
        slack = max(measured.quantity * rules.mismatch_percent / 100, _DIALS_OF_SLACK * gauge.step * gauge.multiplier)
        if was_changed:  # its reading then was taken by day, and not at midnight
            slack += measured.quantity * DAY / (end - start)
        if abs(total - measured.quantity) > slack:
            detail = f"intervals add up to {plain(total)}; the register moved {plain(measured.quantity)} and was billed"
            yield ReadFinding(ExceptionKind.MISMATCH, end, detail)


def while_vacant(line: ServiceLine, checked: ValidatedMeter, run: Run) -> Iterator[ReadFinding]:
    zone, valid = run.rules.zone, checked.valid
    for left, returned in line.vacancies():
        start, end = midnight(left, zone), midnight(returned, zone) if returned else float("inf")
        registers = [read for read in valid.registers if start <= read.at <= end]
        moved = sum((checked.dials.advance(a.value, b.value) or 0 for a, b in pairwise(registers)), Decimal(0))
        passed = sum((read.value for read in valid.intervals if start <= read.start and read.at <= end), Decimal(0))
        used = max(moved * checked.meter.multiplier, passed)
        if used > nominal(run.rules.metering.validation.vacant_cubic_feet, checked.unit):
            detail = f"{plain(used)} {checked.unit.label} used since service stopped on {left}, with no account to bill"
            yield ReadFinding(ExceptionKind.VACANT_USE, max(start, line.reads_from) + 1, detail)
