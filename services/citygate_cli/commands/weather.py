"""`citygate weather` and `citygate heat-content`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Unpack

import typer

from citygate_api import Client, TableOptions, Upload, metering
from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.output import print_table, show, show_all

commands = typer.Typer()
weather = options.CommandGroup(commands, "weather", "Heating degree days, from NOAA daily files.")
heat = options.CommandGroup(commands, "heat-content", "Btu per cubic foot, by zone and date.")


def _station_columns(station: metering.Station) -> tuple[object, ...]:
    return station.station, station.first, station.last, station.days, station.degree_days


@weather.for_utility("import")
@options.unpacked
def import_weather(
    api: Client,
    file: options.File,
    station: Annotated[str | None, typer.Option(help="As accounts name it; the file's own if left out")] = None,
    scale: Annotated[Literal["f", "c", "tenths-c"] | None, typer.Option(help="If it is not found by itself")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, but store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Store a file of daily highs and lows. Good rows are stored beside bad ones, and the exit status is then 1."""
    stored = api.call(metering.import_weather(Upload(file), TableOptions(**reading), station, scale, dry_run))
    api.settle()
    usage_files.tell_faults(stored.bad_rows, stored.problems)
    show(stored, as_json, hiding=lambda stored: (stored.stations, stored.problems))
    if not as_json:
        print_table(stored.stations, _station_columns)
    if stored.bad_rows:
        raise typer.Exit(1)


@weather.for_utility()
def stations(api: Client, as_json: options.AsJson = False) -> None:
    """Each station's record, with its degree days by year."""
    show_all(api.items(metering.list_weather_stations()), _station_columns, as_json)


@weather.for_utility("degree-days")
def degree_days(
    api: Client,
    station: str,
    start: Annotated[date, options.day_option("--from")],
    end: Annotated[date, options.day_option("--to", help="The day after the last")],
    as_json: options.AsJson = False,
) -> None:
    """A period's actual and normal degree days."""
    show(api.call(metering.get_degree_days(station, start, end)), as_json)


@heat.for_utility("set")
def set_heat_content(
    api: Client,
    btu: Annotated[Decimal, options.number_option(help="Per cubic foot, such as 1037")],
    start: Annotated[date, options.day_option("--from")],
    zone: Annotated[str, typer.Option(help="Left out, it is for accounts with no zone")] = "",
    as_json: options.AsJson = False,
) -> None:
    """Set a zone's heat content from a date. Billed periods that it changes are billed again."""
    show(api.call(metering.set_heat_contents([metering.HeatContent(zone=zone, start=start, btu=btu)]))[0], as_json)


@heat.for_utility("list")
def list_heat_contents(api: Client, as_json: options.AsJson = False) -> None:
    """Every zone's values, oldest first."""
    show_all(api.items(metering.list_heat_contents()), lambda each: (each.zone, each.start, each.btu), as_json)
