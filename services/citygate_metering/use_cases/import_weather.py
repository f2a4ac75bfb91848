"""Stores a file of daily weather, and has the history and the bills that lacked it reviewed."""

from collections import Counter, defaultdict
from datetime import UTC, date
from decimal import Decimal

from citygate_api import TableOptions, Upload
from citygate_api.metering.weather import MAX_STATION_NAME, WeatherImported
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.weather import Climate
from citygate_metering.formats.archives import unpacked
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.formats.weather_table import read_weather
from citygate_metering.store import weather
from citygate_metering.store.queries.periods import accounts_billed_during, premises_with_history
from citygate_metering.store.queries.weather import as_station, climates, weather_rules
from citygate_metering.use_cases.request_reviews import request_reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.messages.metering import NormalsPublished
from citygate_schemas.records.metering import TemperatureScale

_MAX_STATIONS = 100


def import_weather_file(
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
    stored, counts, stations = climates(tx, found), Counter[str](), []
    with tx.savepoint(keep=not dry_run):
        for name, days in found.items():
            before = stored[name].days if name in stored else {}
            news = [day for day, value in days.items() if before.get(day) != value]
            added = [day for day in news if day not in before]
            counts.update(added=len(added), changed=len(news) - len(added), unchanged=len(days) - len(news))
            climate = Climate({**before, **days})
            stations.append(as_station(name, climate))
            if news:
                _keep_weather(tx, name, climate, min(news))
            if added:
                _review_bills(tx, name, added)
    return WeatherImported(
        scale=read[0].scale,
        **counts,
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
    weather.save_climate(tx, station, climate)
    normals = {f"{month:02d}-{day:02d}": value for (month, day), value in climate.normals.items()}
    tx.publish(NormalsPublished(utility=tx.utility, station=station, degree_days=normals))
    request_reviews(tx, dict.fromkeys(premises_with_history(tx, station, since), 0), "weather")


def _review_bills(tx: Tx, station: str, added: list[date]) -> None:
    if not (accounts := accounts_billed_during(tx, station, min(added), max(added))):
        return
    normalized, since = weather_rules(tx), midnight(min(added), tx.rules.zone)
    premises = {
        a.premises: since for a in tx.accounts(accounts).values() if any(t.schedule in normalized for t in a.terms)
    }
    request_reviews(tx, premises, "edit", "The weather for this period arrived after it was billed")
