"""What a meter's count is read against: the weather, and the heat content of the gas."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field, StringConstraints

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import ANALYSTS, CLERKS, HEAD_ENDS, STAFF
from citygate_schemas.fields import Command, Day, Record
from citygate_schemas.records.metering import LEANEST_GAS, RICHEST_GAS, TemperatureScale
from citygate_schemas.table_options import TableOptions

MAX_STATION_NAME = 64


class Station(Record):
    station: str
    first: date
    last: date
    days: int
    degree_days: dict[str, Decimal] = Field(description="By calendar year, base 65 F")


class WeatherImported(Record):
    scale: TemperatureScale | None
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


_route = Routes("metering", "Metering")


@_route("POST", "/weather-imports", HEAD_ENDS | ANALYSTS)
def import_weather(
    upload: Upload,
    table: TableOptions,
    station: Annotated[str | None, Field(max_length=MAX_STATION_NAME, description="As accounts name it")] = None,
    scale: TemperatureScale | None = None,
    dry_run: bool = False,
) -> WeatherImported:
    """Store degree days from a NOAA daily file. A day that is already stored takes the file's figure.

    A weather-normalized bill that was issued without degree days is replaced. No other bill changes.
    """


@_route.paged("/weather-stations", STAFF)
def list_weather_stations() -> Page[Station]: ...


@_route("GET", "/degree-days", STAFF)
def get_degree_days(station: Annotated[str, Field(max_length=MAX_STATION_NAME)], start: Day, end: Day) -> DegreeDays:
    """Actual and normal degree days for [start, end). Each is left out if over a tenth of its days are missing."""


@_route("POST", "/heat-contents", CLERKS | ANALYSTS)
def set_heat_contents(values: Annotated[list[HeatContent], Field(min_length=1, max_length=5000)]) -> list[HeatContent]:
    """Set heat contents, each for its zone from its start until the next. Periods that change are billed again."""


@_route.paged("/heat-contents", STAFF)
def list_heat_contents() -> Page[HeatContent]: ...
