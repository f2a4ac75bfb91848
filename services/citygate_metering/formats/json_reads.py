"""Readings from JSON: rtlamr's lines, and Citygate's own batches as an array or one to a line."""

import json
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from citygate_metering.domain.reads import TAMPER, raw_reads
from citygate_metering.formats.clock import WallClock
from citygate_metering.formats.usage_file import FileReading, Source, quantity
from citygate_runtime.tables.text import MAX_LINE_CHARACTERS
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.records.metering import MeterReads
from citygate_schemas.units import parse_unit

_DECODER = json.JSONDecoder(parse_float=Decimal)
_BETWEEN = re.compile(r"[\s,\[\]\ufeff\x1a]*")
_NEXT_LINE = re.compile(r"\n(?=\{)")
_WHOLE = re.compile(r"([0-9]{1,18})(\.0*)?")
# ERT types of water and electric meters; in SCM+, the type's low four bits. The meter's record decides the others.
_NOT_GAS = {3, 4, 5, 7, 8, 11, 13}
_ELECTRIC_SCM_PLUS = 110
# Each protocol's fields for the meter, its type and its count.
_PROTOCOLS = {
    "SCM+": ("EndpointID", "EndpointType", "Consumption"),
    "IDM": ("ERTSerialNumber", "ERTType", "LastConsumptionCount"),
    "SCM": ("ID", "Type", "Consumption"),
}
_WATER_AND_NET_METERING = {"Leak", "LastGeneration"}  # R900 and NetIDM, which older versions of rtlamr do not name
_TAMPER_FIELDS = ("TamperPhy", "TamperEnc", "Tamper")


def read(source: Source) -> Iterator[FileReading]:
    radio = _Radio(source)
    for line, item in _objects(source):
        with source.row(line):
            if "Message" in item:
                source.format = "rtlamr"
                yield from radio.heard(line, item)
                continue
            source.format = "json"
            if "meter" not in item:
                raise Refusal("this is neither a message from rtlamr nor a batch with a meter and its reads")
            if isinstance(unit := item.get("unit"), str):
                item["unit"] = parse_unit(unit)
            batch = MeterReads.model_validate({k: v for k, v in item.items() if k not in ("utility", "id", "version")})
            for at, seconds, value, flags in raw_reads(batch.kind, batch.reads):
                yield FileReading(line, batch.meter, at, seconds, Decimal(value).scaleb(-6), batch.unit, flags)


def _objects(source: Source) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each top-level object with its line. After a broken one, reading resumes at the next line that opens one."""
    with source.path.open(encoding=source.encoding, errors="replace") as file:
        text, at, line, ended = "", 0, 1, False
        while at < len(text) or not ended:
            if not ended and len(text) - at <= MAX_LINE_CHARACTERS:
                more = file.read(2 * MAX_LINE_CHARACTERS)
                text, at, ended = text[at:] + more, 0, not more
                continue
            start = gap.end() if (gap := _BETWEEN.match(text, at)) else at
            if start > at:
                line, at = line + text.count("\n", at, start), start
                continue
            try:
                item, end = _DECODER.raw_decode(text, at)
            except RecursionError:
                raise TooLarge(f"{source.name}, line {line}: the JSON is nested too deeply") from None
            except (ValueError, ArithmeticError):
                resumes = _NEXT_LINE.search(text, at)
                if resumes is None and not ended:
                    raise TooLarge(
                        f"{source.name}, line {line}: not JSON, or over {MAX_LINE_CHARACTERS:,} characters"
                    ) from None
                item, end = None, resumes.end() if resumes else len(text)
            if isinstance(item, dict):
                yield line, item
            else:
                source.reject(line, "this is not a JSON object")
                end = max(end, found if (found := text.find("\n", at)) >= 0 else len(text))
            line, at = line + text.count("\n", at, end), end


def _whole(value: object) -> int | None:
    """A count, also where a script has saved it as "520" or 520.0."""
    if isinstance(value, int):
        return value
    found = _WHOLE.fullmatch(str(value).strip()) if isinstance(value, str | Decimal) else None
    return int(found[1]) if found else None


class _Radio:
    """What rtlamr heard. The count has no unit: the record of the meter gives its scale."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.clock = WallClock(source.hints.zone)
        self.tampers: dict[str, list[int | None]] = {}

    def heard(self, line: int, item: dict[str, Any]) -> Iterator[FileReading]:
        message = item["Message"] if isinstance(item["Message"], dict) else {}
        protocol = next((name for name, fields in _PROTOCOLS.items() if fields[0] in message), "SCM")
        meter, kind, count = (_whole(message.get(name)) for name in _PROTOCOLS[protocol])
        not_gas = kind is not None and (kind % 16 in _NOT_GAS or kind == _ELECTRIC_SCM_PLUS)
        not_gas |= not _WATER_AND_NET_METERING.isdisjoint(message)
        if not_gas or str(item.get("Type") or protocol).strip().upper() != protocol:
            self.source.skipped["messages from meters that are not gas meters"] += 1
            return
        if meter is None or count is None or not isinstance(item.get("Time"), str):
            raise Refusal("the message lacks a Time, an ID or a Consumption")
        at = self.clock.instant(str(meter), datetime.fromisoformat(item["Time"]))
        # The tamper fields are counters that stay where they are, so it is a change that tells.
        tampers = [_whole(message.get(name)) for name in _TAMPER_FIELDS]
        flags = TAMPER if self.tampers.get(str(meter), tampers) != tampers else 0
        self.tampers[str(meter)] = tampers
        yield FileReading(line, str(meter), at, 0, quantity(Decimal(count)), None, flags)
