"""A bill compared with an earlier one, and the review of an account's rate schedule."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.money import Money
from citygate_schemas.units import Unit

EligibilityStatus = Literal["qualifies", "unknown", "grace", "does_not_qualify"]


class ComparedBill(Record):
    bill_id: str
    start: date
    end: date
    days: int
    usage: Decimal
    usage_per_day: Decimal
    unit: Unit
    degree_days: Decimal | None
    total: Money


class ChangeCause(Record):
    kind: Literal["days", "usage", "rates", "weather", "other"]
    amount: Money
    text: str


class BillComparison(Record):
    bill: ComparedBill
    previous: ComparedBill | None = Field(description="None for the account's first bill")
    difference: Money
    causes: list[ChangeCause] = Field(description="They add up to the difference. One of no effect is left out")


class EligibilityReview(Record):
    account: str
    schedule: str
    status: EligibilityStatus
    year_ending: date
    annual_use: Decimal | None
    unit: Unit
    load_factor: Decimal | None = Field(description="A percentage")
    reasons: list[str]
    instead: str | None = Field(description="The first of the schedule's alternatives that the account qualifies for")
    source: str
