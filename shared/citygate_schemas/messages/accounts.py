"""What `accounts` publishes."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from citygate_schemas.fields import Id, Record
from citygate_schemas.messages.base import AccountMessage, Message
from citygate_schemas.rules import UtilityRules
from citygate_schemas.units import Unit

ServiceClass = Literal["residential", "commercial", "industrial"]


class UtilityLoaded(Message):
    """A utility was added, or its folder was loaded again."""

    topic = "utilities"

    revision: int
    business_date: date
    rules: UtilityRules
    rate_book: dict[str, Any] = Field(description="The folder's tariffs, as citygate_tariff.RateBook reads them")


class Terms(Record):
    """The schedule and terms of service from `start` until the next entry."""

    start: date
    schedule: str
    values: dict[str, str] = {}


class MeterSpec(Record):
    """The meter found at a premises when service starts. `metering` keeps its record from then on."""

    meter: Id
    unit: Unit
    dials: int | None = Field(default=None, ge=3, le=12)
    multiplier: Decimal = Field(default=Decimal(1), gt=0, lt=10**6, decimal_places=6)


class Account(Record):
    """One customer's service agreement at one premises. A move ends one account and starts another."""

    account: str
    customer: str
    name: str
    email: str = ""
    mailing_address: str = ""
    premises: str
    service_address: str = ""
    service_class: ServiceClass = "residential"
    cycle: int | None = Field(default=None, description="The day of the month it is read; none if billed on request")
    zone: str = Field(default="", description="Heat-content zone")
    weather_station: str = ""
    jurisdiction: str = Field(default="", description="Whose taxes apply")
    meter: MeterSpec | None = None
    start: date
    end: date | None = None
    moved_from: str | None = None
    moved_to: str | None = None
    terms: list[Terms] = Field(min_length=1)

    def terms_on(self, day: date) -> Terms:
        for terms in reversed(self.terms):
            if terms.start <= day:
                break
        return terms

    def terms_during(self, start: date, end: date) -> list[Terms]:
        if len(self.terms) == 1:
            return self.terms[:]
        first = self.terms_on(start)
        return [first, *(terms for terms in self.terms if max(start, first.start) < terms.start < end)]


class AccountChanged(AccountMessage):
    """The whole account, as it now stands."""

    topic = "accounts"

    revision: int
    business_date: date
    state: Account


class DayClosed(Message):
    """The business day is over, and what fell due on it should be done."""

    topic = "days"

    day: date
    account_changes: int = Field(description="How many were made on this day, so that it cannot overtake them")
