"""Weather stations' degree days, and the heat content of the gas in each zone."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import lru_cache

import orjson

from citygate_api import Page
from citygate_api.metering.weather import HeatContent, Station
from citygate_metering.domain.weather import Climate
from citygate_metering.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.money import plain
from citygate_tariff.version import WeatherRule


def climates(tx: Tx, stations: Iterable[str]) -> dict[str, Climate]:
    return {row.station: _climate(row.days) for row in tx.fetch(tables.stations.c.station, filter(None, stations))}


@lru_cache(maxsize=32)
def _climate(days: str) -> Climate:
    return Climate({date.fromisoformat(day): Decimal(value) for day, value in orjson.loads(days).items()})


def weather_rules(tx: Tx) -> dict[str, WeatherRule]:
    """The weather normalization rule of each rate schedule that has one."""
    return {version.schedule: version.weather for version in tx.rate_book.versions if version.weather}


def page_of_stations(tx: Tx, paging: Pager) -> Page[Station]:
    query, order = tx.select(tables.stations), [tables.stations.c.station]
    return paging.page(tx, query, order, lambda row: as_station(row.station, _climate(row.days)))


def as_station(name: str, climate: Climate) -> Station:
    """A station's record as the API shows it, with its degree days by year."""
    years: dict[str, Decimal] = defaultdict(Decimal)
    for day, value in sorted(climate.days.items()):
        years[str(day.year)] += value
    totals = {year: plain(total) for year, total in years.items()}
    return Station(
        station=name, first=min(climate.days), last=max(climate.days), days=len(climate.days), degree_days=totals
    )


def page_of_heat_contents(tx: Tx, paging: Pager) -> Page[HeatContent]:
    table = tables.heat_contents
    order = [table.c.zone, table.c.start]
    return paging.page(
        tx, tx.select(table), order, lambda row: HeatContent(zone=row.zone, start=row.start, btu=row.btu)
    )
