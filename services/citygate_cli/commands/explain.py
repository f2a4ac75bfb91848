"""`citygate bills` and `citygate explain`."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Annotated

import typer

from citygate_api import Client, accounts, rating
from citygate_cli import options
from citygate_cli.output import print_cells, print_json, print_table, say, show_all
from citygate_schemas.errors import NotFound
from citygate_schemas.money import dollars, plain
from citygate_tariff import Explanation, PricedBill

commands = typer.Typer()

BillId = Annotated[str | None, typer.Argument(metavar="[BILL]", help="A bill's id; the latest, if left out")]
_PLACES = Decimal("1e-7")


@commands.command()
@options.for_utility
def bills(
    api: Client,
    account: str,
    cancelled: Annotated[bool, typer.Option("--cancelled", help="Also those no longer live")] = False,
    as_json: options.AsJson = False,
) -> None:
    """List an account's bills."""
    found = list(api.items(rating.list_account_bills(account, cancelled=cancelled)))
    if not found:
        api.call(accounts.get_account(account))
    show_all(
        found,
        lambda b: (b.bill_id, b.schedule, b.start, b.end, b.bill_date, b.usage, b.unit, b.total, b.estimated, b.live),
        as_json,
        "The account has no bills yet.",
    )


@commands.command()
@options.for_utility
def explain(
    api: Client,
    account: str,
    bill_id: BillId = None,
    line: Annotated[str | None, typer.Option(help="Only the lines with these words in their label")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Say why it differs from the bill before")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show the quantity, rate, days, rounding, version and tariff section behind each line of a bill."""
    if bill_id is None:
        bill_id = _latest_bill(api, account)
    if compare:
        _show_comparison(api.call(rating.compare_bill(account, bill_id)), as_json)
        return
    found = api.call(rating.explain_bill(account, bill_id))
    if line:
        if not (lines := [each for each in found.lines if line.casefold() in each.label.casefold()]):
            raise NotFound(f"the bill has no line {line!r}; it has {', '.join(each.label for each in found.lines)}")
        found.lines[:] = lines
    if as_json:
        print_json(found)
    else:
        bill = found.bill
        what = f"{bill.schedule}, {bill.start} to {bill.end}, {bill.usage} {bill.unit}"
        print_explanation(f"Bill {bill.bill_id}{'' if bill.live else ' (cancelled)'}: {what}", found)
        say(f"Priced again from its stored inputs, it {'is the same' if found.reproduced else 'DIFFERS'}.")


def _latest_bill(api: Client, account: str) -> str:
    latest = api.call(rating.list_account_bills(account, newest_first=True).page(1)).items
    if not latest:
        api.call(accounts.get_account(account))
        raise NotFound(f"account {account} has no bills")
    return latest[0].bill_id


def print_charges(title: str, bill: rating.Bill | PricedBill) -> None:
    print_cells(
        ["charge", "amount"], [*((line.label, line.amount) for line in bill.lines), ("Total", bill.total)], title
    )


def print_explanation(title: str, working: Explanation) -> None:
    months = _figure(working.months)
    say(f"{title}\n{working.days} days, billed as {months} month{'' if months == '1' else 's'}\n")
    for line in working.lines:
        by = _figure(line.rounding)
        rounding = f"{_figure(line.unrounded)} rounded half up, by {by}" if Decimal(by) else "no rounding"
        say(f"{line.label}: {dollars(line.amount)} ({rounding})")
        heading = None
        for step in line.steps:
            basis = "" if step.applies_by == "service_days" else f"by {step.applies_by.replace('_', ' ')}"
            span = f"{step.start} to {step.end}, {step.days} day{'' if step.days == 1 else 's'}"
            where = "; ".join(filter(None, [span, step.season, step.version, basis, step.source]))
            if where != heading:
                say(f"  {(heading := where)}")
            product = ""
            if step.quantity is not None and step.rate is not None:
                product = f"{_figure(step.quantity)} {step.unit} x {_figure(step.rate)} ="
            note = f"  ({step.note})" if step.note else ""
            say(f"    {step.name:<32}{product:>40} {_figure(step.amount):>13}{note}")
        say()
    say(f"Total: {dollars(working.total)}")
    print_remarks(working.notes, working.assumed)


def print_remarks(notes: Iterable[str], assumed: Iterable[str]) -> None:
    for remark in (*notes, *(f"It rests on an assumed figure. {figure}" for figure in assumed)):
        say(remark)


def _figure(value: Decimal) -> str:
    return f"{plain(value.quantize(_PLACES)):f}"


def _show_comparison(found: rating.BillComparison, as_json: bool) -> None:
    if as_json:
        print_json(found)
    elif found.previous is None:
        say("This is the account's first bill.")
    else:
        print_table(
            [found.previous, found.bill], lambda b: (b.bill_id, b.start, b.end, b.days, b.usage, b.unit, b.total)
        )
        causes = [(cause.kind, cause.amount, cause.text) for cause in found.causes]
        print_cells(["kind", "amount", "text"], [*causes, ("difference", found.difference, "")])
