"""`citygate nominations` and `citygate interruptions`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Unpack

import typer

from citygate_api import Client, TableOptions, Upload, rating
from citygate_cli import options
from citygate_cli.output import print_json, say, show_all

commands = typer.Typer()
nominations = options.CommandGroup(commands, "nominations", "Daily nominations of transportation accounts.")
interruptions = options.CommandGroup(commands, "interruptions", "Days on which service was interrupted.")

On = Annotated[date, options.day_option("--on")]


def _print(recorded: rating.DaysRecorded, as_json: bool, verb: str = "Recorded") -> None:
    if as_json:
        print_json(recorded)
        return
    say(f"{verb} {recorded.days} days of {recorded.accounts} accounts.")
    if recorded.to_rebill:
        say(f"Already billed, so take these in with `citygate rebill`: {', '.join(recorded.to_rebill)}")


@nominations.for_utility("import")
@options.unpacked
def import_nominations(
    api: Client,
    file: options.File,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, and store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Store a table of account, day and quantity. One bad row refuses the whole file."""
    recorded = api.call(rating.import_nominations(Upload(file), TableOptions(**reading), dry_run))
    _print(recorded, as_json, "Would record" if dry_run else "Recorded")


@nominations.for_utility("set")
def set_nomination(
    api: Client,
    account: str,
    on: On,
    quantity: Annotated[Decimal, options.number_option()],
    as_json: options.AsJson = False,
) -> None:
    """Store one day's nomination, in the billing unit."""
    _print(
        api.call(rating.record_nominations([rating.Nomination(account=account, day=on, quantity=quantity)])), as_json
    )


@nominations.command("list")
@interruptions.command("list")
@options.for_utility
def list_gas_days(
    api: Client,
    account: str,
    since: Annotated[date | None, options.day_option("--from")] = None,
    as_json: options.AsJson = False,
) -> None:
    """An account's nominations and interruptions."""
    days = api.items(rating.list_gas_days(account, since))
    show_all(days, lambda day: (day.day, day.nominated, day.interrupted, day.allowed, day.used), as_json)


@interruptions.for_utility("record")
def record_interruption(
    api: Client,
    accounts: list[str],
    start: Annotated[date, options.day_option("--from")],
    end: Annotated[date, options.day_option("--to", help="The first day of full service again")],
    allowed: Annotated[Decimal | None, options.number_option(help="A day's; the firm demand, if left out")] = None,
    used: Annotated[Decimal | None, options.number_option(help="A day's, where no daily read shows it")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Record that these accounts were asked to stop, or to limit their use."""
    called = rating.Interruption(accounts=accounts, start=start, end=end, allowed=allowed, used=used)
    _print(api.call(rating.record_interruption(called)), as_json)


@interruptions.for_utility("withdraw")
def withdraw_interruption(api: Client, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Take back one day of interruption."""
    _print(api.call(rating.withdraw_interruption(account, on)), as_json, "Withdrew")
