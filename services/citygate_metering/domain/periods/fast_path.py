"""The short way through for most of a cycle: one meter, read once since its last bill, with nothing amiss."""

from typing import NamedTuple

from citygate_metering.domain.consumption import Measurement
from citygate_metering.domain.periods.service_line import Run, ServiceLine
from citygate_metering.domain.periods.usage import (
    Usage,
    add_meter,
    edge,
    is_daily_metered,
    required_heat_content,
    rounded,
)
from citygate_metering.domain.periods.validated_meters import ValidatedMeter, limits_of
from citygate_metering.domain.reads import MeterRead
from citygate_metering.domain.validation import one_long_step
from citygate_schemas.errors import Refusal
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import Unit, convert

_PLAINLY_BILLABLE = 10**8


class OrdinaryPeriod(NamedTuple):
    meter: ValidatedMeter
    usage: Usage


def ordinary_period(line: ServiceLine, run: Run) -> OrdinaryPeriod | None:
    """Close an ordinary period, or give None. A property test holds the result equal to `settle_in_full`'s."""
    if len(line.due) != 1 or len(line.installations) != 1 or line.reopened or line.rebuilds_history:
        return None
    (account, start, end), meter = line.due[0], line.installations[0]
    record = line.meters[meter.meter]
    if record.edits or record.corrections or record.foreign or meter.removed_on or meter.set_on >= start:
        return None
    if line.vacancies() or account.end or is_daily_metered(account, start, end, run):
        return None
    if len(line.accounts) > 1 and line.still_served(line.due[0]):
        return None
    if not (ends := _ends(line, record.reads, run)):
        return None
    opening, closing = ends
    unit, billing_unit = Unit(meter.unit), run.rules.billing_unit
    limits = limits_of(meter, unit, line.actual_use(start), run)
    if not (valid := one_long_step(opening, closing, limits)):
        return None
    quantity = (limits.dials.advance(opening.value, closing.value) or 0) * meter.multiplier
    if quantity * meter.pressure_factor >= _PLAINLY_BILLABLE:
        return None
    usage, checked = Usage(), ValidatedMeter(meter, unit, limits.dials, valid)
    if unit.is_energy != billing_unit.is_energy:
        try:
            usage.heat_content = required_heat_content(account, start, end, run)
        except Refusal:
            return None
    usage.quantity = rounded(convert(quantity * meter.pressure_factor, unit, billing_unit, usage.heat_content))
    measured = Measurement(quantity, "", UsageBasis.ACTUAL, opening.value, closing.value, closing.correlation, [])
    add_meter(usage, checked, measured, quantity, end)
    return OrdinaryPeriod(checked, usage)


def _ends(line: ServiceLine, reads: list[MeterRead], run: Run) -> tuple[MeterRead, MeterRead] | None:
    """The opening and closing registers, if they are all that there is."""
    account, start, end = line.due[0]
    if not 1 <= len(reads) <= 2 or any(read.flags or read.seconds for read in reads):
        return None
    *earlier, closing = reads if reads[0].at < reads[-1].at else reads[::-1]
    opens, closes = edge(start, account, run), edge(end, account, run)
    if (
        not closes.at - closes.early <= closing.at <= closes.at + closes.late
        or 2 * closing.at <= opens.at + closes.at + 1
    ):
        return None
    if not line.billed:
        return (earlier[0], closing) if earlier and earlier[0].at == opens.at else None
    billed = line.billed[-1].registers().get(line.installations[0].meter)
    if billed is None or line.billed[-1].end != start:
        return None
    if earlier and (earlier[0].value != billed or earlier[0].at > opens.at + opens.late):
        return None
    return MeterRead(opens.at, 0, billed), closing
