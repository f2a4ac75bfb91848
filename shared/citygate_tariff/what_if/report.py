"""What a study finds."""

from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.money import Money, round_half_up
from citygate_schemas.units import Unit


class AmountChange(Record):
    current: Money
    proposed: Money
    change: Money
    percent: Decimal | None = Field(description="None when the current amount is zero")


class ClassChange(AmountChange):
    schedule: str
    service_class: str
    bills: int


class ComponentChange(AmountChange):
    schedule: str
    component: str


class BillChange(AmountChange):
    account: str
    schedule: str
    start: date
    end: date
    usage: Decimal


class TypicalBillChange(AmountChange):
    schedule: str
    season: str
    usage: Decimal
    unit: Unit
    terms: str


class Bracket(Record):
    impact: str
    bills: int
    percent_of_bills: Decimal
    change: Money


class Report(AmountChange):
    """A study's findings. Its own amounts, and those by class and component, are revenue: they leave out taxes."""

    proposal: str
    rates_on: date | None = Field(description="Both sides are priced at this date's rates; else at each period's own")
    bills: int
    skipped: int = Field(description="Bills that one side could not price. They are in no total")
    problems: list[str] = Field(description="Why, for the first few")
    notes: list[str]
    classes: list[ClassChange]
    components: list[ComponentChange]
    spread: list[Bracket]
    typical_bills: list[TypicalBillChange]
    largest_increases: list[BillChange]


def changed(current: Money, proposed: Money) -> dict[str, Any]:
    """The fields of an `AmountChange`."""
    percent = round_half_up((proposed - current) * 100 / abs(current)) if current else None
    return {"current": current, "proposed": proposed, "change": proposed - current, "percent": percent}


TABLES: dict[str, tuple[str, type[Record]]] = {
    "classes.csv": ("classes", ClassChange),
    "components.csv": ("components", ComponentChange),
    "spread.csv": ("spread", Bracket),
    "typical-bills.csv": ("typical_bills", TypicalBillChange),
}


def columns_of(shape: type[Record]) -> list[str]:
    """A table's column names: first what a row is about, then its amounts."""
    return sorted(shape.model_fields, key=lambda name: name in AmountChange.model_fields)


def table_of(report: Report, name: str) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and rows of one of `TABLES`."""
    field, shape = TABLES[name]
    return columns_of(shape), [vars(row) for row in getattr(report, field)]
