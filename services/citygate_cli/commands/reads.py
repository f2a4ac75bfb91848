"""`citygate reads` and `citygate usage`."""

import sys
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Unpack
from zoneinfo import ZoneInfo

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, progress, show, show_all
from citygate_console.client import Api

commands = typer.Typer()
reads = typer.Typer(name="reads", help="Inspect, import, enter and correct meter reads.", no_args_is_help=True)
usage = typer.Typer(name="usage", help="An account's usage by period.", no_args_is_help=True)
commands.add_typer(reads)
commands.add_typer(usage)

At = Annotated[str, typer.Option(metavar="TIME", help="A date, or a date and time; local unless it states a zone")]


def _moment(api: Api, text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time; write it as 2025-01-31 or 2025-01-31T14:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(api.get("")["time_zone"]))


@reads.command()
@options.unpacked
def inspect(
    file: options.File,
    dials: usage_files.Dials = None,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.Reading],
) -> None:
    """Show what a usage file holds. It needs no store, and nothing is kept."""
    with options.scratch() as api:
        found = api.upload("/usage-file-inspections", file, dials=dials, **reading)
    usage_files.tell_faults(found)
    if as_json:
        print_json(found)
        return
    periods = found.pop("periods")
    show({name: value for name, value in usage_files.without_faults(found).items() if value}, False)
    if periods:
        print_table(periods, ["start", "end", "quantity", "estimated"])


@reads.command("import")
@options.for_utility
@options.unpacked
def import_reads(
    api: Api,
    file: options.File,
    meter: Annotated[str | None, typer.Option(help="The meter that the file is for, if it names none")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, but store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.Reading],
) -> None:
    """Store a file's reads. Good rows are stored beside bad ones, and the exit status is then 1."""
    with progress("Importing", None):
        stored = api.upload("/read-imports", file, meter=meter, dry_run=dry_run, **reading)
        api.settle()
    usage_files.tell_faults(stored)
    show(stored if as_json else usage_files.without_faults(stored), as_json)
    if stored["bad_rows"]:
        raise typer.Exit(1)


@reads.command()
@options.for_utility
def add(
    api: Api, meter: str, at: At, value: Annotated[Decimal, options.number_option()], as_json: options.AsJson = False
) -> None:
    """Enter one register read."""
    api.get(f"/meters/{segment(meter)}")
    show(api.post("/reads", [{"meter": meter, "reads": [{"at": _moment(api, at), "value": value}]}]), as_json)


@reads.command("list")
@options.for_utility
def list_reads(
    api: Api,
    meter: str,
    since: Annotated[date | None, options.day_option()] = None,
    through: Annotated[date | None, options.day_option()] = None,
    limit: Annotated[int, typer.Option(min=1)] = 100,
    as_json: options.AsJson = False,
) -> None:
    """A meter's raw reads, newest first."""
    found = islice(api.items(f"/meters/{segment(meter)}/reads", since=since, through=through), limit)
    show_all(found, ["start", "at", "value", "unit", "quality", "tamper"], as_json, "No reads.")


@reads.command()
@options.for_utility
def edit(
    api: Api,
    meter: str,
    at: At,
    reason: Annotated[str, typer.Option()],
    value: Annotated[Decimal | None, options.number_option(help="The right value")] = None,
    discard: Annotated[bool, typer.Option("--discard", help="Do not use the read")] = False,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="For an interval")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Correct or discard a read. The raw read is kept, and periods that change are billed again."""
    if discard == (value is not None):
        raise typer.BadParameter("give either --value or --discard")
    order = given(at=_moment(api, at), start=start and _moment(api, start), value=value, reason=reason)
    show(api.post(f"/meters/{segment(meter)}/read-edits", order), as_json)


@reads.command()
@options.for_utility
def edits(api: Api, meter: str, as_json: options.AsJson = False) -> None:
    """Who changed a meter's reads, when and why."""
    columns = ["at", "action", "value", "made_by", "made_at", "reason"]
    show_all(api.items(f"/meters/{segment(meter)}/read-edits"), columns, as_json, "No edits.")


@reads.command()
@options.for_utility
def summary(api: Api, as_json: options.AsJson = False) -> None:
    """Reads arriving, periods due and closed, and open exceptions."""
    found = api.get("/metering-summary")
    if as_json:
        print_json(found)
        return
    due, closed = found.pop("due"), found.pop("closed")
    show(found, False)
    print_table(closed, ["day", "periods", "estimated"], "Closed in the last 30 days")
    print_table(due, ["day", "periods"], "Due in the next 30 days")


@usage.command("show")
@options.for_utility
def show_usage(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Usage by period, newest first."""
    columns = ["start", "end", "days", "quantity", "unit", "basis", "billed", "degree_days", "reason"]
    show_all(api.items(f"/accounts/{segment(account)}/usage"), columns, as_json, "No usage yet.")


@usage.command("green-button")
@options.for_utility
def green_button(api: Api, account: str) -> None:
    """Write the account's usage to standard output, as Green Button XML."""
    sys.stdout.write(api.download(f"/accounts/{segment(account)}/green-button").decode())


@usage.command("close")
@options.for_utility
def close_period(
    api: Api,
    account: str,
    to: Annotated[date, options.day_option("--to")],
    estimate: Annotated[bool, typer.Option("--estimate", help="Estimate what the reads do not cover")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Bill a period off the cycle, from where the last one ended."""
    closed = api.post(f"/accounts/{segment(account)}/periods", {"end": to, "estimate": estimate})
    show(
        closed if as_json else {name: closed[name] for name in ("start", "end", "quantity", "unit", "estimated")},
        as_json,
    )
