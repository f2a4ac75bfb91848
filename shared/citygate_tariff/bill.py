"""What goes into pricing, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.metering import Weather
from citygate_schemas.money import Money
from citygate_schemas.units import Unit

LineKind = Literal["charge", "tax"]


class GasDay(Record):
    """What is known of one day of a transportation or interruptible account."""

    day: date
    used: Decimal | None = None
    nominated: Decimal | None = None
    interrupted: bool = False
    allowed: Decimal | None = Field(default=None, description="On a day of interruption; the firm demand, if left out")


class ContractYear(Record):
    """A contract year, or the part of one that was served, which ends within the period being priced."""

    schedule: str
    start: date
    end: date
    full_days: int = Field(gt=0, description="The length of the whole contract year")
    usage: Decimal
    billed: dict[str, Decimal] = Field(description="By component code, with this period's share")
    peak_winter_day: Decimal | None = None


@dataclass(slots=True)
class BillingInput:
    """Usage for [start, end). `rates_on` prices it with that date's rates; seasons still follow its own dates.

    Every volume is in `unit`. Taxes, weather, daily charges and yearly ones apply only when their facts are given.
    """

    start: date
    end: date
    usage: Decimal
    unit: Unit
    terms: Sequence[Terms]
    bill_date: date | None = None
    rates_on: date | None = None
    jurisdiction: str = ""
    service_class: str = "residential"
    weather: Weather | None = None
    heat_content: Decimal | None = None
    gas_days: Sequence[GasDay] = ()
    years: Sequence[ContractYear] = ()
    credits: Sequence[str] = ()


@dataclass(slots=True)
class PricedLine:
    label: str
    amount: Money
    components: dict[str, Money]
    kind: LineKind = "charge"


@dataclass(slots=True)
class PricedBill:
    """`unrounded` is the sum before any rounding. `assumed` names the assumed figures that the bill rests on."""

    lines: list[PricedLine]
    total: Money
    unrounded: Decimal
    assumed: list[str]
    notes: list[str]
    versions: tuple[str, ...]


class Step(Record):
    """One quantity at one rate, or one adjustment, and where it came from. `amount` is not rounded."""

    line: str
    component: str
    name: str
    start: date
    end: date
    days: int
    quantity: Decimal | None = None
    unit: str = ""
    rate: Decimal | None = None
    amount: Decimal
    version: str = ""
    season: str = ""
    applies_by: str = "service_days"
    source: str
    note: str = ""
