"""What a meter's count is read against: the weather, and the heat content of the gas."""

from collections import defaultdict
from datetime import UTC, date
from decimal import Decimal

import orjson

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.metering.weather import MAX_STATION_NAME, DegreeDays, HeatContent, Station, WeatherImported
from citygate_metering import lines, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.weather import Climate
from citygate_metering.formats.packing import unpacked
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.formats.weather_table import read_weather
from citygate_metering.ingest import request_reviews
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal, TooLarge
from citygate_schemas.fields import Day
from citygate_schemas.messages.metering import NormalsPublished
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind, TemperatureScale
from citygate_schemas.table_options import TableOptions

router = Router()

_MAX_STATIONS = 100


def _station(name: str, climate: Climate) -> Station:
    years: dict[str, Decimal] = defaultdict(Decimal)
    for day, value in sorted(climate.days.items()):
        years[str(day.year)] += value
    totals = {year: plain(total) for year, total in years.items()}
    return Station(
        station=name, first=min(climate.days), last=max(climate.days), days=len(climate.days), degree_days=totals
    )


@router.serve(contract.import_weather)
def import_weather(
    tx: Tx,
    upload: Upload,
    table: TableOptions,
    station: str | None = None,
    scale: TemperatureScale | None = None,
    dry_run: bool = False,
) -> WeatherImported:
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
    if not all(0 < len(name) <= MAX_STATION_NAME for name in found):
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


@router.serve(contract.list_weather_stations)
def list_weather_stations(tx: Tx, paging: Pager) -> Page[Station]:
    def build(row: Row) -> Station:
        return _station(row.station, lines.climates(tx, [row.station])[row.station])

    return paging.page(tx, tx.select(store.stations), [store.stations.c.station], build)


@router.serve(contract.get_degree_days)
def get_degree_days(tx: Tx, station: str, start: Day, end: Day) -> DegreeDays:
    if (climate := lines.climates(tx, [station]).get(station)) is None:
        raise NotFound(f"there is no weather for station {station!r}")
    if end <= start:
        raise Refusal("the end must come after the start")
    actual, normal = climate.totals(start, end)
    return DegreeDays(degree_days=actual, normal_degree_days=normal)


@router.serve(contract.set_heat_contents)
def set_heat_contents(tx: Tx, values: list[HeatContent]) -> list[HeatContent]:
    values = list({(value.zone, value.start): value for value in values}.values())
    tx.upsert(store.heat_contents, [value.model_dump() for value in values])
    since, periods = min(value.start for value in values), store.periods.c
    billed = tx.select(store.periods, periods.end > since, periods.heat_content.is_not(None))
    premises = {row[0] for row in tx.rows(billed.with_only_columns(periods.premises).distinct())}
    zones = {value.zone for value in values}
    reviews = {a.premises: midnight(since, tx.rules.zone) for a in tx.accounts_at(premises) if a.zone in zones}
    waiting = tx.rows(tx.select(store.exceptions, state="open", kind=ExceptionKind.WRONG_UNIT.value))
    reviews |= {row.premises: 0 for row in tx.fetch(store.meters.c.meter, (row.meter for row in waiting))}
    request_reviews(tx, reviews, "edit", "The heat content of the gas was corrected")
    return values


@router.serve(contract.list_heat_contents)
def list_heat_contents(tx: Tx, paging: Pager) -> Page[HeatContent]:
    table = store.heat_contents

    def build(row: Row) -> HeatContent:
        return HeatContent(zone=row.zone, start=row.start, btu=row.btu)

    return paging.page(tx, tx.select(table), [table.c.zone, table.c.start], build)
