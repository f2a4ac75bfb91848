"""What `gas_cost` publishes."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.messages.base import Message
from citygate_schemas.units import Unit


class Factor(Record):
    """A filed rate for a tariff component. Of those begun by a date, the latest to begin (then to be filed) holds."""

    code: str = Field(description="The component that it prices")
    schedules: list[str] = Field(default=[], description="Empty for every schedule with that component")
    terms: dict[str, str] = Field(default={}, description="Only for accounts with these terms")
    rate: Decimal
    unit: Unit
    effective: date
    until: date | None = Field(default=None, description="From this date it is zero, unless another has begun")
    source: str
    filing: str = ""


class FactorsFiled(Message):
    """A filing's factors, which reach bills on their effective dates."""

    topic = "factors"

    filing: str
    mechanism: Literal["gca", "pga", "gsra", "non_firm", "lpco"]
    factors: list[Factor]
    withdraws: list[str] = Field(default=[], description="Filings superseded before they took effect")
