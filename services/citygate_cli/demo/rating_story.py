"""Large customers on the special schedules, a retroactive correction, and the annual review."""

from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from zoneinfo import ZoneInfo

from citygate_cli.demo.world import FIRST_DAY, Story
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
        utility = self.api.get("")
        self.zone = ZoneInfo(utility["time_zone"])
        self.draw = self.world.random("nominations")
        self.accounts: dict[str, Customer] = {}
        if {customer.schedule for customer in _CUSTOMERS} <= set(utility["schedules"]):
            self.accounts = {f"{self.world.town.prefix}{each.schedule}": each for each in _CUSTOMERS}
        for account, customer in self.accounts.items():
            who = {"account": account, "name": customer.name, "service_class": customer.service_class}
            where = {"service_address": f"1 Citygate Way, {self.world.town.town}", "jurisdiction": "sample-city"}
            service = {"schedule": customer.schedule, "terms": customer.terms, "start": FIRST_DAY}
            self.api.post("/accounts", {**who, **where, **service, "meter": f"M{account}", "cycle": 1})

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
        def read(first: date, last: date, customer: Customer) -> dict[str, object]:
            opened, closed = (datetime.combine(day, time(), self.zone) for day in (first, last))
            return {"start": opened, "at": closed, "value": sum(self._used(customer, d) for d in each_day(first, last))}

        batch = []
        for account, customer in self.accounts.items():
            spans = [(day, day + ONE_DAY) for day in each_day(start, end)] if customer.is_daily else [(start, end)]
            reads = [read(*span, customer) for span in spans]
            batch.append({"meter": f"M{account}", "kind": "interval", "reads": reads})
        self.api.post("/reads", batch)
        nominated = {
            day: round(self._used(_TRANSPORT, day) * Decimal(self.draw.gauss(1.015, 0.04)))
            for day in each_day(start, end)
        }
        self.api.post("/nominations", [{"account": transport, "day": d, "quantity": q} for d, q in nominated.items()])

    def _pay(self) -> None:
        for account in self.accounts:
            owed = Decimal(self.api.get(f"/accounts/{account}/balance")["balance"])
            if owed > 0:
                self.api.post("/payments", {"account": account, "amount": owed, "tender": "check"})

    def _rebill_for_interruption(self, account: str) -> None:
        self.api.post("/interruptions", {"accounts": [account], "start": _INTERRUPTED, "end": _INTERRUPTED + ONE_DAY})
        bill = self.api.get(f"/accounts/{account}/bills", newest_first=True, limit=1)["items"][0]
        reason = f"The interruption of {_INTERRUPTED} was recorded late"
        done = self.api.post(f"/accounts/{account}/bills/{bill['bill_id']}/rebill", {"reason": reason})
        again = done["replacements"][0]["bill"]["bill_id"]
        difference = dollars(Decimal(done["difference"]))
        self.world.tell(
            f"{account} was rebilled {difference} for failing to interrupt: "
            f"`citygate explain {account} {again} --utility {self.api.utility}`"
        )

    def end(self) -> None:
        for review in self.api.items("/eligibility") if self.accounts else ():
            self.world.tell(f"{review['account']}, on {review['schedule']}: {'; '.join(review['reasons'])}")
