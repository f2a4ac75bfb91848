"""`citygate rebill`."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_api import Client, operations, rating
from citygate_cli import options
from citygate_cli.options import as_given
from citygate_cli.output import print_cells, print_json, progress, say
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, dollars

commands = typer.Typer()
rebill = options.CommandGroup(commands, "rebill", "Cancel bills, and bill their periods again.")

Reason = Annotated[str, typer.Option(help="Printed on the customer's statement")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing")]


@rebill.for_utility("bill")
def rebill_bill(
    api: Client,
    account: str,
    bill_id: Annotated[str, typer.Argument(metavar="BILL")],
    reason: Reason,
    usage: Annotated[Decimal | None, options.number_option(help="Corrected usage, in the bill's unit")] = None,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Replace one bill, by corrected usage or by the rates now on record."""
    done = api.call(rating.rebill_bill(account, bill_id, rating.Rebill(reason=reason, usage=usage), dry_run))
    if as_json:
        print_json(done)
        return
    rows = [
        (each.cancels, new.bill_id, new.start, new.end, new.usage, new.total, each.difference, new.make_up_days)
        for each in done.replacements
        if (new := each.bill)
    ]
    print_cells(["cancels", "bill_id", "start", "end", "usage", "total", "difference", "make_up_days"], rows)
    say(f"The account's charges {'would change' if dry_run else 'change'} by {dollars(done.difference)}.")


@rebill.for_utility("run")
def rebill_run(
    api: Client,
    start: Annotated[date, options.day_option("--from", help="Bills with service on or after this day")],
    reason: Reason,
    end: Annotated[date | None, options.day_option("--to", help="And before this day")] = None,
    schedule: str | None = None,
    account: Annotated[list[str] | None, typer.Option(help="Only this account; may be repeated")] = None,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Apply a retroactive rate: price a span of bills again, and replace those that change."""
    run = as_given(rating.RebillRun)(start=start, end=end, reason=reason, schedule=schedule, accounts=account)
    with progress("Pricing", None):
        done = api.call(rating.run_rebill(run, dry_run))
        api.settle()
    parked = [] if dry_run else [m for m in api.items(operations.list_parked("rating")) if m.topic == "rating-work"]
    if parked:
        causes = [f"{message.key}: {message.cause}" for message in parked[:20]]
        raise Refusal("the others are done, but these accounts' rebills are parked; see `citygate parked list`", causes)
    if as_json:
        print_json(done)
    elif dry_run:
        difference = dollars(done.difference or ZERO)
        say(f"{done.bills} bills of {done.accounts} accounts would change, by {difference}.")
        for problem in done.problems:
            say(f"Could not price {problem}")
    else:
        say(f"Priced the bills of {done.accounts} accounts again, and replaced those that changed.")
