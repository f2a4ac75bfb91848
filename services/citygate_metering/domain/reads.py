"""Reads as the rules see them, and what can be wrong with one. Instants are seconds since 1970."""

from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

HOUR = 3600
DAY = 86_400

# A read's flags. The last two are never stored.
ESTIMATED = 1
ADJUSTED = 2
TAMPER = 4
FUTURE = 8
TRUSTED = 16
NO_HEAT_CONTENT = 32

QUALITIES = {"actual": 0, "estimated": ESTIMATED, "adjusted": ADJUSTED}


class Reading(NamedTuple):
    """A register's dials at an instant, or with `seconds` the gas used in the interval that ends then."""

    at: int
    seconds: int
    value: Decimal
    flags: int = 0
    correlation: str | None = None

    @property
    def start(self) -> int:
        return self.at - self.seconds


class Edit(NamedTuple):
    """A person's word on the reads from `at` to `until`: they are accepted, or else dropped for `value`, if any."""

    at: int
    until: int
    seconds: int
    value: Decimal | None
    accepts: bool = False


class Kind(StrEnum):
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


class Finding(NamedTuple):
    """`holds`: the reads from `at` to `until` are left out of every bill until the exception is resolved."""

    kind: Kind
    at: int
    detail: str
    seconds: int = 0
    value: Decimal | None = None
    holds: bool = False
    until: int = 0
