"""`citygate eligibility`."""

import sys
from datetime import date
from typing import Annotated

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.output import printable, show_all
from citygate_console.client import Api

commands = typer.Typer()
_COLUMNS = ["account", "schedule", "status", "annual_use", "load_factor", "instead", "reasons", "source"]


@commands.command()
@options.for_utility
def eligibility(
    api: Api,
    account: Annotated[str | None, typer.Argument(help="All, if left out")] = None,
    on: Annotated[date | None, options.day_option("--on", help="Review the year before this day")] = None,
    qualifying: Annotated[bool, typer.Option("--all", help="Also those that qualify")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV")] = False,
    as_json: options.AsJson = False,
) -> None:
    """The annual review: who no longer qualifies for their schedule, and for what instead."""
    if account:
        reviews = [api.get(f"/accounts/{segment(account)}/eligibility", on=on)]
    else:
        reviews = list(api.items("/eligibility", on=on, qualifying=qualifying))
    if as_csv:
        from citygate_runtime.tables import write_csv

        write_csv(sys.stdout, _COLUMNS, (each | {"reasons": printable(each["reasons"])} for each in reviews))
    else:
        show_all(reviews, _COLUMNS, as_json, "No billed account falls short of its schedule.")
