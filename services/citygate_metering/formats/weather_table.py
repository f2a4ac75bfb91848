"""Degree days from NOAA's daily files: a table of each day's highest and lowest temperature."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from citygate_metering.domain.weather import degree_days
from citygate_metering.formats.ghcn import MAX_DAYS, as_table
from citygate_metering.formats.usage_file import Source
from citygate_runtime.tables import DAY_HEADINGS, ColumnSpec, NoHeader, Table, TableRow, read_table
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.records.metering import TemperatureScale

_SUSPECT = re.compile(r"(?<=\d)s$")  # how Local Climatological Data marks a figure that it doubts, but keeps
_COLUMNS = {
    "date": ColumnSpec("date", ["datetime", "observation date", *DAY_HEADINGS], required=True),
    "station": ColumnSpec(aliases=["station id", "id", "station name", "name"]),
    "tmax": ColumnSpec(
        "number",
        [
            "tempmax",
            "max",
            "high",
            "max temp",
            "max temp f",
            "max temperature",
            "maximum temperature",
            "high temp",
            "daily maximum dry bulb temperature",
        ],
        suffix=_SUSPECT,
    ),
    "tmin": ColumnSpec(
        "number",
        [
            "tempmin",
            "min",
            "low",
            "min temp",
            "min temp f",
            "min temperature",
            "minimum temperature",
            "low temp",
            "daily minimum dry bulb temperature",
        ],
        suffix=_SUSPECT,
    ),
    "tavg": ColumnSpec("number", ["mean", "mean temperature", "average temperature", "avg temperature", "temp"]),
    "hdd": ColumnSpec("number", ["htdd", "hdd 65", "heating degree days", "degree days"]),
}
_MISSING = re.compile(r"|m|\*|na|n/a|nan|null|-+|-9999(\.0*)?|9999\.9", re.IGNORECASE)
_ANOTHER_BASE = re.compile(r"celsius|\bc\b|(?<![\d.])(?!65\b)\d\d", re.IGNORECASE)
_COLDEST, _HOTTEST = -90, 135  # degrees F
_ENOUGH_TO_TELL = 300  # days
# NOAA stores whole degrees F as tenths of a degree C, so only 18 in 100 such figures occur.
_TENTHS_FROM_F = {round((f - 32) * Decimal(50) / 9) for f in range(_COLDEST, _HOTTEST)}
_ENOUGH_FIGURES = 8  # different ones; all fit by chance about once in a million


@dataclass
class WeatherFile:
    scale: TemperatureScale | None = None
    incomplete: int = 0
    stations: dict[str, dict[date, Decimal]] = field(default_factory=lambda: defaultdict(dict))


def read_weather(source: Source, scale: TemperatureScale | None) -> WeatherFile:
    if table := as_table(source, _COLUMNS):
        scale = "tenths-c"
    else:
        try:
            table = read_table(source.path, _COLUMNS, source.hints.table, source.name)
        except NoHeader:
            raise NoHeader(source.name, "DATE,TMAX,TMIN") from None
    present = [names for names in (["tmax", "tmin"], ["tavg"], ["hdd"]) if table.places.keys() >= set(names)]
    if not present:
        raise Refusal(f"{source.name} has no columns TMAX and TMIN, nor TAVG, nor HDD")
    if next(iter(table), None) is None:
        raise Refusal(f"{source.name} has no rows under its header")
    columns = next((names for names in present if _has_a_complete_day(table, names)), present[0])
    if columns == ["hdd"] and _ANOTHER_BASE.search(heading := table.heading("hdd")):
        raise Refusal(f"{source.name} has {heading[:40]!r}, but degree days must have base 65 F; give temperatures")
    found = WeatherFile(None if columns == ["hdd"] else scale or _scale(table, columns))
    incomplete = set()  # a file of hours has the day's figures on one of its rows
    for count, row in enumerate(table):
        if count >= MAX_DAYS:
            raise TooLarge(f"{source.name} has more than {MAX_DAYS:,} rows; split it")
        with source.row(row.line):
            day, figures = row.day("date") or date.min, _figures(row, columns)
            if not 1900 <= day.year < 2200:
                raise Refusal("the date is not between 1900 and 2199")
            if len(figures) < len(columns):
                incomplete.add((row.text("station"), day))
                continue
            value = _degree_days(figures, found.scale)
            if found.stations[row.text("station")].setdefault(day, value) != value:
                raise Refusal(f"an earlier row gives other figures for {day}")
    found.incomplete = sum(day not in found.stations.get(station, ()) for station, day in incomplete)
    if not found.stations:
        raise Refusal(f"{source.name} has no complete day", source.problems[:20])
    return found


def _has_a_complete_day(table: Table, columns: list[str]) -> bool:
    return any(not any(_MISSING.fullmatch(row.text(column)) for column in columns) for row in table)


def _figures(row: TableRow, columns: list[str]) -> list[Decimal]:
    return [row.number(column) or Decimal(0) for column in columns if not _MISSING.fullmatch(row.text(column))]


def _degree_days(figures: list[Decimal], scale: TemperatureScale | None) -> Decimal:
    if scale is None:
        if not 0 <= figures[0] <= degree_days(Decimal(_COLDEST)):
            raise Refusal(f"{figures[0]} is not a day's degree days")
        return plain(round_half_up(figures[0]))
    # NOAA's stations report whole degrees F, so rounding undoes the file's conversion to Celsius.
    if scale != "f":
        figures = [round_half_up(c * 9 / (50 if scale == "tenths-c" else 5) + 32, Decimal(1)) for c in figures]
    if not all(_COLDEST <= figure <= _HOTTEST for figure in figures):
        raise Refusal(f"a temperature is out of range, on the scale {scale}")
    return degree_days(round_half_up(sum(figures, Decimal(0)) / len(figures)))


def _scale(table: Table, columns: list[str]) -> TemperatureScale:
    """The temperature scale: the heading's, or else the one on which highs and daily ranges are like weather."""
    heading = table.heading(columns[0]).lower()
    if "tenth" in heading:
        return "tenths-c"
    if stated := re.search(r"fahrenheit|celsius|(?<=[°(\s])[fc]\b", heading):
        return "f" if stated[0][0] == "f" else "c"
    days = []
    for count, row in enumerate(table):
        with suppress(Refusal):
            if count < MAX_DAYS and len(figures := _figures(row, columns)) == len(columns):
                days.append(figures)
    highs, lows = sorted(day[0] for day in days), sorted(day[-1] for day in days)
    if days:
        # A mistyped figure or two must not decide.
        high, low = highs[-1 - len(days) // 100], lows[len(days) // 100]
        usual_range = sorted(day[0] - day[-1] for day in days)[len(days) // 2]
        if high > _HOTTEST or low < _COLDEST or usual_range > 50:
            return "tenths-c"
        seen = {figure for day in days for figure in day}
        whole, like_tenths = all(figure % 1 == 0 for figure in seen), seen <= _TENTHS_FROM_F
        if len(seen) >= _ENOUGH_FIGURES and like_tenths:
            return "tenths-c"
        if len(seen) >= _ENOUGH_FIGURES and high <= 50 and not whole and {10 * c for c in seen} <= _TENTHS_FROM_F:
            return "c"
        a_week_of_f = len(days) >= 7 and 0 < usual_range <= 35 and not like_tenths
        if high > 50 and (len(days) >= _ENOUGH_TO_TELL or not whole or a_week_of_f):
            return "f"
        if high <= 50 and len(days) >= _ENOUGH_TO_TELL:
            return "c"
    raise Refusal(f"the temperatures of {table.name} could be on more than one scale; give --scale f, c or tenths-c")
