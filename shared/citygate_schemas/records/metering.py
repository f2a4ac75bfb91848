"""Reads as a head-end sends them, and the words that metering's rules and routes share."""

from decimal import Decimal
from enum import StrEnum
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Command, Id
from citygate_schemas.messages.metering import Read
from citygate_schemas.units import Unit

LEANEST_GAS, RICHEST_GAS = Decimal(500), Decimal(3000)  # Btu per cubic foot; anything else is a slip
EndDates = Literal["inclusive", "exclusive"]
TemperatureScale = Literal["f", "c", "tenths-c"]


class UsageBasis(StrEnum):
    ACTUAL = "actual"
    PRORATED = "prorated"  # the period's end lies between two actual reads
    ESTIMATED = "estimated"


class ExceptionKind(StrEnum):
    CONFLICT = "conflict"
    FUTURE = "future"
    BACKWARD = "backward"
    SPIKE = "spike"
    OVER_CAPACITY = "over_capacity"
    OVERLAP = "overlap"
    WRONG_UNIT = "wrong_unit"
    HIGH_USE = "high_use"
    STUCK = "stuck"
    VACANT_USE = "vacant_use"
    TAMPER = "tamper"
    MISMATCH = "mismatch"
    UNKNOWN_METER = "unknown_meter"
    MISSING_READ = "missing_read"
    READ_OVERDUE = "read_overdue"
    CANNOT_BILL = "cannot_bill"


class MeterReads(Command):
    """Reads of one meter."""

    meter: Id
    kind: Literal["register", "interval"] = "register"
    unit: Unit | None = Field(default=None, description="The meter's own, if left out")
    reads: list[Read] = Field(min_length=1, max_length=10_000)
