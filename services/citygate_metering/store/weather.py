"""Saves weather stations' degree days, and heat contents."""

import orjson

from citygate_api.metering.weather import HeatContent
from citygate_metering.domain.weather import Climate
from citygate_metering.store import tables
from citygate_runtime.transaction import Tx


def save_climate(tx: Tx, station: str, climate: Climate) -> None:
    days = orjson.dumps({day.isoformat(): str(value) for day, value in sorted(climate.days.items())}).decode()
    tx.upsert(tables.stations, [{"station": station, "days": days}])


def save_heat_contents(tx: Tx, values: list[HeatContent]) -> None:
    tx.upsert(tables.heat_contents, [value.model_dump() for value in values])
