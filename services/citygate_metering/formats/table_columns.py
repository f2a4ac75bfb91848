"""The headings that usage tables go by, and which column holds the gas."""

import re
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

from citygate_metering.formats.file_units import (
    AFTER_A_NUMBER,
    WATT_HOURS,
    Measure,
    measure_in,
    names_gas,
    other_words,
    watt_hours_in,
)
from citygate_metering.formats.usage_file import NotUsage, Source
from citygate_runtime.tables import DAY_HEADINGS, ColumnSpec, Table
from citygate_schemas.units import Unit

# A column of gas is known by its words. One word that is not among these, such as "cost" or "average", rules it out.
_FILLERS = {"gas", "natural", "in", "of", "the", "actual", "meter", "value", "unit", "units"}
_USED = {"usage", "consumption", "consumed", "use", "used", "quantity", "qty", "volume"}
_OF_USAGE = {"total", "net", "billed", "billing", "bill", "metered", "measured", "delivered", "energy", "amount"}
_OF_USAGE |= {"corrected", "current", "monthly", "daily", "hourly", "interval", "period", "number", "no"}
_BARE_HEADINGS = ({"gas"}, {"natural", "gas"}, {"units", "billed"}, {"hourly", "total"})
_READ = {"read", "reads", "reading", "readings", "register", "index", "dial", "dials", "cumulative"}
_CURRENT = {"current", "present", "end", "ending", "closing", "new"}
_PREVIOUS = {"previous", "prev", "prior", "last", "start", "starting", "begin", "beginning", "opening", "old"}
_OTHER_MEASURE = re.compile(
    r"[$%/]|\b(cost|usd|cad|dollars|[km]?wh|kw|gal|gallons|per|avg|average|year)\b", re.IGNORECASE
)
_NOTE = re.compile(r"[(\[].*")
_ELECTRICITY = {"electric", "electricity"}
_QUALIFIERS = _PREVIOUS | _CURRENT | {"billed", "corrected", "uncorrected", "cumulative"}
_PERHAPS_AN_AVERAGE, _PERHAPS_A_RUNNING_TOTAL, _FITS, _FITS_BEST = 1, 2, 3, 4

IF_GAS = "if it is gas, head the column 'Gas (kWh)', or whatever its unit is"

_SPANS = ("", "bill", "billing", "period", "billing period", "bill period", "service", "service period", "interval")
_SPANS_TOO = ("usage", "read", "reading", "meter read", "cycle", "billing cycle", "date")
_DATED = ("date", "", "date time", "timestamp", "dt", "utc")
_A_READ = ("meter read", "meter reading", "reading", "read", "register read", "register reading", "index")
_TIMES = ("start", "end", "date", "period", "start time", "end time")


def _words(heading: str) -> frozenset[str]:
    """A heading's words outside brackets. A note in brackets counts only if it shows which figures these are."""
    if (note := _NOTE.search(heading)) and _OTHER_MEASURE.search(note[0]):
        return frozenset(["other"])
    noted = other_words(note[0]) - _FILLERS if note else frozenset()
    return other_words(_NOTE.sub("", heading)) | (noted if noted <= _QUALIFIERS else frozenset())


def _slot(measure: Measure | None) -> str:
    return "usage" if measure is None else f"usage {measure.unit}" if measure.scale == 1 else "usage scaled"


def _as_usage(slot: str, heading: str) -> int:
    words, measure = _words(heading), measure_in(heading)
    if _slot(measure) != slot or not words <= _FILLERS | _USED | _OF_USAGE or words == {"value"}:
        return 0
    if words & {"unit", "units"} and not (measure or words & {"used", "consumed", "billed"}):
        return 0  # "Usage Units" holds the unit
    if not (measure or words & _USED or words in _BARE_HEADINGS):
        return 0
    if "daily" in words:
        return _PERHAPS_AN_AVERAGE
    if words & {"billed", "corrected"}:
        return _FITS_BEST + ("billed" in words)
    return _PERHAPS_A_RUNNING_TOTAL if "total" in words else _FITS


def _as_watt_hours(heading: str) -> int:
    score = watt_hours_in(heading) and _as_usage(_slot(Measure(Unit.THERM)), WATT_HOURS.sub(" therms ", heading))
    return score + 2 * _FITS_BEST * ("gas" in other_words(heading)) if score else 0


def _as_register(heading: str) -> int:
    words = _words(heading)
    allowed = _FILLERS - {"unit", "units"} | _READ | _CURRENT | (_USED if "cumulative" in words else set())
    return _FITS + bool(words & _CURRENT) if words & _READ and words <= allowed else 0


def _as_previous_register(heading: str) -> int:
    words = _words(heading)
    return _FITS if words & _READ and words & _PREVIOUS and words <= _FILLERS | _READ | _PREVIOUS else 0


def _as_value(heading: str) -> int:
    return _FITS if _words(heading) == {"value"} else 0


def _gas(score: Callable[[str], int]) -> ColumnSpec:
    return ColumnSpec("number", score=score, suffix=AFTER_A_NUMBER)


def _joined(*parts: tuple[str, ...]) -> list[str]:
    return [" ".join(words) for words in product(*parts)]


def _edge(sides: tuple[str, ...], reads: tuple[str, ...]) -> ColumnSpec:
    return ColumnSpec("date", [*_joined(_SPANS + _SPANS_TOO, sides, _DATED), *_joined(reads, _A_READ, ("date",))])


_SLOTS = [*(_slot(Measure(unit)) for unit in Unit), "usage scaled"]
COLUMNS = {
    "start": _edge(("start", "from", "begin", "beginning"), ("previous", "prior", "last", "start", "from")),
    "end": _edge(("end", "to", "ending", "through", "thru"), ("current", "present", "end", "to")),
    "date": ColumnSpec(
        "date",
        [
            *_joined((*_A_READ, "", "usage", "consumption", "interval", "flow"), ("date", "date time", "timestamp")),
            *("date read", "date of read", "date of reading", "read on", "read at", "at", "time interval"),
            *("gas day", "date utc", "date time utc", "timestamp utc", "local time"),
            *_joined(("service", "bill", "billing", "statement", "invoice"), ("date",)),
            *DAY_HEADINGS,
        ],
    ),
    "start time": ColumnSpec(
        aliases=[
            *("time", "read time", "reading time", "interval start time", "from time", "time of day"),
            *("hour", "hour beginning", "hour of day", "hr"),
        ]
    ),
    "end time": ColumnSpec(aliases=["interval end time", "hour ending", "he", "to time"]),
    "period": ColumnSpec(
        aliases=[
            *_joined(("billing", "bill", "service", "usage", "read", "time"), ("period", "dates", "cycle")),
            *("date range", "dates", "energy consumption time period", "month"),
            *_joined(("billing", "bill", "usage", "year"), ("month",)),
            "month year",
        ]
    ),
    "year": ColumnSpec(aliases=["bill year", "billing year"]),
    "days": ColumnSpec(
        "number",
        [
            *_joined(("number of", "no of", "of", "num", "total", "billing", "bill", "billed", "service"), ("days",)),
            *_joined(("days",), ("billed", "of service", "used", "of use")),
            *_joined(("days in",), ("bill", "period", "billing period", "cycle", "billing cycle")),
        ],
        suffix=re.compile(r"(?<=\d)\s*days?$", re.IGNORECASE),
    ),
    **{slot: _gas(partial(_as_usage, slot)) for slot in (*_SLOTS, "usage")},
    "watt hours": _gas(_as_watt_hours),
    "register": _gas(_as_register),
    "previous register": _gas(_as_previous_register),
    "value": _gas(_as_value),
    "multiplier": ColumnSpec("number", ["meter multiplier", "constant", "meter constant"]),
    "unit": ColumnSpec(
        aliases=[
            *_joined(("", "usage", "consumption", "volume", "quantity", "reading"), ("unit", "units", "uom")),
            *_joined(("unit", "units"), ("of measure", "of measurement")),
            "bill total unit",
        ]
    ),
    "meter": ColumnSpec(
        aliases=[
            *_joined(("meter",), ("id", "number", "no", "num", "serial", "serial number")),
            *("serial number", "utility meter number"),
        ]
    ),
    "commodity": ColumnSpec(
        aliases=[*_joined(("service", "fuel", "meter", "utility", "commodity"), ("type",)), "type", "fuel", "service"]
    ),
    "quality": ColumnSpec(
        aliases=[
            *_joined(("read", "reading", "meter read"), ("type", "status", "method", "code", "quality")),
            *("type of read", "type of reading", "actual estimated", "actual or estimated", "estimated actual"),
            *("status", "bill status"),
        ]
    ),
    "estimated": ColumnSpec(aliases=["estimate", "estimation", "is estimated", "estimated indicator"]),
    "notes": ColumnSpec(aliases=["note", "comment", "comments"]),
    "tamper": ColumnSpec(aliases=["tamper flag"]),
}


class GasColumn(NamedTuple):
    name: str
    measure: Measure | None


def may_be_an_average(table: Table, column: str) -> bool:
    return _as_usage(column, table.heading(column)) == _PERHAPS_AN_AVERAGE


def is_all_gas(table: Table, column: str) -> bool:
    """Whether the column's heading, the sheet's name or a title says that the figures are gas."""
    if "gas" in other_words(table.heading(column)) or names_gas(table.sheet):
        return True
    titles = [" ".join(cells) for cells in table.titles]
    return any(map(names_gas, titles)) and not any(other_words(title) & _ELECTRICITY for title in titles)


def _has_gas_in_watt_hours(table: Table) -> bool:
    if "watt hours" not in table.places:
        return False
    rows = table if "commodity" in table.places else ()
    return is_all_gas(table, "watt hours") or any(names_gas(row.text("commodity")) for row in rows)


def holds_usage(table: Table) -> bool:
    gas = {*_SLOTS, "usage", "register", "value", *(["watt hours"] if _has_gas_in_watt_hours(table) else [])}
    return not (gas.isdisjoint(table.places) or table.places.keys().isdisjoint(_TIMES))


def gas_columns(table: Table, source: Source) -> list[GasColumn]:
    """The columns of gas, best first. Among several units, the best is the one asked for, or else energy."""
    wanted = source.hints.unit or source.hints.prefer or Unit.THERM

    def rank(column: GasColumn) -> tuple[bool, ...]:
        measure = column.measure
        if measure is None:
            return True, True, True
        return False, measure.unit.is_energy != wanted.is_energy, measure != Measure(wanted)

    used = [name for name in (*_SLOTS, "usage") if name in table.places]
    totals = [name for name in used if _as_usage(name, table.heading(name)) > _PERHAPS_AN_AVERAGE]
    if not totals and _has_gas_in_watt_hours(table):
        return [GasColumn("watt hours", watt_hours_in(table.heading("watt hours")))]
    if names := totals or used or [name for name in ("register", "value") if name in table.places][:1]:
        return sorted((GasColumn(name, measure_in(table.heading(name))) for name in names), key=rank)
    if "watt hours" in table.places:
        heading = table.heading("watt hours")[:40]
        raise NotUsage(f"{table.name} has no column of gas: {heading!r} is taken as electricity; {IF_GAS}")
    raise no_column(table, "gas usage or meter readings, such as 'Usage (therms)' or 'Reading'")


def no_column(table: Table, wanted: str) -> NotUsage:
    found = ", ".join(repr(heading[:40]) for heading in table.headings[:12] if heading)
    return NotUsage(f"{table.name} has no column of {wanted}; line {table.header_line} has {found}")
