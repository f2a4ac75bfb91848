"""What a temporary factor will bill between a filing's balance date and its effective date.

That much of the balance is already being collected or refunded, so the new factor must not take it again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from citygate_gas_cost.domain.ledger import volume_billed
from citygate_gas_cost.domain.mechanism import AnyMechanism, FilingCase
from citygate_gas_cost.domain.months import first_day, last_day, shift, span
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.records.deferrals import Revenue
from citygate_schemas.records.filings import GapBilling, VolumeSource
from citygate_schemas.units import Unit, convert
from citygate_tariff import RateBook


def interim_billings(
    mechanism: AnyMechanism, case: FilingCase, book: RateBook, closed: Sequence[Revenue]
) -> list[GapBilling]:
    """Estimate by sub-account, month and rate. It reads only `closed` months, so a new bill outdates no draft."""
    if case.basis.through is None:
        return []
    rules = mechanism.rules
    volumes: dict[tuple[str, str, Decimal, VolumeSource], Decimal] = defaultdict(Decimal)
    for month in span(shift(case.basis.through, 1), month_of(case.effective)):
        for name, schedules in rules.classes.items():
            for code in mechanism.amortizing:
                for days, rate in _rates(book, code, schedules[0], month, case.effective, rules.unit):
                    daily, source = _daily_volume(case, closed, month, name, schedules, rules.unit)
                    volumes[mechanism.recoveries[code].format(name), month, rate, source] += daily * days
    return [
        GapBilling(
            subaccount=subaccount, month=month, rate=rate, volume=round_half_up(volume, Decimal(1)), source=source
        )
        for (subaccount, month, rate, source), volume in volumes.items()
        if volume
    ]


def _rates(
    book: RateBook, code: str, schedule: str, month: str, end: date, unit: Unit
) -> Iterator[tuple[int, Decimal]]:
    """Each run of the month's days before `end` on which the factor is not zero, with its rate."""
    start, end = first_day(month), min(first_day(shift(month, 1)), end)
    changes = {day for each in book.factors if each.code == code for day in (each.effective, each.until) if day}
    for day, following in pairwise(sorted({start, end, *(day for day in changes if start < day < end)})):
        factor = book.find_factor(code, schedule, {}, day)
        if factor and factor.rate and day < (factor.until or date.max):
            rate = factor.rate if factor.unit == unit else plain(factor.rate * convert(Decimal(1), unit, factor.unit))
            yield (following - day).days, rate


def _daily_volume(
    case: FilingCase, closed: Sequence[Revenue], month: str, name: str, schedules: Collection[str], unit: Unit
) -> tuple[Decimal, VolumeSource]:
    """A class's daily volume in a month: as billed, or as a year before, or else the forecast spread evenly."""
    months: Mapping[VolumeSource, str] = {"billed": month, "year_before": shift(month, -12)}
    for source, like in months.items():
        if rows := [row for row in closed if row.month == like]:
            return volume_billed(rows, schedules, unit) / last_day(month).day, source
    sales = [line for line in case.basis.forecast if (line.item, line.customer_class) == ("sales", name)]
    period = add_months(case.effective, case.request.months) - case.effective
    return sum((line.volume or Decimal(0) for line in sales), Decimal(0)) / period.days, "forecast"
