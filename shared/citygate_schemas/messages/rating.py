"""What `rating` publishes."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.messages.base import AccountMessage, Message
from citygate_schemas.messages.metering import MeterUsage, Weather
from citygate_schemas.money import ZERO, Money
from citygate_schemas.units import Unit


class RateBookPublished(Message):
    """All of a utility's tariff versions and filed factors, after one was added."""

    topic = "rate-books"

    revision: int
    rate_book: dict[str, Any] = Field(description="As citygate_tariff.RateBook reads it")


class BillLine(Record):
    label: str
    amount: Money
    kind: Literal["charge", "tax"] = "charge"
    components: dict[str, Money] = Field(description="By component code; they add up to the amount")


class RatedBill(Record):
    """The actual charges for one period. It never changes: a correction cancels it."""

    bill_id: str
    premises: str
    schedule: str
    start: date
    end: date
    bill_date: date
    usage: Decimal
    unit: Unit
    lines: list[BillLine]
    total: Money
    meters: list[MeterUsage] = []
    heat_content: Decimal | None = None
    weather: Weather | None = None
    estimated: bool = False
    final: bool = False
    make_up_days: int | None = Field(default=None, description="On a make-up bill: no late fee, and this long to pay")
    assumed: list[str] = Field(default=[], description="The assumed figures that the bill rests on")
    notes: list[str] = Field(default=[], description="To print with the charges, such as gas taken in kind")


class Charges(AccountMessage):
    """A new bill, the bills that it replaces, or both."""

    bill_date: date
    bill: RatedBill | None = None
    cancels: list[RatedBill] = []
    reason: str = ""

    def signed_bills(self) -> list[tuple[int, RatedBill]]:
        """Cancelled bills with -1, then the new bill with +1."""
        return [*((-1, bill) for bill in self.cancels), *([(1, self.bill)] if self.bill else [])]

    @property
    def net(self) -> Money:
        net = ZERO + self.bill.total if self.bill else ZERO
        for cancelled in self.cancels:
            net -= cancelled.total
        return net


class ChargesRated(Charges):
    """A period was priced, priced again, or cancelled."""

    topic = "charges"
