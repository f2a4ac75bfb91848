"""`citygate utility` and `citygate day`."""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from citygate_console.cli import options
from citygate_console.cli.output import progress, show, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal

commands = typer.Typer()
utility = typer.Typer(name="utility", help="Load and list utilities.", no_args_is_help=True)
day = typer.Typer(name="day", help="Close business days.", no_args_is_help=True)
commands.add_typer(utility)
commands.add_typer(day)


@utility.command()
def load(
    source: Annotated[str, typer.Argument(help="A bundled utility, or a folder")],
    name: Annotated[str | None, typer.Option("--as", help="Its id, if not the folder's name")] = None,
    business_date: Annotated[date | None, options.day_option(help="The first open day, if not today")] = None,
    as_json: options.AsJson = False,
    data_dir: options.DataDir = options.DEFAULT_DATA_DIR,
    url: options.Url = None,
    api_key: options.ApiKey = None,
) -> None:
    """Add a utility, or load its changed folder. Makes the store if there is none."""
    from citygate_tariff import parse_utility, utility_files

    files = utility_files(source)
    parse_utility(files)
    with options.connect(data_dir, url, api_key, create=True) as root:
        api = root.of(name or Path(source).resolve().name)
        loaded = api.put("", {"files": files, "business_date": business_date})
        api.settle()
        if refused := [m["cause"] for m in api.items("/services/rating/parked") if m["topic"] == "utilities"]:
            raise Refusal("rating has parked the folder's tariffs; see `citygate parked list`", refused)
    show(loaded, as_json)


@utility.command("list")
@options.connected
def list_utilities(api: Api, as_json: options.AsJson = False) -> None:
    """The loaded utilities and their business dates."""
    show_all(api.items("/utilities"), ["utility", "name", "business_date", "schedules"], as_json)


@day.command()
@options.for_utility
def close(
    api: Api,
    through: Annotated[date | None, options.day_option(help="The last day to close, if not the open one")] = None,
    future: Annotated[bool, typer.Option("--future", help="Allow days that have not come yet")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Close the business day: bill its cycle, make its drafts, and note late accounts."""
    first = api.business_date()
    last = through or first
    if last > date.today() + timedelta(days=1) and not future:  # noqa: DTZ011
        raise Refusal(f"{last} has not come yet, and a closed day cannot be reopened; add --future if you mean it")
    with progress("Closing days", max((last - first).days + 1, 0)) as step:
        api.close_days(last, step)
    show(api.get(""), as_json)


@day.command("catch-up")
@options.connected
def catch_up(api: Api, only: options.AnyUtility = None, as_json: options.AsJson = False) -> None:
    """Close every day that is over in each utility's own time zone. Safe to run hourly, from many places."""
    for loaded in api.items("/utilities"):
        if only in (None, loaded["utility"]):
            yesterday = datetime.now(ZoneInfo(loaded["time_zone"])).date() - timedelta(days=1)
            api.of(loaded["utility"]).close_days(yesterday)
    show_all(api.items("/utilities"), ["utility", "business_date"], as_json)
