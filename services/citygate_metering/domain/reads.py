"""Reads as the rules see them, and what can be wrong with one. Instants are seconds since 1970."""

from decimal import Decimal
from typing import NamedTuple

from citygate_schemas.records.metering import ExceptionKind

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


class Finding(NamedTuple):
    """`holds`: the reads from `at` to `until` are left out of every bill until the exception is resolved."""

    kind: ExceptionKind
    at: int
    detail: str
    seconds: int = 0
    value: Decimal | None = None
    holds: bool = False
    until: int = 0
