"""The headings that usage tables go by, and which column holds the gas."""

import re
from itertools import product
from typing import NamedTuple

from citygate_metering.formats.usage_file import NotUsage, Source
from citygate_runtime.tables import ColumnSpec, Table
from citygate_schemas.units import Unit, find_unit

_USAGE = ("usage", "consumption", "use", "used", "quantity", "volume", "billed", "gas", "gas usage", "total usage")
_UNIT_WORDS = {
    Unit.THERM: ("therms", "therm", "thm"),
    Unit.DTH: ("dth", "dekatherms", "decatherms", "mmbtu"),
    Unit.CCF: ("ccf", "hcf"),
    Unit.MCF: ("mcf",),
    Unit.FT3: ("ft3", "ft³", "cf", "cubic feet", "cu ft"),
    Unit.M3: ("m3", "m³", "cubic meters", "cubic metres"),
}
_SPANS = ("", "bill", "billing", "period", "billing period", "service", "interval", "usage", "read")
_DATED = ("date", "", "date time")
_READ = ("meter read", "meter reading", "reading", "read", "register read", "register reading", "index")
_NOT_GAS = re.compile(r"\b(kwh|wh|kw|gal|gallons|cost|usd)\b|\$", re.IGNORECASE)


def _joined(*parts: tuple[str, ...]) -> list[str]:
    return [" ".join(words) for words in product(*parts)]


def _usage_in(unit: Unit) -> ColumnSpec:
    words = _UNIT_WORDS[unit]
    return ColumnSpec("number", [*_joined(_USAGE, ("", "in"), words), *_joined(words, _USAGE), *words])


COLUMNS = {
    "start": ColumnSpec("date", [*_joined(_SPANS, ("start", "from", "begin"), _DATED), "previous read date"]),
    "end": ColumnSpec("date", [*_joined(_SPANS, ("end", "to", "ending", "through"), _DATED), "current read date"]),
    "date": ColumnSpec(
        "date",
        [
            *_joined((*_READ, "", "usage", "bill", "billing"), ("date",)),
            "timestamp",
            "datetime",
            "at",
            "day",
            "gas day",
        ],
    ),
    "start time": ColumnSpec(aliases=["time", "read time", "interval start time", "hour", "hour beginning"]),
    "end time": ColumnSpec(aliases=["interval end time", "hour ending"]),
    "period": ColumnSpec(aliases=["billing period", "bill period", "service period", "month"]),
    "days": ColumnSpec(
        "number",
        [
            *_joined(("number of", "no of", "billing", "bill"), ("days",)),
            *_joined(("days",), ("in bill", "billed", "of service", "in period")),
        ],
    ),
    **{f"usage {unit}": _usage_in(unit) for unit in Unit},
    "usage": ColumnSpec("number", [*_USAGE, "billed usage"]),
    "register": ColumnSpec("number", [*_READ, *_joined(("current", "present", "end", "closing"), _READ), "dials"]),
    "previous register": ColumnSpec("number", _joined(("previous", "prior", "start", "opening"), _READ)),
    "value": ColumnSpec("number"),
    "unit": ColumnSpec(aliases=["units", "uom", "unit of measure", "usage unit", "consumption unit"]),
    "meter": ColumnSpec(aliases=["meter id", "meter number", "meter no", "meter serial number"]),
    "commodity": ColumnSpec(aliases=["type", "service type", "fuel", "service", "meter type"]),
    "quality": ColumnSpec(aliases=["read type", "reading type", "status"]),
    "estimated": ColumnSpec(aliases=["estimate", "estimated indicator"]),
    "notes": ColumnSpec(aliases=["note", "comment", "comments"]),
    "tamper": ColumnSpec(aliases=["tamper flag"]),
}


class GasColumn(NamedTuple):
    name: str
    unit: Unit | None


def gas_columns(table: Table, source: Source) -> list[GasColumn]:
    """The best first. Of columns in several units, that is the one asked for, or else energy."""
    wanted = source.hints.unit or source.hints.prefer or Unit.THERM
    stated = [GasColumn(f"usage {unit}", unit) for unit in Unit if f"usage {unit}" in table.places]
    if stated:
        return sorted(
            stated, key=lambda c: (c.unit is not wanted, bool(c.unit and c.unit.is_energy != wanted.is_energy))
        )
    for name in ("usage", "register", "value"):
        if name in table.places and not _NOT_GAS.search(table.heading(name)):
            note = re.search(r"[(\[](?:in )?(.*)[)\]]", table.heading(name))
            return [GasColumn(name, find_unit(note[1]) if note else None)]
    raise NotUsage(f"{source.name} has no column of gas usage or meter readings, such as 'Usage (therms)' or 'Reading'")
