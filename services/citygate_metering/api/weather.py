"""What a meter's count is read against: the weather, and the heat content of the gas."""

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.metering.weather import DegreeDays, HeatContent, Station, WeatherImported
from citygate_metering.store.queries.weather import climates, page_of_heat_contents, page_of_stations
from citygate_metering.use_cases.import_weather import import_weather_file
from citygate_metering.use_cases.set_heat_contents import store_heat_contents
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.fields import Day
from citygate_schemas.records.metering import TemperatureScale
from citygate_schemas.table_options import TableOptions

router = Router()


@router.serve(contract.import_weather)
def import_weather(
    tx: Tx,
    upload: Upload,
    table: TableOptions,
    station: str | None = None,
    scale: TemperatureScale | None = None,
    dry_run: bool = False,
) -> WeatherImported:
    return import_weather_file(tx, upload, table=table, station=station, scale=scale, dry_run=dry_run)


@router.serve(contract.list_weather_stations)
def list_weather_stations(tx: Tx, paging: Pager) -> Page[Station]:
    return page_of_stations(tx, paging)


@router.serve(contract.get_degree_days)
def get_degree_days(tx: Tx, station: str, start: Day, end: Day) -> DegreeDays:
    if (climate := climates(tx, [station]).get(station)) is None:
        raise NotFound(f"there is no weather for station {station!r}")
    if end <= start:
        raise Refusal("the end must come after the start")
    actual, normal = climate.totals(start, end)
    return DegreeDays(degree_days=actual, normal_degree_days=normal)


@router.serve(contract.set_heat_contents)
def set_heat_contents(tx: Tx, values: list[HeatContent]) -> list[HeatContent]:
    return store_heat_contents(tx, values)


@router.serve(contract.list_heat_contents)
def list_heat_contents(tx: Tx, paging: Pager) -> Page[HeatContent]:
    return page_of_heat_contents(tx, paging)
