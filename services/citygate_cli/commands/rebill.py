"""`citygate rebill`."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_cli import options
from citygate_cli.commands.explain import bill_path
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, progress, say
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars

commands = typer.Typer()
rebill = typer.Typer(name="rebill", help="Cancel bills, and bill their periods again.", no_args_is_help=True)
commands.add_typer(rebill)

Reason = Annotated[str, typer.Option(help="Printed on the customer's statement")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing")]


@rebill.command("bill")
@options.for_utility
def rebill_bill(
    api: Api,
    account: str,
    bill_id: Annotated[str, typer.Argument(metavar="BILL")],
    reason: Reason,
    usage: Annotated[Decimal | None, options.number_option(help="Corrected usage, in the bill's unit")] = None,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Replace one bill, by corrected usage or by the rates now on record."""
    done = api.post(f"{bill_path(api, account, bill_id)}/rebill", given(reason=reason, usage=usage), dry_run=dry_run)
    if as_json:
        print_json(done)
        return
    rows = [{**each["bill"], **each} for each in done["replacements"]]
    print_table(rows, ["cancels", "bill_id", "start", "end", "usage", "total", "difference", "make_up_days"])
    say(f"The account's charges {'would change' if dry_run else 'change'} by {dollars(Decimal(done['difference']))}.")


@rebill.command("run")
@options.for_utility
def rebill_run(
    api: Api,
    start: Annotated[date, options.day_option("--from", help="Bills with service on or after this day")],
    reason: Reason,
    end: Annotated[date | None, options.day_option("--to", help="And before this day")] = None,
    schedule: str | None = None,
    account: Annotated[list[str] | None, typer.Option(help="Only this account; may be repeated")] = None,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Apply a retroactive rate: price a span of bills again, and replace those that change."""
    run = given(start=start, end=end, reason=reason, schedule=schedule, accounts=account)
    with progress("Pricing", None):
        done = api.post("/rebills", run, dry_run=dry_run)
        api.settle()
    parked = [] if dry_run else [m for m in api.items("/services/rating/parked") if m["topic"] == "rating-work"]
    if parked:
        causes = [f"{message['key']}: {message['cause']}" for message in parked[:20]]
        raise Refusal("the others are done, but these accounts' rebills are parked; see `citygate parked list`", causes)
    if as_json:
        print_json(done)
    elif dry_run:
        difference = dollars(Decimal(done["difference"]))
        say(f"{done['bills']} bills of {done['accounts']} accounts would change, by {difference}.")
        for problem in done["problems"]:
            say(f"Could not price {problem}")
    else:
        say(f"Priced the bills of {done['accounts']} accounts again, and replaced those that changed.")
