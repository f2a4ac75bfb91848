"""`citygate bills` and `citygate explain`."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Annotated, Any

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.output import print_json, print_table, say, show_all
from citygate_console.client import Api
from citygate_schemas.errors import NotFound
from citygate_schemas.money import dollars, plain

commands = typer.Typer()

BillId = Annotated[str | None, typer.Argument(metavar="[BILL]", help="A bill's id; the latest, if left out")]
_PLACES = Decimal("1e-7")


@commands.command()
@options.for_utility
def bills(
    api: Api,
    account: str,
    cancelled: Annotated[bool, typer.Option("--cancelled", help="Also those no longer live")] = False,
    as_json: options.AsJson = False,
) -> None:
    """List an account's bills."""
    found = list(api.items(f"/accounts/{segment(account)}/bills", cancelled=cancelled))
    if not found:
        api.get(f"/accounts/{segment(account)}")
    columns = ["bill_id", "schedule", "start", "end", "bill_date", "usage", "unit", "total", "estimated", "live"]
    show_all(found, columns, as_json, "The account has no bills yet.")


@commands.command()
@options.for_utility
def explain(
    api: Api,
    account: str,
    bill_id: BillId = None,
    line: Annotated[str | None, typer.Option(help="Only the lines with these words in their label")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Say why it differs from the bill before")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Show the quantity, rate, days, rounding, version and tariff section behind each line of a bill."""
    path = bill_path(api, account, bill_id)
    found = api.get(f"{path}/{'comparison' if compare else 'explanation'}")
    if line and not compare:
        labels = ", ".join(each["label"] for each in found["lines"])
        found["lines"] = [each for each in found["lines"] if line.casefold() in each["label"].casefold()]
        if not found["lines"]:
            raise NotFound(f"the bill has no line {line!r}; it has {labels}")
    if as_json:
        print_json(found)
    elif compare:
        _print_comparison(found)
    else:
        bill = found["bill"]
        what = f"{bill['schedule']}, {bill['start']} to {bill['end']}, {bill['usage']} {bill['unit']}"
        print_explanation(f"Bill {bill['bill_id']}{'' if bill['live'] else ' (cancelled)'}: {what}", found)
        say(f"Priced again from its stored inputs, it {'is the same' if found['reproduced'] else 'DIFFERS'}.")


def bill_path(api: Api, account: str, bill_id: str | None) -> str:
    path = f"/accounts/{segment(account)}/bills"
    if bill_id is None:
        latest = api.get(path, newest_first=True, limit=1)["items"]
        if not latest:
            api.get(f"/accounts/{segment(account)}")
            raise NotFound(f"account {account} has no bills")
        bill_id = latest[0]["bill_id"]
    return f"{path}/{segment(bill_id)}"


def print_explanation(title: str, working: Mapping[str, Any]) -> None:
    months = _figure(working["months"])
    say(f"{title}\n{working['days']} days, billed as {months} month{'' if months == '1' else 's'}\n")
    for line in working["lines"]:
        by = _figure(line["rounding"])
        rounding = f"{_figure(line['unrounded'])} rounded half up, by {by}" if Decimal(by) else "no rounding"
        say(f"{line['label']}: {dollars(Decimal(line['amount']))} ({rounding})")
        heading = None
        for step in line["steps"]:
            basis = "" if step["applies_by"] == "service_days" else f"by {step['applies_by'].replace('_', ' ')}"
            span = f"{step['start']} to {step['end']}, {step['days']} day{'' if step['days'] == 1 else 's'}"
            where = "; ".join(filter(None, [span, step["season"], step["version"], basis, step["source"]]))
            if where != heading:
                say(f"  {(heading := where)}")
            product = f"{_figure(step['quantity'])} {step['unit']} x {_figure(step['rate'])} =" if step["rate"] else ""
            note = f"  ({step['note']})" if step["note"] else ""
            say(f"    {step['name']:<32}{product:>40} {_figure(step['amount']):>13}{note}")
        say()
    say(f"Total: {dollars(Decimal(working['total']))}")
    print_remarks(working["notes"], working["assumed"])


def print_remarks(notes: Iterable[str], assumed: Iterable[str]) -> None:
    for remark in (*notes, *(f"It rests on an assumed figure. {figure}" for figure in assumed)):
        say(remark)


def _figure(text: str) -> str:
    return f"{plain(Decimal(text).quantize(_PLACES)):f}"


def _print_comparison(found: Mapping[str, Any]) -> None:
    if found["previous"] is None:
        say("This is the account's first bill.")
        return
    print_table([found["previous"], found["bill"]], ["bill_id", "start", "end", "days", "usage", "unit", "total"])
    print_table([*found["causes"], {"kind": "difference", "amount": found["difference"]}], ["kind", "amount", "text"])
