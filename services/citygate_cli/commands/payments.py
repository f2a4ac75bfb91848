"""`citygate payments` and `citygate refunds`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.options import given
from citygate_cli.output import print_table, progress, show, show_all
from citygate_console.client import Api

commands = typer.Typer()
payments = typer.Typer(name="payments", help="Take, import and correct payments.", no_args_is_help=True)
refunds = typer.Typer(name="refunds", help="Refund credit balances.", no_args_is_help=True)
commands.add_typer(payments)
commands.add_typer(refunds)

Amount = Annotated[Decimal, options.number_option("--amount")]
AnyAmount = Annotated[Decimal | None, options.number_option("--amount")]
Reason = Annotated[str, typer.Option()]
Tender = Annotated[str, typer.Option(help="cash, check, money_order, wire, third_party, card or bank_debit")]
Key = Annotated[str | None, typer.Option("--key", help="Repeating the command with the same key does it once")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and store nothing")]

_PAYMENT = ["payment_id", "account", "paid_on", "amount", "tender", "channel", "state", "reference", "cause"]


@payments.command()
@options.for_utility
def take(
    api: Api,
    account: str,
    amount: Amount,
    tender: Tender = "check",
    on: Annotated[date | None, options.day_option("--on", help="When it was paid, if before today")] = None,
    reference: str | None = None,
    approved: Annotated[bool, typer.Option("--approved", help="Accept it despite a removal from auto-pay")] = False,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Record money received."""
    payment = given(account=account, amount=amount, tender=tender, paid_on=on, reference=reference, approved=approved)
    show(api.post("/payments", payment, key=key), as_json)


@payments.command("import")
@options.for_utility
def import_payments(
    api: Api,
    file: options.File,
    tender: Tender = "check",
    total: Annotated[Decimal | None, options.number_option(help="Refuse the file unless it adds up to this")] = None,
    repeats: Annotated[
        Literal["refuse", "skip", "post"], typer.Option(help="For rows that look like payments already posted")
    ] = "refuse",
    dry_run: DryRun = False,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Post a remittance file with columns account, amount, date, reference and tender."""
    layout = {"date_order": date_order, "decimal": decimal, "encoding": encoding}
    with progress("Posting", None):
        result = api.upload(
            "/remittances", file, tender=tender, total=total, repeats=repeats, dry_run=dry_run, **layout
        )
    show(result if as_json else result | {"rows": None}, as_json)
    if not as_json and (odd := [row for row in result["rows"] if dry_run or row["outcome"] != "posted"]):
        print_table(odd, ["line", "account", "amount", "paid_on", "reference", "outcome"])


@payments.command()
@options.for_utility
def collect(
    api: Api,
    account: str,
    amount: Amount,
    method: Annotated[str | None, typer.Option(help="A saved method's id")] = None,
    return_url: Annotated[str | None, typer.Option(help="In place of --method: make a payment page")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Charge a saved card or bank account now."""
    path = f"/accounts/{segment(account)}/payments"
    started = api.post(path, given(amount=amount, method_id=method, return_url=return_url), key=key)
    api.settle()
    show(api.get(f"{path}/{segment(started['payment_id'])}"), as_json)


@payments.command("list")
@options.for_utility
def list_payments(
    api: Api,
    account: Annotated[str | None, typer.Argument()] = None,
    state: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """One account's payments, or everyone's."""
    found = api.items(f"/accounts/{segment(account)}/payments") if account else api.items("/payments", state=state)
    show_all((payment for payment in found if state in (None, payment["state"])), _PAYMENT, as_json)


@payments.command()
@options.for_utility
def suspense(api: Api, as_json: options.AsJson = False) -> None:
    """Money that matches no account."""
    show_all(api.items("/suspense"), ["payment_id", "paid_on", "amount", "tender", "reference"], as_json)


@payments.command()
@options.for_utility
def assign(api: Api, payment: str, account: str, reason: str | None = None, as_json: options.AsJson = False) -> None:
    """Move a payment out of suspense, or off the wrong account."""
    show(api.post(f"/payments/{segment(payment)}/assign", given(account=account, reason=reason)), as_json)


@payments.command("return")
@options.for_utility
def return_payment(api: Api, payment: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Record that the bank returned a payment. The fee is charged."""
    show(api.post(f"/payments/{segment(payment)}/return", {"reason": reason}), as_json)


@payments.command()
@options.for_utility
def reverse(
    api: Api,
    payment: str,
    reason: Reason,
    deleted_at_bank: Annotated[bool, typer.Option("--deleted-at-bank", help="For a draft already in a file")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Undo a payment that was entered by mistake. There is no fee."""
    show(
        api.post(f"/payments/{segment(payment)}/reverse", {"reason": reason, "deleted_at_bank": deleted_at_bank}),
        as_json,
    )


@payments.command()
@options.for_utility
def summary(api: Api, as_json: options.AsJson = False) -> None:
    """Cash, arrears and the length of each queue."""
    show(api.get("/payments-summary"), as_json)


@payments.command()
@options.for_utility
def review(api: Api, as_json: options.AsJson = False) -> None:
    """Events and returns that did not match, and so moved no money."""
    show_all(api.items("/review-cases"), ["case_id", "day", "account", "amount", "cause"], as_json)


@payments.command()
@options.for_utility
def resolve(
    api: Api,
    case: str,
    action: Annotated[str, typer.Argument(help="dismiss, post or cancel")],
    reason: Reason,
    account: str | None = None,
    amount: AnyAmount = None,
    as_json: options.AsJson = False,
) -> None:
    """Close a review case."""
    resolution = given(action=action, reason=reason, account=account, amount=amount)
    show(api.post(f"/review-cases/{segment(case)}/resolve", resolution), as_json)


@refunds.command("list")
@options.for_utility
def list_refunds(
    api: Api,
    state: Annotated[str, typer.Option(help="due, sending, paid or cancelled")] = "due",
    overdue: Annotated[bool, typer.Option("--overdue", help="Only those past their deadline")] = False,
    as_json: options.AsJson = False,
) -> None:
    """The nearest deadline first."""
    found = api.items("/refunds", state=state, overdue=overdue)
    show_all(found, ["refund_id", "account", "amount", "held_until", "due_by", "reason"], as_json)


@refunds.command()
@options.for_utility
def request(api: Api, account: str, amount: AnyAmount = None, as_json: options.AsJson = False) -> None:
    """Record a customer's request for their credit balance."""
    show(api.post(f"/accounts/{segment(account)}/refunds", given(amount=amount)), as_json)


@refunds.command()
@options.for_utility
def issue(
    api: Api,
    refund: str,
    by: Annotated[str, typer.Option(help="check or processor")] = "check",
    reference: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the check, or send the money back through the processor."""
    show(api.post(f"/refunds/{segment(refund)}/issue", given(by=by, reference=reference)), as_json)


@refunds.command()
@options.for_utility
def cancel(api: Api, refund: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Leave the credit on the account."""
    show(api.post(f"/refunds/{segment(refund)}/cancel", {"reason": reason}), as_json)
