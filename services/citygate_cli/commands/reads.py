"""`citygate reads` and `citygate usage`."""

import sys
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Annotated, Unpack
from zoneinfo import ZoneInfo

import typer

from citygate_api import Client, Upload, accounts, metering
from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.output import json_fields, print_json, print_table, progress, show, show_all, show_fields
from citygate_schemas.messages.metering import Read

commands = typer.Typer()
reads = options.CommandGroup(commands, "reads", "Inspect, import, enter and correct meter reads.")
usage = options.CommandGroup(commands, "usage", "An account's usage by period.")

At = Annotated[str, typer.Option(metavar="TIME", help="A date, or a date and time; local unless it states a zone")]


def _moment(api: Client, text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time; write it as 2025-01-31 or 2025-01-31T14:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(api.call(accounts.get_utility()).time_zone))


@reads.command()
@options.unpacked
def inspect(
    file: options.File,
    dials: usage_files.Dials = None,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.UsageFormat],
) -> None:
    """Show what a usage file holds. It needs no store, and nothing is kept."""
    how = usage_files.options_of(reading)
    with options.scratch() as api:
        found = api.call(metering.inspect_usage_file(Upload(file), how, reading["file_meter"], dials))
    usage_files.tell_faults(found.bad_rows, found.problems, found.warnings)
    if as_json:
        print_json(found)
        return
    facts = json_fields(found, without=lambda found: (found.periods, found.problems, found.warnings))
    show_fields({name: value for name, value in facts.items() if value})
    if found.periods:
        print_table(found.periods, lambda period: (period.start, period.end, period.quantity, period.estimated))


@reads.for_utility("import")
@options.unpacked
def import_reads(
    api: Client,
    file: options.File,
    meter: Annotated[str | None, typer.Option(help="The meter that the file is for, if it names none")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Count, but store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.UsageFormat],
) -> None:
    """Store a file's reads. Good rows are stored beside bad ones, and the exit status is then 1."""
    how = usage_files.options_of(reading)
    with progress("Importing", None):
        stored = api.call(metering.import_reads(Upload(file), how, meter, reading["file_meter"], dry_run))
        api.settle()
    usage_files.tell_faults(stored.bad_rows, stored.problems, stored.warnings)
    show(stored, as_json, hiding=lambda stored: (stored.problems, stored.warnings))
    if stored.bad_rows:
        raise typer.Exit(1)


@reads.for_utility()
def add(
    api: Client, meter: str, at: At, value: Annotated[Decimal, options.number_option()], as_json: options.AsJson = False
) -> None:
    """Enter one register read."""
    api.call(metering.get_meter(meter))
    taken = metering.MeterReads(meter=meter, reads=[Read(at=_moment(api, at), value=value)])
    show(api.call(metering.post_reads([taken])), as_json)


@reads.for_utility("list")
def list_reads(
    api: Client,
    meter: str,
    since: Annotated[date | None, options.day_option()] = None,
    through: Annotated[date | None, options.day_option()] = None,
    limit: Annotated[int, typer.Option(min=1)] = 100,
    as_json: options.AsJson = False,
) -> None:
    """A meter's raw reads, newest first."""
    found = islice(api.items(metering.list_reads(meter, since, through)), limit)
    show_all(found, lambda r: (r.start, r.at, r.value, r.unit, r.quality, r.tamper), as_json, "No reads.")


@reads.for_utility()
def edit(
    api: Client,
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
    order = metering.EditRead(at=_moment(api, at), start=start and _moment(api, start), value=value, reason=reason)
    show(api.call(metering.edit_read(meter, order)), as_json)


@reads.for_utility()
def edits(api: Client, meter: str, as_json: options.AsJson = False) -> None:
    """Who changed a meter's reads, when and why."""
    found = api.items(metering.list_read_edits(meter))
    show_all(found, lambda e: (e.at, e.action, e.value, e.made_by, e.made_at, e.reason), as_json, "No edits.")


@reads.for_utility()
def summary(api: Client, as_json: options.AsJson = False) -> None:
    """Reads arriving, periods due and closed, and open exceptions."""
    found = api.call(metering.summarize_metering())
    show(found, as_json, hiding=lambda found: (found.due, found.closed))
    if not as_json:
        print_table(found.closed, lambda day: (day.day, day.periods, day.estimated), "Closed in the last 30 days")
        print_table(found.due, lambda day: (day.day, day.periods), "Due in the next 30 days")


@usage.for_utility("show")
def show_usage(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Usage by period, newest first."""
    show_all(
        api.items(metering.list_usage(account)),
        lambda p: (p.start, p.end, p.days, p.quantity, p.unit, p.basis, p.billed, p.degree_days, p.reason),
        as_json,
        "No usage yet.",
    )


@usage.for_utility("green-button")
def green_button(api: Client, account: str) -> None:
    """Write the account's usage to standard output, as Green Button XML."""
    sys.stdout.write(api.download(metering.export_green_button(account)).decode())


@usage.for_utility("close")
def close_period(
    api: Client,
    account: str,
    to: Annotated[date, options.day_option("--to")],
    estimate: Annotated[bool, typer.Option("--estimate", help="Estimate what the reads do not cover")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Bill a period off the cycle, from where the last one ended."""
    closed = api.call(metering.close_period(account, metering.ClosePeriod(end=to, estimate=estimate)))
    if as_json:
        print_json(closed)
    else:
        period = {"start": closed.start, "end": closed.end, "quantity": closed.quantity, "unit": closed.unit}
        show_fields({**period, "estimated": closed.estimated})
