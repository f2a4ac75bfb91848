"""`citygate payments` and `citygate refunds`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Unpack, cast

import typer

from citygate_api import Client, TableOptions, Upload, payments
from citygate_cli import options
from citygate_cli.options import as_given
from citygate_cli.output import print_table, progress, show, show_all
from citygate_schemas.rules.payments import Tender as TenderKind

commands = typer.Typer()
group = options.CommandGroup(commands, "payments", "Take, import and correct payments.")
refunds = options.CommandGroup(commands, "refunds", "Refund credit balances.")

Amount = Annotated[Decimal, options.number_option("--amount")]
AnyAmount = Annotated[Decimal | None, options.number_option("--amount")]
Reason = Annotated[str, typer.Option()]
Tender = Annotated[str, typer.Option(help="cash, check, money_order, wire, third_party, card or bank_debit")]
Key = Annotated[str | None, typer.Option("--key", help="Repeating the command with the same key does it once")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would happen, and store nothing")]


@group.for_utility()
def take(
    api: Client,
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
    new = payments.NewPayment(
        account=account, amount=amount, tender=tender, paid_on=on, reference=reference, approved=approved
    )
    show(api.call(payments.take_payment(new), key=key), as_json)


@group.for_utility("import")
@options.unpacked
def import_payments(
    api: Client,
    file: options.File,
    tender: Tender = "check",
    total: Annotated[Decimal | None, options.number_option(help="Refuse the file unless it adds up to this")] = None,
    repeats: Annotated[
        payments.Repeats, typer.Option(help="For rows that look like payments already posted")
    ] = "refuse",
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Post a remittance file with columns account, amount, date, reference and tender."""
    table, usual = TableOptions(**reading), cast(TenderKind, tender)
    with progress("Posting", None):
        result = api.call(payments.import_remittance(Upload(file), table, dry_run, usual, total, repeats))
    show(result, as_json, hiding=lambda result: (result.rows,))
    if not as_json and (odd := [row for row in result.rows if dry_run or row.outcome != "posted"]):
        print_table(odd, lambda row: (row.line, row.account, row.amount, row.paid_on, row.reference, row.outcome))


@group.for_utility()
def collect(
    api: Client,
    account: str,
    amount: Amount,
    method: Annotated[str | None, typer.Option(help="A saved method's id")] = None,
    return_url: Annotated[str | None, typer.Option(help="In place of --method: make a payment page")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Charge a saved card or bank account now."""
    order = payments.PayNow(amount=amount, method_id=method, return_url=return_url)
    started = api.call(payments.pay_now(account, order), key=key)
    api.settle()
    show(api.call(payments.get_account_payment(account, started.payment_id)), as_json)


@group.for_utility("list")
def list_payments(
    api: Client,
    account: Annotated[str | None, typer.Argument()] = None,
    state: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """One account's payments, or everyone's."""
    everyones = payments.list_payments(cast(payments.PaymentState | None, state))
    found = api.items(payments.list_account_payments(account) if account else everyones)
    show_all(
        (payment for payment in found if state in (None, payment.state)),
        lambda p: (p.payment_id, p.account, p.paid_on, p.amount, p.tender, p.channel, p.state, p.reference, p.cause),
        as_json,
    )


@group.for_utility()
def suspense(api: Client, as_json: options.AsJson = False) -> None:
    """Money that matches no account."""
    found = api.items(payments.list_suspense())
    show_all(found, lambda p: (p.payment_id, p.paid_on, p.amount, p.tender, p.reference), as_json)


@group.for_utility()
def assign(api: Client, payment: str, account: str, reason: str | None = None, as_json: options.AsJson = False) -> None:
    """Move a payment out of suspense, or off the wrong account."""
    assignment = as_given(payments.Assignment)(account=account, reason=reason)
    show(api.call(payments.assign_payment(payment, assignment)), as_json)


@group.for_utility("return")
def return_payment(api: Client, payment: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Record that the bank returned a payment. The fee is charged."""
    show(api.call(payments.return_payment(payment, payments.PaymentCorrection(reason=reason))), as_json)


@group.for_utility()
def reverse(
    api: Client,
    payment: str,
    reason: Reason,
    deleted_at_bank: Annotated[bool, typer.Option("--deleted-at-bank", help="For a draft already in a file")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Undo a payment that was entered by mistake. There is no fee."""
    reversal = payments.Reversal(reason=reason, deleted_at_bank=deleted_at_bank)
    show(api.call(payments.reverse_payment(payment, reversal)), as_json)


@group.for_utility()
def summary(api: Client, as_json: options.AsJson = False) -> None:
    """Cash, arrears and the length of each queue."""
    show(api.call(payments.get_payments_summary()), as_json)


@group.for_utility()
def review(api: Client, as_json: options.AsJson = False) -> None:
    """Events and returns that did not match, and so moved no money."""
    show_all(
        api.items(payments.list_review_cases()), lambda c: (c.case_id, c.day, c.account, c.amount, c.cause), as_json
    )


@group.for_utility()
def resolve(
    api: Client,
    case: str,
    action: Annotated[str, typer.Argument(help="dismiss, post or cancel")],
    reason: Reason,
    account: str | None = None,
    amount: AnyAmount = None,
    as_json: options.AsJson = False,
) -> None:
    """Close a review case."""
    resolution = payments.CaseResolution(action=action, reason=reason, account=account, amount=amount)
    show(api.call(payments.resolve_review_case(case, resolution)), as_json)


@refunds.for_utility("list")
def list_refunds(
    api: Client,
    state: Annotated[str, typer.Option(help="due, sending, paid or cancelled")] = "due",
    overdue: Annotated[bool, typer.Option("--overdue", help="Only those past their deadline")] = False,
    as_json: options.AsJson = False,
) -> None:
    """The nearest deadline first."""
    found = api.items(payments.list_refunds(cast(payments.RefundState, state), overdue))
    show_all(found, lambda r: (r.refund_id, r.account, r.amount, r.held_until, r.due_by, r.reason), as_json)


@refunds.for_utility()
def request(api: Client, account: str, amount: AnyAmount = None, as_json: options.AsJson = False) -> None:
    """Record a customer's request for their credit balance."""
    show(api.call(payments.request_refund(account, payments.RefundRequest(amount=amount))), as_json)


@refunds.for_utility()
def issue(
    api: Client,
    refund: str,
    by: Annotated[str, typer.Option(help="check or processor")] = "check",
    reference: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Record the check, or send the money back through the processor."""
    show(api.call(payments.issue_refund(refund, payments.RefundIssue(by=by, reference=reference))), as_json)


@refunds.for_utility()
def cancel(api: Client, refund: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Leave the credit on the account."""
    show(api.call(payments.cancel_refund(refund, payments.RefundCancellation(reason=reason))), as_json)
