"""What goes into pricing, and what comes out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.metering import Weather
from citygate_schemas.money import Money
from citygate_schemas.units import Unit

LineKind = Literal["charge", "tax"]
Share = Callable[[Money, Decimal], dict[str, Money]]
Components = dict[str, Money] | tuple[Share, Decimal]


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
    """The usage to price for [start, end). `rates_on` picks that date's rates; seasons follow the period's dates.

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


class PricedLine:
    """A printed line. Sharing its cents out costs more than pricing it, so that may wait until `components` is read."""

    __slots__ = ("_components", "amount", "kind", "label")

    def __init__(self, label: str, amount: Money, components: Components, kind: LineKind = "charge") -> None:
        self.label = label
        self.amount = amount
        self.kind = kind
        self._components = components

    @property
    def components(self) -> dict[str, Money]:
        """The line's amount, shared out by component code."""
        if isinstance(self._components, tuple):
            share, usage = self._components
            self._components = share(self.amount, usage)
        return self._components

    def as_dict(self) -> dict[str, Any]:
        return {"label": self.label, "amount": self.amount, "kind": self.kind, "components": self.components}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PricedLine) and self.as_dict() == other.as_dict()

    def __repr__(self) -> str:
        return f"PricedLine({self.label!r}, {self.amount!r}, {self.components!r}, {self.kind!r})"


@dataclass(slots=True)
class PricedBill:
    """A period's priced lines and total. `unrounded` is the sum before rounding; `assumed` names assumed figures."""

    lines: list[PricedLine]
    total: Money
    unrounded: Decimal
    assumed: list[str]
    notes: list[str]
    versions: tuple[str, ...]

    def as_dict(self) -> dict[str, Any]:
        whole = {name: getattr(self, name) for name in ("total", "unrounded", "assumed", "notes", "versions")}
        return {"lines": [line.as_dict() for line in self.lines], **whole}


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
