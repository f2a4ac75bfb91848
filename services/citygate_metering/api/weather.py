"""What a meter's count is read against: the weather, and the heat content of the gas."""

from citygate_api import metering as contract
from citygate_api.metering.weather import DegreeDays
from citygate_metering.store.queries.weather import climates, page_of_heat_contents, page_of_stations
from citygate_metering.use_cases.import_weather import import_weather_file
from citygate_metering.use_cases.set_heat_contents import store_heat_contents
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.fields import Day

router = Router()
router.forward(contract.import_weather, import_weather_file)
router.forward(contract.list_weather_stations, page_of_stations)
router.forward(contract.set_heat_contents, store_heat_contents)
router.forward(contract.list_heat_contents, page_of_heat_contents)


@router.serve(contract.get_degree_days)
def get_degree_days(tx: Tx, station: str, start: Day, end: Day) -> DegreeDays:
    if (climate := climates(tx, [station]).get(station)) is None:
        raise NotFound(f"there is no weather for station {station!r}")
    if end <= start:
        raise Refusal("the end must come after the start")
    actual, normal = climate.totals(start, end)
    return DegreeDays(degree_days=actual, normal_degree_days=normal)
