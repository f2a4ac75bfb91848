"""Stores the readings of a file. A bad row is reported, and costs no good one."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from citygate_metering.formats.usage_file import FileReading, Source
from citygate_metering.ingest import Delivered, Ingest, Raw
from citygate_schemas.errors import Refusal

_BATCH = 10_000
_METER = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_MAX_NAMED = 10


def of_one_meter(source: Source, readings: Iterable[FileReading], wanted: str) -> Iterator[FileReading]:
    """The readings of the meter that the file calls `wanted`, and any that name no meter."""
    others: Counter[str] = Counter()
    found = False
    for reading in readings:
        if reading.meter in ("", wanted):
            found = True
            yield reading
        else:
            others[reading.meter[:64] if reading.meter in others or len(others) < _MAX_NAMED else "others"] += 1
    if not found:
        raise Refusal(f"{source.name} has no meter {wanted}; choose one with --file-meter: {', '.join(others)}")
    if others:
        source.warn(f"left out: {others.total()} readings of other meters")


def store_file(ingest: Ingest, source: Source, readings: Iterable[FileReading], meter: str | None) -> None:
    """`meter` takes all the readings. Without it, each names its own."""
    remaining = iter(readings)
    while batch := list(islice(remaining, _BATCH)):
        if meter is None and not any(reading.meter for reading in batch):
            raise Refusal(f"{source.name} does not say which meter it is for; give it with --meter")
        if meter is None and not source.names_meters:
            raise Refusal(f"{source.name} has no meter numbers; import each part with --file-meter and --meter")
        grouped: dict[tuple[str, str | None], list[Raw]] = defaultdict(list)
        for line, named, at, seconds, value, unit, flags in batch:
            try:
                if not (meter or _METER.fullmatch(named)):
                    raise Refusal(f"{named[:64]!r} is not a meter's number")
                ingest.check(at, seconds)
            except Refusal as refusal:
                source.reject(line, refusal.cause)
            else:
                grouped[meter or named, unit or source.hints.unit].append((at, seconds, round(value * 10**6), flags))
        known = ingest.known(name for name, _ in grouped)
        delivered = []
        for (name, stated), reads in grouped.items():
            if source.format == "rtlamr" and name not in known:
                source.skipped["messages from meters that are not this utility's"] += len(reads)
            else:
                delivered.append(Delivered(name, stated, sorted(reads), ingest.tx.correlation or None))
        ingest.store(delivered, known)
    ingest.finish()
    if not ingest.added + ingest.repeated:
        raise source.refusal_for_no_gas()
