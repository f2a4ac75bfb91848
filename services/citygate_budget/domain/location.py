"""An account together with the usage at its premises, and what its coming bills would cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple

from citygate_budget.domain.calendar import billing_month, month_number, read_date
from citygate_budget.domain.usage import Normals, PeriodUse
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.money import Money
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, RateBook, price

# A cycle read this soon after service starts is not billed by itself.
_SHORTEST_PERIOD = timedelta(days=10)
_REMEMBERED_PRICES = 200_000


def read_day_of(account: Account) -> int:
    return account.cycle or min(account.start.day, 28)


@dataclass(slots=True)
class AccountLocation:
    """An account with its premises' `history`, whoever lived there: in order, and in the billing unit."""

    account: Account
    history: Sequence[PeriodUse]
    billed_through: date
    normals: Normals | None = None

    @property
    def read_day(self) -> int:
        return read_day_of(self.account)

    def next_bill_month(self, today: date) -> int:
        earliest = max(today, self.account.start + _SHORTEST_PERIOD)
        month = month_number(earliest) + (earliest.day > self.read_day)
        if self.billed_through > self.account.start:
            return max(month, billing_month(self.billed_through, self.read_day) + 1)
        return month


class MonthCost(NamedTuple):
    month: int
    start: date
    end: date
    usage: Decimal
    cost: Money


@dataclass(slots=True, eq=False)
class _Service:
    """All that a price depends on, but for the period and its usage. Accounts share one, so it hashes by identity."""

    terms: list[Terms]
    jurisdiction: str
    service_class: str


@lru_cache(maxsize=4096)
def _service(schedule: str, values: tuple[tuple[str, str], ...], jurisdiction: str, service_class: str) -> _Service:
    return _Service([Terms(start=date.min, schedule=schedule, values=dict(values))], jurisdiction, service_class)


def _service_on(account: Account, day: date) -> _Service:
    terms = account.terms_on(day)
    return _service(terms.schedule, tuple(terms.values.items()), account.jurisdiction, account.service_class)


@lru_cache(maxsize=4096)
def _periods(months: range, read_day: int) -> tuple[tuple[int, date, date], ...]:
    return tuple((month, read_date(month - 1, read_day), read_date(month, read_day)) for month in months)


class Prices:
    """Prices coming bills with the shared engine. Estimates are in whole therms or the like, so many repeat."""

    def __init__(self, book: RateBook, unit: Unit) -> None:
        self.book, self.unit = book, unit
        self._step = Decimal("0.1") if unit in (Unit.DTH, Unit.MCF) else Decimal(1)
        self._cost = lru_cache(_REMEMBERED_PRICES)(self._price)

    def costs(
        self,
        location: AccountLocation,
        months: range,
        usage: Callable[[int], Decimal],
        rates_on: date | None,
        until: date | None = None,
    ) -> list[MonthCost]:
        """Price each month at the rates of `rates_on`, or else those filed for its dates. Service stops on `until`."""
        account, costs = location.account, []
        only_service = _service_on(account, account.start) if len(account.terms) == 1 else None
        for month, start, end in _periods(months, location.read_day):
            used = usage(month)
            if month == months.start and start - _SHORTEST_PERIOD < account.start < end:
                used, start = used * (end - account.start).days / (end - start).days, account.start
            if until and until < end:
                if until <= start:
                    break
                used, end = used * (until - start).days / (end - start).days, until
            service = only_service or _service_on(account, start)
            costs.append(self._cost(service, month, start, end, used.quantize(self._step, ROUND_HALF_UP), rates_on))
        return costs

    def _price(
        self, service: _Service, month: int, start: date, end: date, usage: Decimal, rates_on: date | None
    ) -> MonthCost:
        period = BillingInput(
            start=start,
            end=end,
            usage=usage,
            unit=self.unit,
            terms=service.terms,
            bill_date=end,
            rates_on=rates_on,
            jurisdiction=service.jurisdiction,
            service_class=service.service_class,
        )
        return MonthCost(month, start, end, usage, price(self.book, period).total)
