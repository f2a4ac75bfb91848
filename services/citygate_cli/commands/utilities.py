"""`citygate utility` and `citygate day`."""

import sys
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from citygate_api import Client, accounts, metering, rating
from citygate_cli import options
from citygate_cli.commands.tariff import tell_effects
from citygate_cli.output import progress, say, show, show_all
from citygate_schemas.errors import NotFound, Refusal
from citygate_tariff import RateBook, parse_utility, parse_versions, utility_files

_NONE_YET = "No utility is loaded; `citygate utility load enstar` loads a bundled one."
# A scheduled run must close every utility's days, whatever variables its shell happens to have.
OnlyUtility = Annotated[str | None, typer.Option("--utility", help="Only this utility; CITYGATE_UTILITY is not read")]

commands = typer.Typer()
utility = options.CommandGroup(commands, "utility", "Load and list utilities.")
day = options.CommandGroup(commands, "day", "Close business days.")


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
    from citygate_runtime.stores import UTILITY_ID

    files = utility_files(source)
    parse_utility(files)
    name = name or Path(source).resolve().name
    if not UTILITY_ID.fullmatch(name):
        raise Refusal(f"{name!r} cannot be an id; give one with --as, of up to 40 small letters, digits and hyphens")
    with options.connect(data_dir, url, api_key, create=True) as root:
        api = root.of(name)
        changes = _check_changes(api, files, "the folder was not loaded")
        loaded = api.call(accounts.load_utility(accounts.LoadUtility(files=files, business_date=business_date)))
        api.settle()
        if loaded.replaces:  # a bill run may have used one since the check
            _check_changes(api, files, "the folder's rules were loaded, but not its rates")
    show(loaded, as_json)
    if not as_json:
        tell_effects(changes)
        if loaded.not_in_folder:
            say("Versions that are not in the folder stay in force; `citygate tariff withdraw` takes one back.")


def _check_changes(api: Client, files: dict[str, str], outcome: str) -> list[rating.CheckedVersion]:
    """Has `rating` check the folder's versions that it does not hold as they stand."""
    try:
        held = RateBook.model_validate(api.call(rating.get_rate_book())).versions
    except NotFound:
        return []
    tariffs = {name: text for name, text in files.items() if name.startswith("tariffs/")}
    new = {name: text for name, text in tariffs.items() if parse_versions({name: text})[0] not in held}
    if not new:
        return []
    found = api.call(rating.check_tariff_versions(rating.TariffFiles(files=new)))
    if not found.ok:
        raise Refusal(outcome, [str(error) for error in found.errors])
    return found.versions


@utility.command("list")
@options.connected
def list_utilities(api: Client, as_json: options.AsJson = False) -> None:
    """The loaded utilities and their business dates."""
    loaded = api.items(accounts.list_utilities())
    show_all(loaded, lambda each: (each.utility, each.name, each.business_date, each.schedules), as_json, _NONE_YET)


@day.for_utility()
def close(
    api: Client,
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
    show(api.call(accounts.get_utility()), as_json)
    _tell_unbilled(api)


def _tell_unbilled(api: Client) -> None:
    """Warn of periods that cannot be billed. They fail neither the close nor the audit, so are easily missed."""
    with suppress(Refusal):  # the day is closed, even if metering cannot be asked
        if count := api.call(metering.summarize_metering()).open_exceptions.get(metering.ExceptionKind.CANNOT_BILL):
            periods = "1 period" if count == 1 else f"{count} periods"
            print(f"citygate: {periods} could not be billed; `citygate exceptions list` says why", file=sys.stderr)


@day.command("catch-up")
@options.connected
def catch_up(api: Client, only: OnlyUtility = None, as_json: options.AsJson = False) -> None:
    """Close every day that is over in each utility's own time zone. Safe to run hourly, from many places."""
    for loaded in api.items(accounts.list_utilities()):
        if not only or only == loaded.utility:
            yesterday = datetime.now(ZoneInfo(loaded.time_zone)).date() - timedelta(days=1)
            api.of(loaded.utility).close_days(yesterday)
    show_all(api.items(accounts.list_utilities()), lambda each: (each.utility, each.business_date), as_json, _NONE_YET)
