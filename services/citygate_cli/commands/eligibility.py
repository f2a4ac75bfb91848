"""`citygate eligibility`."""

import sys
from datetime import date
from typing import Annotated

import typer

from citygate_api import Client, rating
from citygate_cli import options
from citygate_cli.output import json_fields, printable, show_all
from citygate_schemas.fields import names_of

commands = typer.Typer()


def _columns(r: rating.EligibilityReview) -> tuple[object, ...]:
    return r.account, r.schedule, r.status, r.annual_use, r.load_factor, r.instead, r.reasons, r.source


@commands.command()
@options.for_utility
def eligibility(
    api: Client,
    account: Annotated[str | None, typer.Argument(help="All, if left out")] = None,
    on: Annotated[date | None, options.day_option("--on", help="Review the year before this day")] = None,
    qualifying: Annotated[bool, typer.Option("--all", help="Also those that qualify")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV")] = False,
    as_json: options.AsJson = False,
) -> None:
    """The annual review: who no longer qualifies for their schedule, and for what instead."""
    if account:
        reviews = [api.call(rating.review_account_eligibility(account, on))]
    else:
        reviews = list(api.items(rating.review_eligibility(on, qualifying)))
    if as_csv:
        from citygate_runtime.tables import write_csv

        rows = (json_fields(each) | {"reasons": printable(each.reasons)} for each in reviews)
        write_csv(sys.stdout, names_of(_columns), rows)
    else:
        show_all(reviews, _columns, as_json, "No billed account falls short of its schedule.")
