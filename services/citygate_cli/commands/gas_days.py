"""`citygate nominations` and `citygate interruptions`."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Unpack

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.options import given
from citygate_cli.output import print_json, say, show_all
from citygate_console.client import Api

commands = typer.Typer()
nominations = typer.Typer(
    name="nominations", help="Daily nominations of transportation accounts.", no_args_is_help=True
)
interruptions = typer.Typer(name="interruptions", help="Days on which service was interrupted.", no_args_is_help=True)
commands.add_typer(nominations)
commands.add_typer(interruptions)

On = Annotated[date, options.day_option("--on")]


def _print(recorded: Mapping[str, Any], as_json: bool, verb: str = "Recorded") -> None:
    if as_json:
        print_json(recorded)
        return
    say(f"{verb} {recorded['days']} days of {recorded['accounts']} accounts.")
    if recorded["to_rebill"]:
        say(f"Already billed, so take these in with `citygate rebill`: {', '.join(recorded['to_rebill'])}")


@nominations.command("import")
@options.for_utility
@options.unpacked
def import_nominations(
    api: Api,
    file: options.File,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, and store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Store a table of account, day and quantity. One bad row refuses the whole file."""
    recorded = api.upload("/nomination-imports", file, dry_run=dry_run, **reading)
    _print(recorded, as_json, "Would record" if dry_run else "Recorded")


@nominations.command("set")
@options.for_utility
def set_nomination(
    api: Api,
    account: str,
    on: On,
    quantity: Annotated[Decimal, options.number_option()],
    as_json: options.AsJson = False,
) -> None:
    """Store one day's nomination, in the billing unit."""
    _print(api.post("/nominations", [{"account": account, "day": on, "quantity": quantity}]), as_json)


@nominations.command("list")
@interruptions.command("list")
@options.for_utility
def list_gas_days(
    api: Api,
    account: str,
    since: Annotated[date | None, options.day_option("--from")] = None,
    as_json: options.AsJson = False,
) -> None:
    """An account's nominations and interruptions."""
    days = api.items(f"/accounts/{segment(account)}/gas-days", since=since)
    show_all(days, ["day", "nominated", "interrupted", "allowed", "used"], as_json)


@interruptions.command("record")
@options.for_utility
def record_interruption(
    api: Api,
    accounts: list[str],
    start: Annotated[date, options.day_option("--from")],
    end: Annotated[date, options.day_option("--to", help="The first day of full service again")],
    allowed: Annotated[Decimal | None, options.number_option(help="A day's; the firm demand, if left out")] = None,
    used: Annotated[Decimal | None, options.number_option(help="A day's, where no daily read shows it")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Record that these accounts were asked to stop, or to limit their use."""
    _print(
        api.post("/interruptions", given(accounts=accounts, start=start, end=end, allowed=allowed, used=used)), as_json
    )


@interruptions.command("withdraw")
@options.for_utility
def withdraw_interruption(api: Api, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Take back one day of interruption."""
    _print(api.delete(f"/accounts/{segment(account)}/interruptions/{on}"), as_json, "Withdrew")
