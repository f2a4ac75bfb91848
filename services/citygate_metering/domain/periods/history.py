"""A premises' history: its use before it was first billed here."""

from collections.abc import Sequence
from decimal import Decimal

from citygate_metering.domain.consumption import Edge, Gauge, Span
from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.grouping import as_periods
from citygate_metering.domain.periods.service_line import HISTORY, Period, Run, ServiceLine
from citygate_metering.domain.periods.usage import rounded, weather_of
from citygate_metering.domain.periods.validated_meters import ValidatedMeter, heat_content_near
from citygate_metering.domain.reads import DAY
from citygate_schemas.messages.metering import PastUsage
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import convert


def history_of(line: ServiceLine, meters: Sequence[ValidatedMeter], run: Run) -> list[Period]:
    zone, unit = run.rules.zone, run.rules.billing_unit
    spans: list[Span] = []
    for meter, given, dials, valid in meters:
        gauge = Gauge(valid.registers, valid.intervals, dials, meter.multiplier, lambda a, b: Decimal(b - a))
        for span in gauge.spans_until(Edge(midnight(line.served_from, zone), DAY - 1)):
            heat = None
            if given.is_energy != unit.is_energy:
                start = local_day(span.start, zone)
                heat = heat_content_near(line, run, start, max(local_day(span.end, zone), start + ONE_DAY))
            spans.append(span._replace(quantity=convert(span.quantity * meter.pressure_factor, given, unit, heat)))
    rebuilt = [
        Period(HISTORY, p.start, p.end, rounded(p.quantity), UsageBasis.ESTIMATED if p.estimated else UsageBasis.ACTUAL)
        for p in as_periods(_added_up(spans), zone)
        if p.end <= line.served_from
    ]
    # Reads past their retention are gone, but the history that was made of them stays.
    older = [p for p in line.history if p.start < run.kept_from]
    return [*older, *(p for p in rebuilt if not older or p.start >= older[-1].end)]


def _added_up(spans: list[Span]) -> list[Span]:
    """Add up the spans that coincide, as those of combined meters do."""
    totals: dict[tuple[int, int], Span] = {}
    for span in sorted(spans):
        other = totals.get((span.start, span.end))
        totals[span.start, span.end] = span._replace(quantity=span.quantity + other.quantity) if other else span
    return list(totals.values())


def past_usage(line: ServiceLine, run: Run) -> list[PastUsage]:
    climate = run.climates.get(line.accounts[0].weather_station) if line.accounts else None
    return [
        PastUsage(
            start=p.start,
            end=p.end,
            quantity=rounded(p.quantity),
            weather=weather_of(line, climate, p.start, p.end, p.quantity),
        )
        for p in line.history
    ]
