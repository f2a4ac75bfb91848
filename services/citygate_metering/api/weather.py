"""What a meter's count is read against: the weather, and the heat content of the gas."""

from collections import defaultdict
from datetime import UTC, date
from decimal import Decimal
from typing import Annotated

import orjson
from fastapi import Body, Query
from pydantic import Field, StringConstraints

from citygate_metering import lines, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import LEANEST_GAS, RICHEST_GAS
from citygate_metering.domain.reads import Kind
from citygate_metering.domain.weather import Climate
from citygate_metering.formats.packing import unpacked
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.formats.weather_table import Scale, read_weather
from citygate_metering.ingest import request_reviews
from citygate_runtime.auth import ANALYSTS, CLERKS, HEAD_ENDS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.table_options import TableFormat
from citygate_runtime.http.uploads import Upload
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal, TooLarge
from citygate_schemas.fields import Command, Day, Record
from citygate_schemas.messages.metering import NormalsPublished
from citygate_schemas.money import plain

routes = Routes("Metering")

_MAX_STATIONS = 100
_MAX_NAME = 64


class Station(Record):
    station: str
    first: date
    last: date
    days: int
    degree_days: dict[str, Decimal] = Field(description="By calendar year, base 65 F")


class WeatherImported(Record):
    scale: Scale | None
    added: int
    changed: int
    unchanged: int
    incomplete: int = Field(description="Days that lack a temperature")
    bad_rows: int
    problems: list[str]
    stations: list[Station]


class DegreeDays(Record):
    degree_days: Decimal | None
    normal_degree_days: Decimal | None


class HeatContent(Command):
    zone: Annotated[str, StringConstraints(strip_whitespace=True, max_length=64)] = ""
    start: Day
    btu: Annotated[Decimal, Field(ge=LEANEST_GAS, le=RICHEST_GAS, decimal_places=3, description="Per cubic foot")]


def _station(name: str, climate: Climate) -> Station:
    years: dict[str, Decimal] = defaultdict(Decimal)
    for day, value in sorted(climate.days.items()):
        years[str(day.year)] += value
    totals = {year: plain(total) for year, total in years.items()}
    return Station(
        station=name, first=min(climate.days), last=max(climate.days), days=len(climate.days), degree_days=totals
    )


@routes.post("/weather-imports", HEAD_ENDS | ANALYSTS)
def import_weather(
    tx: Tx,
    upload: Upload,
    table: TableFormat,
    station: Annotated[str | None, Query(max_length=_MAX_NAME, description="As accounts name it")] = None,
    scale: Scale | None = None,
    dry_run: bool = False,
) -> WeatherImported:
    """A NOAA daily file. A day that is already stored takes the file's figure.

    A weather-normalized bill that was issued without degree days is replaced. No other bill changes.
    """
    source, read = Source(upload.path, upload.name, Hints(UTC, table)), []
    for source.path, _ in unpacked(upload.path, upload.name):
        read.append(read_weather(source, scale))
    found: dict[str, dict[date, Decimal]] = defaultdict(dict)
    for name, days in (entry for file in read for entry in file.stations.items()):
        found[name] |= days
    found = _named(found, station, upload.name)
    stored, counts, stations = lines.climates(tx, found), [0, 0, 0], []
    with tx.savepoint(keep=not dry_run):
        for name, days in found.items():
            before = stored[name].days if name in stored else {}
            news = [day for day, value in days.items() if before.get(day) != value]
            added = [day for day in news if day not in before]
            own = len(added), len(news) - len(added), len(days) - len(news)
            counts = [a + b for a, b in zip(counts, own, strict=True)]
            climate = Climate({**before, **days})
            stations.append(_station(name, climate))
            if news:
                _keep_weather(tx, name, climate, min(news))
            if added:
                _review_bills(tx, name, added)
    return WeatherImported(
        scale=read[0].scale,
        **dict(zip(("added", "changed", "unchanged"), counts, strict=True)),
        incomplete=sum(file.incomplete for file in read),
        bad_rows=source.bad_rows,
        problems=source.problems,
        stations=stations,
    )


def _named(found: dict[str, dict[date, Decimal]], station: str | None, file: str) -> dict[str, dict[date, Decimal]]:
    if not found:
        raise Refusal(f"{file} holds no table")
    if station and len(found) > 1 and station not in found:
        raise Refusal(f"{file} has several stations, and {station} is not one of them")
    if station:
        return {station: found.get(station) or next(iter(found.values()))}
    if not all(0 < len(name) <= _MAX_NAME for name in found):
        raise Refusal(f"{file} does not name its station; give it with --station")
    if len(found) > _MAX_STATIONS:
        raise TooLarge(f"{file} has more than {_MAX_STATIONS} stations; split it")
    return found


def _keep_weather(tx: Tx, station: str, climate: Climate, since: date) -> None:
    days = orjson.dumps({day.isoformat(): str(value) for day, value in sorted(climate.days.items())}).decode()
    tx.upsert(store.stations, [{"station": station, "days": days}])
    normals = {f"{month:02d}-{day:02d}": value for (month, day), value in climate.normals.items()}
    tx.publish(NormalsPublished(utility=tx.utility, station=station, degree_days=normals))
    periods = store.periods.c
    there = tx.select(store.schedule, station=station).with_only_columns(store.schedule.c.premises)
    history = tx.select(store.periods, periods.end > since, periods.premises.in_(there), account=store.HISTORY)
    request_reviews(
        tx, {row[0]: 0 for row in tx.rows(history.with_only_columns(periods.premises).distinct())}, "weather"
    )


def _review_bills(tx: Tx, station: str, added: list[date]) -> None:
    periods, first = store.periods.c, min(added)
    there = tx.select(store.schedule, station=station).with_only_columns(store.schedule.c.account)
    billed = tx.select(store.periods, periods.end > first, periods.start <= max(added), periods.account.in_(there))
    if not (accounts := [row[0] for row in tx.rows(billed.with_only_columns(periods.account).distinct())]):
        return
    normalized, since = lines.weather_rules(tx), midnight(first, tx.rules.zone)
    premises = {
        a.premises: since for a in tx.accounts(accounts).values() if any(t.schedule in normalized for t in a.terms)
    }
    request_reviews(tx, premises, "edit", "The weather for this period arrived after it was billed")


@routes.get("/weather-stations", STAFF)
def list_weather_stations(tx: Tx, paging: Paging) -> Page[Station]:
    def build(row: Row) -> Station:
        return _station(row.station, lines.climates(tx, [row.station])[row.station])

    return paging.page(tx, tx.select(store.stations), [store.stations.c.station], build)


@routes.get("/degree-days", STAFF)
def get_degree_days(tx: Tx, station: Annotated[str, Query(max_length=_MAX_NAME)], start: Day, end: Day) -> DegreeDays:
    """For [start, end). A figure is left out if more than a tenth of its days are missing."""
    if (climate := lines.climates(tx, [station]).get(station)) is None:
        raise NotFound(f"there is no weather for station {station!r}")
    if end <= start:
        raise Refusal("the end must come after the start")
    actual, normal = climate.totals(start, end)
    return DegreeDays(degree_days=actual, normal_degree_days=normal)


@routes.post("/heat-contents", CLERKS | ANALYSTS)
def set_heat_contents(
    tx: Tx, values: Annotated[list[HeatContent], Body(min_length=1, max_length=5000)]
) -> list[HeatContent]:
    """Each holds in its zone from its start until the next. Billed periods that it changes are billed again."""
    values = list({(value.zone, value.start): value for value in values}.values())
    tx.upsert(store.heat_contents, [value.model_dump() for value in values])
    since, periods = min(value.start for value in values), store.periods.c
    billed = tx.select(store.periods, periods.end > since, periods.heat_content.is_not(None))
    premises = {row[0] for row in tx.rows(billed.with_only_columns(periods.premises).distinct())}
    zones = {value.zone for value in values}
    reviews = {a.premises: midnight(since, tx.rules.zone) for a in tx.accounts_at(premises) if a.zone in zones}
    waiting = tx.rows(tx.select(store.exceptions, state="open", kind=Kind.WRONG_UNIT.value))
    reviews |= {row.premises: 0 for row in tx.fetch(store.meters.c.meter, (row.meter for row in waiting))}
    request_reviews(tx, reviews, "edit", "The heat content of the gas was corrected")
    return values


@routes.get("/heat-contents", STAFF)
def list_heat_contents(tx: Tx, paging: Paging) -> Page[HeatContent]:
    table = store.heat_contents

    def build(row: Row) -> HeatContent:
        return HeatContent(zone=row.zone, start=row.start, btu=row.btu)

    return paging.page(tx, tx.select(table), [table.c.zone, table.c.start], build)
