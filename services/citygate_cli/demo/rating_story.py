"""Large customers on the special schedules, a retroactive correction, and the annual review."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from citygate_api import accounts, metering, payments, rating
from citygate_cli.demo.world import FIRST_DAY, Story
from citygate_schemas.messages.metering import Read
from citygate_schemas.money import dollars
from citygate_schemas.periods import ONE_DAY, add_months, each_day

_INTERRUPTED = date(2025, 1, 14)
_REBILLED = date(2025, 2, 12)


@dataclass(frozen=True)
class Customer:
    """A made-up customer, whose daily use is `base` Dth plus `heat` for each degree day."""

    name: str
    schedule: str
    base: float
    heat: float
    terms: dict[str, str]
    service_class: str = "commercial"
    is_daily: bool = True


_CUSTOMERS = (
    Customer("Sample Laundry", "FS", 1.6, 0.33, {"bsf_category": "2"}),
    Customer("Example Brickworks", "TSM", 52, 0.8, {"bsf_category": "3", "firm_demand_dth": "50"}, "industrial"),
    Customer(
        "Kai Specimen", "GS", 0.06, 0.011, {"bsf_category": "1", "energy_assistance": "yes"}, "residential", False
    ),
)
_TRANSPORT = _CUSTOMERS[1]


class RatingStory(Story):
    order = 30

    def begin(self) -> None:
        self.draw = self.world.random("nominations")
        self.accounts: dict[str, Customer] = {}
        if {customer.schedule for customer in _CUSTOMERS} <= set(self.world.utility.schedules):
            self.accounts = {f"{self.world.town.prefix}{each.schedule}": each for each in _CUSTOMERS}
        for account, customer in self.accounts.items():
            order = accounts.StartService(
                account=account,
                name=customer.name,
                service_class=customer.service_class,
                service_address=f"1 Citygate Way, {self.world.town.town}",
                jurisdiction="sample-city",
                schedule=customer.schedule,
                terms=customer.terms,
                start=FIRST_DAY,
                meter=f"M{account}",
                cycle=1,
            )
            self.api.call(accounts.start_service(order))

    def during(self, day: date) -> bool:
        if not self.accounts or day == FIRST_DAY:
            return False
        transport = f"{self.world.town.prefix}{_TRANSPORT.schedule}"
        if day.day == 1:
            self._report_month(transport, add_months(day, -1), day)
        elif day.day == 15:
            self._pay()
        if day == _REBILLED:
            self._rebill_for_interruption(transport)
        return day == _REBILLED

    def _used(self, customer: Customer, day: date) -> Decimal:
        return round(Decimal(customer.base + customer.heat * max(65 - self.world.temperatures[day], 0)), 2)

    def _report_month(self, transport: str, start: date, end: date) -> None:
        def read(first: date, last: date, customer: Customer) -> Read:
            used = sum((self._used(customer, day) for day in each_day(first, last)), Decimal(0))
            return Read(start=self.world.midnight(first), at=self.world.midnight(last), value=used)

        batch = []
        for account, customer in self.accounts.items():
            spans = [(day, day + ONE_DAY) for day in each_day(start, end)] if customer.is_daily else [(start, end)]
            reads = [read(*span, customer) for span in spans]
            batch.append(metering.MeterReads(meter=f"M{account}", kind="interval", reads=reads))
        self.api.call(metering.post_reads(batch))
        nominated = {
            day: round(self._used(_TRANSPORT, day) * Decimal(self.draw.gauss(1.015, 0.04)))
            for day in each_day(start, end)
        }
        nominations = [rating.Nomination(account=transport, day=day, quantity=dth) for day, dth in nominated.items()]
        self.api.call(rating.record_nominations(nominations))

    def _pay(self) -> None:
        for account in self.accounts:
            owed = self.api.call(payments.get_balance(account)).balance
            if owed > 0:
                self.api.call(payments.take_payment(payments.NewPayment(account=account, amount=owed, tender="check")))

    def _rebill_for_interruption(self, account: str) -> None:
        called = rating.Interruption(accounts=[account], start=_INTERRUPTED, end=_INTERRUPTED + ONE_DAY)
        self.api.call(rating.record_interruption(called))
        bill = self.api.call(rating.list_account_bills(account, newest_first=True).page(1)).items[0]
        order = rating.Rebill(reason=f"The interruption of {_INTERRUPTED} was recorded late")
        done = self.api.call(rating.rebill_bill(account, bill.bill_id, order))
        if again := done.replacements[0].bill:
            self.world.tell(
                f"{account} was rebilled {dollars(done.difference)} for failing to interrupt: "
                f"`citygate explain {account} {again.bill_id} --utility {self.api.utility}`"
            )

    def end(self) -> None:
        for review in self.api.items(rating.review_eligibility()) if self.accounts else ():
            self.world.tell(f"{review.account}, on {review.schedule}: {'; '.join(review.reasons)}")
