"""Stores reads from requests, messages and files. A meter with reads out of order or unusual is sent for review."""

import re
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from citygate_api.metering.reads import ReadsStored
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import Screen
from citygate_metering.domain.reads import DAY, FUTURE, HOUR, NEVER, TAMPER, RawRead, ReadFinding, raw_reads
from citygate_metering.formats import read_usage
from citygate_metering.formats.usage_file import FileReading, Source, of_one_meter
from citygate_metering.store import meters, read_exceptions
from citygate_metering.store.queries.meters import installation_of, screens_of
from citygate_metering.store.read_exceptions import MeterFindings
from citygate_metering.store.reads import ReadRow, add_new, add_unless_stored
from citygate_metering.use_cases.change_meters import meter_fact
from citygate_metering.use_cases.request_reviews import request_reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing, Refusal
from citygate_schemas.messages.metering import ReadsTaken
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.metering import ExceptionKind, MeterReads

EARLIEST = 631_152_000  # 1990-01-01
LONGEST_INTERVAL = 400 * DAY
_MAX_METERS_NAMED = 100
_SECONDS = itemgetter(1)
_BATCH = 10_000
_METER = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")


def ingest_request(tx: Tx, posted: list[MeterReads]) -> ReadsStored:
    """Store a request's reads. If one is not valid, none is stored."""
    ingest, batch = Ingest(tx), []
    for taken in posted:
        try:
            raw = ingest.check_all(raw_reads(taken.kind, taken.reads))
        except Refusal as refusal:
            raise Refusal(f"no read was stored: for meter {taken.meter}, {refusal}") from None
        batch.append(ReadBatch(taken.meter, taken.unit, raw, tx.correlation))
    ingest.store(batch)
    return ingest.finish()


def ingest_messages(tx: Tx, messages: list[ReadsTaken]) -> None:
    """Store reads from the broker. A message is parked if it is not valid, or until its meter is set."""
    ingest, batch = Ingest(tx), []
    known = screens_of(tx, (message.meter for message in messages))
    for taken in messages:
        try:
            if taken.meter not in known:
                raise Missing(meter_fact(taken.meter), f"meter {taken.meter} is not known", code="meter_not_set")
            raw = ingest.check_all(raw_reads(taken.kind, taken.reads))
            batch.append(ReadBatch(taken.meter, taken.unit, raw, taken.correlation.replace("\0", "") or None))
        except Refusal as refusal:
            tx.hold(taken, refusal)
    if not tx.held:
        ingest.store(batch, known)
        ingest.finish()


class ReadBatch(NamedTuple):
    """Reads of one meter. No unit means the meter's own."""

    meter: str
    unit: str | None
    reads: list[RawRead]
    correlation: str | None = None


@dataclass
class Ingest:
    """One delivery of reads, in as many batches as it takes. `arrival` is when it came, in seconds since 1970."""

    tx: Tx
    arrival: int = field(default_factory=lambda: int(time.time()))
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

    def check_all(self, raw: list[RawRead]) -> list[RawRead]:
        raw.sort()
        self.check(raw[0][0], max(map(_SECONDS, raw)))
        self.check(raw[-1][0], 0)
        return raw

    def store(self, batch: list[ReadBatch], screens: dict[str, Screen] | None = None) -> None:
        """Screen and store a batch. Reads of an unknown meter are kept, with an exception until it is set."""
        screens = screens or screens_of(self.tx, (delivered.meter for delivered in batch))
        fresh: list[ReadRow] = []
        doubtful: list[ReadRow] = []
        for delivered in batch:
            self._screen(delivered, screens.get(delivered.meter), fresh, doubtful)
        add_new(self.tx, fresh)
        late = add_unless_stored(self.tx, doubtful)
        self.added += len(fresh) + len(late)
        self.repeated += len(doubtful) - len(late)
        strangers = {}
        for _, name, at, _, seconds, *_ in late:
            if meter := screens.get(name):
                meter.read_count += 1
                self._review(meter, at - seconds)
            else:
                detail = f"reads came for meter {name}, which is not set"
                strangers[name] = MeterFindings([ReadFinding(ExceptionKind.UNKNOWN_METER, 0, detail)])
        read_exceptions.keep_in_step(self.tx, strangers)
        meters.save_screens(self.tx, screens.values(), self.arrival)

    def finish(self) -> ReadsStored:
        """Request the reviews that the screens called for, and say what was stored."""
        request_reviews(self.tx, self._reviews)
        unknown = sorted(self.unknown)[:_MAX_METERS_NAMED]
        return ReadsStored(added=self.added, repeated=self.repeated, unknown_meters=unknown)

    def _screen(self, delivered: ReadBatch, meter: Screen | None, fresh: list[ReadRow], late: list[ReadRow]) -> None:
        """Sort reads into `fresh`, which are later than all before and so cannot be repeats, and `late`."""
        name, unit, raw, correlation = delivered
        utility, future = self.tx.utility, self._future
        if meter is None:
            self.unknown.add(name)
            for at, seconds, value, flags in raw:
                late.append((utility, name, at, value, seconds, flags | FUTURE * (at > future), unit, correlation))
            return
        ceiling, billed_to, vacant_from = meter.hourly_ceiling, meter.billed_to, meter.vacant_from or NEVER
        dial_ceiling = int(ceiling / meter.multiplier)
        count = len(fresh)
        for at, seconds, value, flags in raw:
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

    def _review(self, meter: Screen, since: int) -> None:
        self._reviews[meter.premises] = min(since, self._reviews.get(meter.premises, since))


def import_file(tx: Tx, source: Source, *, meter: str | None, file_meter: str | None, dry_run: bool) -> ReadsStored:
    """Store a file's good rows, or those of `file_meter`. `meter` takes them all; without it, each names its own."""
    ingest, readings = Ingest(tx), read_usage(source)
    if meter:
        installation_of(tx, meter)
    if wanted := file_meter or meter:
        readings = of_one_meter(source, readings, wanted)
    with tx.savepoint(keep=not dry_run):
        _store_readings(ingest, source, readings, meter)
        stored = ingest.finish()
        if not stored.added + stored.repeated:
            raise source.refusal_for_no_gas()
    noticed = {"bad_rows": source.bad_rows, "problems": source.problems, "warnings": source.all_warnings()}
    return stored.model_copy(update=noticed)


def _store_readings(ingest: Ingest, source: Source, readings: Iterable[FileReading], meter: str | None) -> None:
    remaining = iter(readings)
    while batch := list(islice(remaining, _BATCH)):
        if meter is None and not any(reading.meter for reading in batch):
            raise Refusal(f"{source.name} does not say which meter it is for; give it with --meter")
        if meter is None and not source.names_meters:
            raise Refusal(f"{source.name} has no meter numbers; import each part with --file-meter and --meter")
        grouped: dict[tuple[str, str | None], list[RawRead]] = defaultdict(list)
        for line, named, at, seconds, value, unit, flags in batch:
            try:
                if not (meter or _METER.fullmatch(named)):
                    raise Refusal(f"{named[:64]!r} is not a meter's number")
                ingest.check(at, seconds)
            except Refusal as refusal:
                source.reject(line, refusal.cause)
            else:
                grouped[meter or named, unit or source.hints.unit].append((at, seconds, round(value * 10**6), flags))
        known = screens_of(ingest.tx, (name for name, _ in grouped))
        delivered = []
        for (name, stated), reads in grouped.items():
            if source.format == "rtlamr" and name not in known:
                source.skipped["messages from meters that are not this utility's"] += len(reads)
            else:
                delivered.append(ReadBatch(name, stated, sorted(reads), ingest.tx.correlation or None))
        ingest.store(delivered, known)
