"""An account together with the usage at its premises, and what its coming bills would cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import NamedTuple

from citygate_budget.domain.calendar import billing_month, month_number, read_date
from citygate_budget.domain.usage import Normals, Used
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.money import Money
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, RateBook, price

# A cycle read this soon after service starts is not billed by itself.
_SHORTEST_PERIOD = timedelta(days=10)
_REMEMBERED_PRICES = 200_000


@dataclass(slots=True)
class Location:
    """`history` is in order, in the billing unit, and is the premises' own, whoever lived there."""

    account: Account
    history: Sequence[Used]
    billed_through: date
    normals: Normals | None = None

    @property
    def read_day(self) -> int:
        return self.account.cycle or min(self.account.start.day, 28)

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


class _Service(NamedTuple):
    """All that a price depends on, but for the period and its usage."""

    schedule: str
    terms: tuple[tuple[str, str], ...]
    jurisdiction: str
    service_class: str


class Prices:
    """Prices coming bills with the shared engine. Estimates are in whole therms or the like, so many repeat."""

    def __init__(self, book: RateBook, unit: Unit) -> None:
        self.book, self.unit = book, unit
        self._step = Decimal("0.1") if unit in (Unit.DTH, Unit.MCF) else Decimal(1)
        self._total = lru_cache(_REMEMBERED_PRICES)(self._price)

    def costs(
        self, location: Location, months: range, usage: Callable[[int], Decimal], rates_on: date | None
    ) -> list[MonthCost]:
        """At the rates of `rates_on`; or with None, at the rates filed for each bill's own dates."""
        account, read_day = location.account, location.read_day
        costs, service = [], None
        for month in months:
            start, end, used = read_date(month - 1, read_day), read_date(month, read_day), usage(month)
            if month == months.start and start - _SHORTEST_PERIOD < account.start < end:
                used, start = used * (end - account.start).days / (end - start).days, account.start
            if service is None or len(account.terms) > 1:
                terms = account.terms_on(start)
                values = tuple(terms.values.items())
                service = _Service(terms.schedule, values, account.jurisdiction, account.service_class)
            used = used.quantize(self._step, ROUND_HALF_UP)
            costs.append(MonthCost(month, start, end, used, self._total(service, start, end, used, rates_on)))
        return costs

    def _price(self, service: _Service, start: date, end: date, usage: Decimal, rates_on: date | None) -> Money:
        period = BillingInput(
            start=start,
            end=end,
            usage=usage,
            unit=self.unit,
            terms=[Terms(start=start, schedule=service.schedule, values=dict(service.terms))],
            bill_date=end,
            rates_on=rates_on,
            jurisdiction=service.jurisdiction,
            service_class=service.service_class,
        )
        return price(self.book, period).total
