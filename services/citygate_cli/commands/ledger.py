"""`citygate ledger`."""

import sys
from datetime import date
from typing import Annotated

import typer

from citygate_api import Client, payments
from citygate_cli import options
from citygate_cli.commands.payments import Amount, AnyAmount, Key, Reason
from citygate_cli.options import as_given
from citygate_cli.output import json_fields, print_json, print_table, show, show_all
from citygate_console.reports.exports import aging_columns, journal_columns
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import names_of

commands = typer.Typer()
ledger = options.CommandGroup(commands, "ledger", "Balances, charges, arrangements, notices and reports.")

Through = Annotated[date | None, options.day_option("--through")]


def _show_balance(balance: payments.Balance, as_json: bool) -> None:
    show(balance, as_json, hiding=lambda balance: (balance.open_items,))
    if not as_json:
        print_table(
            balance.open_items,
            lambda item: (item.reference, item.kind, item.billed_on, item.due_date, item.amount, item.unpaid),
            empty="Nothing is owed.",
        )


@ledger.for_utility()
def balance(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """An account's balance, standing and open items."""
    _show_balance(api.call(payments.get_balance(account)), as_json)


@ledger.for_utility()
def activity(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """All that moved an account's balance."""
    lines = api.items(payments.list_account_activity(account))
    show_all(lines, lambda e: (e.entry_id, e.date, e.kind, e.description, e.amount, e.balance), as_json)


@ledger.for_utility()
def statements(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """An account's statements."""
    show_all(
        api.items(payments.list_statements(account)),
        lambda s: (
            s.statement_id,
            s.bill_date,
            s.balance_forward,
            s.current_charges,
            s.amount_due,
            s.due_date,
            s.draft_amount,
        ),
        as_json,
    )


@ledger.for_utility()
def charge(
    api: Client,
    account: str,
    amount: Amount,
    description: Annotated[str, typer.Option()],
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Add a service call, a part or the like to the next bill."""
    new = payments.NewCharge(amount=amount, description=description)
    _show_balance(api.call(payments.add_charge(account, new), key=key), as_json)


@ledger.for_utility()
def adjust(
    api: Client,
    account: str,
    amount: Amount,
    reason: Reason,
    corrects: Annotated[str | None, typer.Option(help="The reference of the open item that it corrects")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Raise the balance, or with a negative amount lower it."""
    new = payments.NewAdjustment(amount=amount, reason=reason, corrects=corrects)
    _show_balance(api.call(payments.adjust_balance(account, new), key=key), as_json)


@ledger.for_utility("write-off")
def write_off(
    api: Client,
    account: str,
    reason: Reason,
    amount: AnyAmount = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Give up collecting a balance."""
    new = payments.NewWriteOff(amount=amount, reason=reason)
    _show_balance(api.call(payments.write_off_balance(account, new), key=key), as_json)


@ledger.for_utility()
def deposit(
    api: Client,
    account: str,
    amount: Amount,
    reason: str | None = None,
    reference: Annotated[str | None, typer.Option(help="The check's number")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Record a deposit received."""
    new = as_given(payments.NewDeposit)(amount=amount, reason=reason, reference=reference)
    _show_balance(api.call(payments.take_deposit(account, new), key=key), as_json)


@ledger.for_utility("release-deposit")
def release_deposit(
    api: Client,
    account: str,
    to: Annotated[str, typer.Option(help="account, customer or utility")],
    amount: AnyAmount = None,
    reason: str | None = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Credit a deposit to the account, pay it back, or keep it."""
    release = as_given(payments.DepositRelease)(to=to, amount=amount, reason=reason)
    _show_balance(api.call(payments.release_deposit(account, release), key=key), as_json)


@ledger.for_utility()
def arrange(
    api: Client,
    account: str,
    months: Annotated[int, typer.Option()],
    amount: AnyAmount = None,
    offer: Annotated[bool, typer.Option("--offer", help="Accept the offer that came with a budget settlement")] = False,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Spread what is past due over the next bills."""
    if not offer:
        request = payments.make_arrangement(account, payments.NewArrangement(months=months, amount=amount))
    elif amount is None:
        request = payments.accept_arrangement_offer(account, payments.OfferAcceptance(months=months))
    else:
        raise Refusal("an offer has its own amount, so --amount does not go with --offer")
    _show_balance(api.call(request, key=key), as_json)


@ledger.for_utility("past-due")
def past_due(api: Client, as_json: options.AsJson = False) -> None:
    """Accounts that are behind, the largest first."""
    show_all(
        api.items(payments.list_past_due_accounts()),
        lambda a: (a.account, a.balance, a.past_due, a.oldest_past_due_bill_date, a.stage, a.discontinue_on),
        as_json,
    )


@ledger.for_utility()
def notices(
    api: Client,
    account: Annotated[str | None, typer.Argument()] = None,
    on: Annotated[date | None, options.day_option("--on")] = None,
    as_json: options.AsJson = False,
) -> None:
    """An account's notices, or everyone's."""
    found = api.items(payments.list_account_notices(account) if account else payments.list_notices(day=on))
    wanted = (notice for notice in found if on in (None, notice.day))
    show_all(wanted, lambda n: (n.account, n.day, n.subject, n.text, n.on_paper, n.email), as_json)


@ledger.for_utility()
def paperless(
    api: Client,
    account: str,
    enabled: Annotated[bool | None, typer.Option("--on/--off")] = None,
    email: str | None = None,
    bounced: Annotated[str | None, typer.Option(metavar="EMAIL", help="Record that mail to it came back")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show or change whether an account gets e-bills."""
    if bounced:
        api.call(payments.record_email_bounce(account, payments.Bounce(email=bounced)))
    if enabled is not None or email:
        api.call(payments.set_paperless(account, payments.PaperlessChoice(enabled=enabled is not False, email=email)))
    show(api.call(payments.get_paperless(account)), as_json)


@ledger.for_utility("trial-balance")
def trial_balance(api: Client, through: Through = None, as_json: options.AsJson = False) -> None:
    """The balance of each ledger account."""
    report = api.call(payments.get_trial_balance(through))
    if as_json:
        print_json(report)
    else:
        total = payments.GlBalance(gl_account="Total", debit=report.debit, credit=report.credit)
        print_table([*report.lines, total], lambda line: (line.gl_account, line.debit, line.credit))


@ledger.for_utility()
def aging(
    api: Client, by_account: Annotated[bool, typer.Option("--by-account")] = False, as_json: options.AsJson = False
) -> None:
    """The receivable, by days past due."""
    if by_account:
        show_all(api.items(payments.list_aging_by_account()), aging_columns, as_json)
    else:
        show(api.call(payments.get_aging()), as_json)


@ledger.for_utility("export-gl")
def export_gl(
    api: Client,
    since: Annotated[date | None, options.day_option("--since")] = None,
    through: Through = None,
    with_open_day: Annotated[bool, typer.Option("--with-open-day", help="Add today's, which may still change")] = False,
) -> None:
    """A balanced journal for each closed day, as CSV for the utility's accounting system."""
    from citygate_runtime.tables import write_csv

    lines = list(api.items(payments.list_general_ledger(since, through, with_open_day)))
    write_csv(sys.stdout, names_of(journal_columns), map(json_fields, lines))
