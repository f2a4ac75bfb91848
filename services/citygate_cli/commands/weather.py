"""`citygate weather` and `citygate heat-content`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.output import print_json, print_table, show, show_all
from citygate_console.client import Api

commands = typer.Typer()
weather = typer.Typer(name="weather", help="Heating degree days, from NOAA daily files.", no_args_is_help=True)
heat = typer.Typer(name="heat-content", help="Btu per cubic foot, by zone and date.", no_args_is_help=True)
commands.add_typer(weather)
commands.add_typer(heat)

_STATION_COLUMNS = ["station", "first", "last", "days", "degree_days"]


@weather.command("import")
@options.for_utility
def import_weather(
    api: Api,
    file: options.File,
    station: Annotated[str | None, typer.Option(help="As accounts name it; the file's own if left out")] = None,
    scale: Annotated[Literal["f", "c", "tenths-c"] | None, typer.Option(help="If it is not found by itself")] = None,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, but store nothing")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Store a file of daily highs and lows. Good rows are stored beside bad ones, and the exit status is then 1."""
    table = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    stored = api.upload("/weather-imports", file, station=station, scale=scale, dry_run=dry_run, **table)
    api.settle()
    usage_files.tell_faults(stored)
    if as_json:
        print_json(stored)
    else:
        stations = stored.pop("stations")
        show(usage_files.without_faults(stored), False)
        print_table(stations, _STATION_COLUMNS)
    if stored["bad_rows"]:
        raise typer.Exit(1)


@weather.command()
@options.for_utility
def stations(api: Api, as_json: options.AsJson = False) -> None:
    """Each station's record, with its degree days by year."""
    show_all(api.items("/weather-stations"), _STATION_COLUMNS, as_json)


@weather.command("degree-days")
@options.for_utility
def degree_days(
    api: Api,
    station: str,
    start: Annotated[date, options.day_option("--from")],
    end: Annotated[date, options.day_option("--to", help="The day after the last")],
    as_json: options.AsJson = False,
) -> None:
    """A period's actual and normal degree days."""
    show(api.get("/degree-days", station=station, start=start, end=end), as_json)


@heat.command("set")
@options.for_utility
def set_heat_content(
    api: Api,
    btu: Annotated[Decimal, options.number_option(help="Per cubic foot, such as 1037")],
    start: Annotated[date, options.day_option("--from")],
    zone: Annotated[str, typer.Option(help="Left out, it is for accounts with no zone")] = "",
    as_json: options.AsJson = False,
) -> None:
    """Set a zone's heat content from a date. Billed periods that it changes are billed again."""
    show(api.post("/heat-contents", [{"zone": zone, "start": start, "btu": btu}])[0], as_json)


@heat.command("list")
@options.for_utility
def list_heat_contents(api: Api, as_json: options.AsJson = False) -> None:
    """Every zone's values, oldest first."""
    show_all(api.items("/heat-contents"), ["zone", "start", "btu"], as_json)
