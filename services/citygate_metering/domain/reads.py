"""Reads as the rules see them, and what can be wrong with one. Instants are seconds since 1970."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import Read
from citygate_schemas.records.metering import ExceptionKind

HOUR = 3600
DAY = 86_400
NEVER = 2**62  # later than any instant, and more than any quantity

# A read's flags. The last two are never stored.
ESTIMATED = 1
ADJUSTED = 2
TAMPER = 4
FUTURE = 8
TRUSTED = 16
NO_HEAT_CONTENT = 32

QUALITIES = {"actual": 0, "estimated": ESTIMATED, "adjusted": ADJUSTED}
AMEND = "amend"  # an edit that records a meter change put right: it was dated `until`, and is now dated `at`
_ZERO, _MILLION, _TOO_MUCH = Decimal(0), Decimal(10**6), Decimal(10**12)

RawRead: TypeAlias = tuple[int, int, int, int]  # at, seconds, value in millionths, flags


class MeterRead(NamedTuple):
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
    """A clerk's edit of the reads from `at` to `until`. It accepts them, or drops them for `value`, if any."""

    at: int
    until: int
    seconds: int
    value: Decimal | None
    accepts: bool = False


class ReadFinding(NamedTuple):
    """A fault in reads. If it `holds`, those from `at` to `until` are left out of bills until it is resolved."""

    kind: ExceptionKind
    at: int
    detail: str
    seconds: int = 0
    value: Decimal | None = None
    holds: bool = False
    until: int = 0


def raw_reads(kind: str, reads: Iterable[Read]) -> list[RawRead]:
    """Check reads as they were sent, and turn them into the whole numbers that are stored."""
    raw, is_register = [], kind == "register"
    for read in reads:
        at, value = int(read["at"].timestamp()), read["value"]
        if not _ZERO <= value < _TOO_MUCH or (millionths := int(scaled := value * _MILLION)) != scaled:
            raise Refusal("a value must be from 0 to under 10^12, with up to six decimal places")
        if is_register and len(read) == 2:
            raw.append((at, 0, millionths, 0))
            continue
        start = read.get("start")
        seconds = 0 if start is None else at - int(start.timestamp())
        if (start is not None) if is_register else seconds <= 0:
            raise Refusal("an interval needs a start before its end, and a register read has no start")
        flags = QUALITIES[read.get("quality", "actual")] | TAMPER * read.get("tamper", False)
        raw.append((at, seconds, millionths, flags))
    return raw
