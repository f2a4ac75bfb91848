"""`citygate autopay`, `citygate prepay` and `citygate methods`."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands.payments import Reason
from citygate_cli.options import given
from citygate_cli.output import show, show_all
from citygate_console.client import Api

commands = typer.Typer()
autopay = typer.Typer(name="autopay", help="Pay each bill on its due date.", no_args_is_help=True)
prepay = typer.Typer(name="prepay", help="Pay for a year ahead.", no_args_is_help=True)
methods = typer.Typer(name="methods", help="Saved cards and bank accounts.", no_args_is_help=True)
for group in (autopay, prepay, methods):
    commands.add_typer(group)

Received = Annotated[date | None, options.day_option("--received", help="When the written notice arrived")]
Note = Annotated[str | None, typer.Option(help="Who signed")]


def _path(account: str, rest: str) -> str:
    return f"/accounts/{segment(account)}/{rest}"


@autopay.command("show")
@options.for_utility
def show_auto_pay(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """The authorization, the next drafts and any failures."""
    show(api.get(_path(account, "auto-pay")), as_json)


@autopay.command()
@options.for_utility
def enroll(
    api: Api,
    account: str,
    method: Annotated[str, typer.Option(help="A saved method's id")],
    received: Received = None,
    note: Note = None,
    as_json: options.AsJson = False,
) -> None:
    """Record a written authorization, or change its method."""
    show(api.put(_path(account, "auto-pay"), given(method_id=method, received_on=received, note=note)), as_json)


@autopay.command()
@options.for_utility
def cancel(
    api: Api,
    account: str,
    received: Received = None,
    final_bill_only: Annotated[
        bool, typer.Option("--final-bill-only", help="Skip only the final bill's draft")
    ] = False,
    note: Note = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the customer's notice. If it misses the cut-off, one more payment is drafted."""
    notice = given(received_on=received, final_bill_only=final_bill_only, note=note)
    show(api.post(_path(account, "auto-pay/cancel"), notice), as_json)


@autopay.command()
@options.for_utility
def discontinue(api: Api, account: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """End it at once, as the Company."""
    show(api.post(_path(account, "auto-pay/discontinue"), {"reason": reason}), as_json)


@autopay.command()
@options.for_utility
def history(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Each authorization and notice, and who recorded it."""
    columns = ["action", "received_on", "received_by", "recorded_by", "method_id", "note"]
    show_all(api.items(_path(account, "auto-pay/authorizations")), columns, as_json)


@prepay.command("show")
@options.for_utility
def show_pre_pay(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """The quote, and how the account stands in the program."""
    show(api.get(_path(account, "pre-pay")), as_json)


@prepay.command()
@options.for_utility
def elect(
    api: Api,
    account: str,
    estimate: Annotated[Decimal | None, options.number_option(help="The Company's own estimate for the year")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the election. The credit is given when the amount shown has been paid."""
    show(api.post(_path(account, "pre-pay"), given(estimate=estimate)), as_json)


@prepay.command()
@options.for_utility
def leave(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Leave the program. What is left becomes a refund."""
    show(api.post(_path(account, "pre-pay/leave")), as_json)


@methods.command("list")
@options.for_utility
def list_methods(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """An account's saved methods."""
    columns = ["method_id", "label", "channel", "state", "usable_from", "cause"]
    show_all(api.items(_path(account, "payment-methods")), columns, as_json)


@methods.command("add-bank")
@options.for_utility
def add_bank(
    api: Api,
    account: str,
    routing_number: Annotated[str, typer.Option()],
    account_number: Annotated[str, typer.Option(prompt=True, hide_input=True, confirmation_prompt=True)],
    kind: Annotated[str, typer.Option(help="checking or savings")] = "checking",
    holder: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Save a bank account for drafts. Leave out its number to be asked for it unseen."""
    held = given(routing_number=routing_number, account_number=account_number, kind=kind, holder=holder)
    show(api.post(_path(account, "bank-accounts"), held), as_json)


@methods.command("add-token")
@options.for_utility
def add_token(api: Api, account: str, token: str, as_json: options.AsJson = False) -> None:
    """Save a method that the processor knows as pm_..."""
    show(api.post(_path(account, "payment-methods"), {"token": token}), as_json)


@methods.command("setup-page")
@options.for_utility
def setup_page(
    api: Api, account: str, return_url: Annotated[str, typer.Option()], as_json: options.AsJson = False
) -> None:
    """A link at which the customer gives a card or bank account to the processor."""
    show(api.post(_path(account, "payment-method-setups"), {"return_url": return_url}), as_json)


@methods.command()
@options.for_utility
def remove(api: Api, account: str, method: str, as_json: options.AsJson = False) -> None:
    """Forget a saved method."""
    show(api.delete(_path(account, f"payment-methods/{segment(method)}")), as_json)
