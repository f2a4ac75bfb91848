"""Stores reads and screens them. A meter whose reads are anything but in order and ordinary is sent for review."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from citygate_metering import exceptions, read_store, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.reads import DAY, FUTURE, HOUR, QUALITIES, TAMPER, Finding
from citygate_metering.messages import ReviewCause, ReviewDue
from citygate_metering.read_store import ReadRow
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import Read
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.metering import ExceptionKind

Raw: TypeAlias = tuple[int, int, int, int]  # at, seconds, value in millionths, flags

EARLIEST = 631_152_000  # 1990-01-01
LONGEST_INTERVAL = 400 * DAY
PREMISES_PER_REVIEW = 200
_ZERO, _MILLION, _TOO_MUCH = Decimal(0), Decimal(10**6), Decimal(10**12)
_NEVER = 2**62
_SECONDS = itemgetter(1)


class Delivered(NamedTuple):
    """Reads of one meter. No unit means the meter's own."""

    meter: str
    unit: str | None
    reads: list[Raw]
    correlation: str | None = None


def raw_reads(kind: str, reads: Iterable[Read]) -> list[Raw]:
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


@dataclass(slots=True)
class _Meter:
    """A row of `store.meters`, as it moves through a batch."""

    meter: str
    premises: str
    multiplier: Decimal
    hourly_ceiling: int
    billed_to: int
    vacant_from: int | None
    register_at: int
    register: int
    interval_at: int
    read_count: int
    heard_at: int | None


@dataclass
class Ingest:
    """One delivery of reads, in as many batches as it takes. `arrival` is the time it came, in seconds."""

    tx: Tx
    arrival: int
    added: int = 0
    repeated: int = 0
    unknown: set[str] = field(default_factory=set)
    _reviews: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        rules = self.tx.rules
        now = max(self.arrival, midnight(self.tx.today + ONE_DAY, rules.zone))
        self._future = now + rules.metering.validation.future_hours * HOUR

    def check(self, at: int, seconds: int) -> None:
        if not EARLIEST <= at <= self._future + 366 * DAY:
            raise Refusal("a read is dated before 1990, or more than a year ahead")
        if seconds > LONGEST_INTERVAL:
            raise Refusal(f"an interval is longer than {LONGEST_INTERVAL // DAY} days")

    def check_all(self, reads: list[Raw]) -> list[Raw]:
        reads.sort()
        self.check(reads[0][0], max(map(_SECONDS, reads)))
        self.check(reads[-1][0], 0)
        return reads

    def known(self, meters: Iterable[str]) -> dict[str, _Meter]:
        rows = self.tx.fetch(store.meters.c.meter, meters, only=_Meter.__slots__)
        return {row[0]: _Meter(*row) for row in rows}

    def store(self, batch: list[Delivered], meters: dict[str, _Meter] | None = None) -> None:
        """Reads of an unknown meter are kept, and queued as an exception until the meter is set."""
        meters = meters or self.known(delivered.meter for delivered in batch)
        fresh: list[ReadRow] = []
        doubtful: list[ReadRow] = []
        for delivered in batch:
            self._screen(delivered, meters.get(delivered.meter), fresh, doubtful)
        read_store.append(self.tx, fresh)
        late = read_store.add_unless_stored(self.tx, doubtful)
        self.added += len(fresh) + len(late)
        self.repeated += len(doubtful) - len(late)
        strangers = {}
        for _, name, at, _, seconds, *_ in late:
            if meter := meters.get(name):
                meter.read_count += 1
                self._review(meter, at - seconds)
            else:
                strangers[name] = [
                    Finding(ExceptionKind.UNKNOWN_METER, 0, f"reads came for meter {name}, which is not set")
                ]
        exceptions.raise_all(self.tx, strangers)
        moved = ("meter", "register_at", "register", "interval_at", "read_count")
        rows = [
            {name: getattr(meter, name) for name in moved} | {"heard_at": self.arrival} for meter in meters.values()
        ]
        self.tx.update(store.meters, rows)

    def finish(self) -> None:
        request_reviews(self.tx, self._reviews)

    def _screen(self, delivered: Delivered, meter: _Meter | None, fresh: list[ReadRow], late: list[ReadRow]) -> None:
        """A read later than all before it is new for certain, so it can be copied in with no test for a repeat."""
        name, unit, reads, correlation = delivered
        utility, future = self.tx.utility, self._future
        if meter is None:
            self.unknown.add(name)
            for at, seconds, value, flags in reads:
                late.append((utility, name, at, value, seconds, flags | FUTURE * (at > future), unit, correlation))
            return
        ceiling, billed_to, vacant_from = meter.hourly_ceiling, meter.billed_to, meter.vacant_from or _NEVER
        dial_ceiling = int(ceiling / meter.multiplier)
        count = len(fresh)
        for at, seconds, value, flags in reads:
            if at > future or at <= (meter.interval_at if seconds else meter.register_at):
                late.append((utility, name, at, value, seconds, flags | FUTURE * (at > future), unit, correlation))
                continue
            fresh.append((utility, name, at, value, seconds, flags, unit, correlation))
            if seconds:
                since, used, most = at - seconds, value, ceiling
                odd = since < meter.interval_at
                meter.interval_at = at
            else:
                since, used = (meter.register_at, value - meter.register) if meter.register_at else (at, 0)
                odd, most = used < 0, dial_ceiling
                meter.register_at, meter.register = at, value
            too_much = used > most and used * HOUR > most * (at - since)
            if odd or too_much or since < billed_to or flags & TAMPER or (used and at > vacant_from):
                self._review(meter, since)
        meter.read_count += len(fresh) - count

    def _review(self, meter: _Meter, since: int) -> None:
        self._reviews[meter.premises] = min(since, self._reviews.get(meter.premises, since))


def request_reviews(tx: Tx, premises: Mapping[str, int], cause: ReviewCause = "late_read", reason: str = "") -> None:
    entries = iter(premises.items())
    while share := dict(islice(entries, PREMISES_PER_REVIEW)):
        tx.publish(ReviewDue(utility=tx.utility, premises=share, cause=cause, reason=reason))
