"""`citygate autopay`, `citygate prepay` and `citygate methods`."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_api import Client, payments
from citygate_cli import options
from citygate_cli.commands.payments import Reason
from citygate_cli.options import as_given
from citygate_cli.output import show, show_all

commands = typer.Typer()
autopay = options.CommandGroup(commands, "autopay", "Pay each bill on its due date.")
prepay = options.CommandGroup(commands, "prepay", "Pay for a year ahead.")
methods = options.CommandGroup(commands, "methods", "Saved cards and bank accounts.")

Received = Annotated[date | None, options.day_option("--received", help="When the written notice arrived")]
Note = Annotated[str | None, typer.Option(help="Who signed")]


@autopay.for_utility("show")
def show_auto_pay(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """The authorization, the next drafts and any failures."""
    show(api.call(payments.get_auto_pay(account)), as_json)


@autopay.for_utility()
def enroll(
    api: Client,
    account: str,
    method: Annotated[str, typer.Option(help="A saved method's id")],
    received: Received = None,
    note: Note = None,
    as_json: options.AsJson = False,
) -> None:
    """Record a written authorization, or change its method."""
    enrollment = as_given(payments.AutoPayEnrollment)(method_id=method, received_on=received, note=note)
    show(api.call(payments.enroll_in_auto_pay(account, enrollment)), as_json)


@autopay.for_utility()
def cancel(
    api: Client,
    account: str,
    received: Received = None,
    final_bill_only: Annotated[
        bool, typer.Option("--final-bill-only", help="Skip only the final bill's draft")
    ] = False,
    note: Note = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the customer's notice. If it misses the cut-off, one more payment is drafted."""
    notice = as_given(payments.AutoPayCancellation)(received_on=received, final_bill_only=final_bill_only, note=note)
    show(api.call(payments.cancel_auto_pay(account, notice)), as_json)


@autopay.for_utility()
def discontinue(api: Client, account: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """End it at once, as the Company."""
    show(api.call(payments.discontinue_auto_pay(account, payments.AutoPayEnd(reason=reason))), as_json)


@autopay.for_utility()
def history(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Each authorization and notice, and who recorded it."""
    found = api.items(payments.list_auto_pay_authorizations(account))
    show_all(found, lambda a: (a.action, a.received_on, a.received_by, a.recorded_by, a.method_id, a.note), as_json)


@prepay.for_utility("show")
def show_pre_pay(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """The quote, and how the account stands in the program."""
    show(api.call(payments.get_pre_pay(account)), as_json)


@prepay.for_utility()
def elect(
    api: Client,
    account: str,
    estimate: Annotated[Decimal | None, options.number_option(help="The Company's own estimate for the year")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the election. The credit is given when the amount shown has been paid."""
    show(api.call(payments.elect_pre_pay(account, payments.PrePayElection(estimate=estimate))), as_json)


@prepay.for_utility()
def leave(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Leave the program. What is left becomes a refund."""
    show(api.call(payments.leave_pre_pay(account)), as_json)


@methods.for_utility("list")
def list_methods(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """An account's saved methods."""
    found = api.items(payments.list_payment_methods(account))
    show_all(found, lambda m: (m.method_id, m.label, m.channel, m.state, m.usable_from, m.cause), as_json)


@methods.for_utility("add-bank")
def add_bank(
    api: Client,
    account: str,
    routing_number: Annotated[str, typer.Option()],
    account_number: Annotated[str, typer.Option(prompt=True, hide_input=True, confirmation_prompt=True)],
    kind: Annotated[str, typer.Option(help="checking or savings")] = "checking",
    holder: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Save a bank account for drafts. Leave out its number to be asked for it unseen."""
    new = payments.NewBankAccount(
        routing_number=routing_number, account_number=account_number, kind=kind, holder=holder
    )
    show(api.call(payments.save_bank_account(account, new)), as_json)


@methods.for_utility("add-token")
def add_token(api: Client, account: str, token: str, as_json: options.AsJson = False) -> None:
    """Save a method that the processor knows as pm_..."""
    show(api.call(payments.save_payment_method(account, payments.NewMethod(token=token))), as_json)


@methods.for_utility("setup-page")
def setup_page(
    api: Client, account: str, return_url: Annotated[str, typer.Option()], as_json: options.AsJson = False
) -> None:
    """A link at which the customer gives a card or bank account to the processor."""
    show(api.call(payments.start_payment_method_setup(account, payments.NewSetup(return_url=return_url))), as_json)


@methods.for_utility()
def remove(api: Client, account: str, method: str, as_json: options.AsJson = False) -> None:
    """Forget a saved method."""
    show(api.call(payments.remove_payment_method(account, method)), as_json)
