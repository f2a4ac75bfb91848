"""Taxes and local charges, by jurisdiction, as taxes.yaml states them."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Day, Name
from citygate_schemas.messages.accounts import ServiceClass
from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.units import Unit
from citygate_tariff.charges import Code, Percent, Size


class Tax(Cited):
    """A tax of a `percent` of the bill's printed charges, or of an amount `per_unit`. It is one line, rounded once."""

    code: Code
    label: Name
    percent: Percent | None = None
    per_unit: Size | None = None
    unit: Unit | None = None
    gross_up: bool = Field(default=False, description="A tax on the utility's revenue: billed as 1 / (1 - t) - 1")
    also_on: list[Code] = Field(default=[], description="Earlier taxes that are part of this one's base")
    less: list[Code] = Field(default=[], description="Earlier taxes credited against this one, down to zero")
    classes: list[ServiceClass] = Field(default=[], description="Empty for all")
    schedules: list[str] = Field(default=[], description="Empty for all")
    except_schedules: list[str] = []
    effective: Day | None = None
    until: Day | None = None
    applies_by: Literal["bill_date", "read_date"] = "bill_date"

    def in_force(self, day: date) -> bool:
        return (self.effective or date.min) <= day < (self.until or date.max)

    def covers(self, schedule: str, service_class: str) -> bool:
        if schedule in self.except_schedules or (self.schedules and schedule not in self.schedules):
            return False
        return not self.classes or service_class in self.classes


class Jurisdiction(Section):
    name: Name
    within: str | None = Field(default=None, description="A wider jurisdiction, whose taxes follow this one's")
    taxes: list[Tax] = Field(default=[], max_length=100)
