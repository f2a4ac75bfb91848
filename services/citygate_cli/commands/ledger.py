"""`citygate ledger`."""

import sys
from datetime import date
from typing import Annotated, Any

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands.payments import Amount, AnyAmount, Key, Reason
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, show, show_all
from citygate_console.client import Api

commands = typer.Typer()
ledger = typer.Typer(name="ledger", help="Balances, charges, arrangements, notices and reports.", no_args_is_help=True)
commands.add_typer(ledger)

Through = Annotated[date | None, options.day_option("--through")]
_AGES = ["current", "days_1_30", "days_31_60", "days_61_90", "over_90", "credits", "total"]


def _show_balance(balance: dict[str, Any], as_json: bool) -> None:
    show(balance if as_json else balance | {"open_items": None}, as_json)
    if not as_json:
        columns = ["reference", "kind", "billed_on", "due_date", "amount", "unpaid"]
        print_table(balance["open_items"], columns, empty="Nothing is owed.")


def _change(api: Api, account: str, what: str, as_json: bool, key: str | None = None, **fields: Any) -> None:
    _show_balance(api.post(f"/accounts/{segment(account)}/{what}", given(**fields), key=key), as_json)


@ledger.command()
@options.for_utility
def balance(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """An account's balance, standing and open items."""
    _show_balance(api.get(f"/accounts/{segment(account)}/balance"), as_json)


@ledger.command()
@options.for_utility
def activity(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """All that moved an account's balance."""
    lines = api.items(f"/accounts/{segment(account)}/activity")
    show_all(lines, ["entry_id", "date", "kind", "description", "amount", "balance"], as_json)


@ledger.command()
@options.for_utility
def statements(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """An account's statements."""
    columns = [
        "statement_id",
        "bill_date",
        "balance_forward",
        "current_charges",
        "amount_due",
        "due_date",
        "draft_amount",
    ]
    show_all(api.items(f"/accounts/{segment(account)}/statements"), columns, as_json)


@ledger.command()
@options.for_utility
def charge(
    api: Api,
    account: str,
    amount: Amount,
    description: Annotated[str, typer.Option()],
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Add a service call, a part or the like to the next bill."""
    _change(api, account, "charges", as_json, key, amount=amount, description=description)


@ledger.command()
@options.for_utility
def adjust(
    api: Api,
    account: str,
    amount: Amount,
    reason: Reason,
    corrects: Annotated[str | None, typer.Option(help="The reference of the open item that it corrects")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Raise the balance, or with a negative amount lower it."""
    _change(api, account, "adjustments", as_json, key, amount=amount, reason=reason, corrects=corrects)


@ledger.command("write-off")
@options.for_utility
def write_off(
    api: Api, account: str, reason: Reason, amount: AnyAmount = None, key: Key = None, as_json: options.AsJson = False
) -> None:
    """Give up collecting a balance."""
    _change(api, account, "write-offs", as_json, key, amount=amount, reason=reason)


@ledger.command()
@options.for_utility
def deposit(
    api: Api,
    account: str,
    amount: Amount,
    reason: str | None = None,
    reference: Annotated[str | None, typer.Option(help="The check's number")] = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Record a deposit received."""
    _change(api, account, "deposits", as_json, key, amount=amount, reason=reason, reference=reference)


@ledger.command("release-deposit")
@options.for_utility
def release_deposit(
    api: Api,
    account: str,
    to: Annotated[str, typer.Option(help="account, customer or utility")],
    amount: AnyAmount = None,
    reason: str | None = None,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Credit a deposit to the account, pay it back, or keep it."""
    _change(api, account, "deposits/release", as_json, key, to=to, amount=amount, reason=reason)


@ledger.command()
@options.for_utility
def arrange(
    api: Api,
    account: str,
    months: Annotated[int, typer.Option()],
    amount: AnyAmount = None,
    offer: Annotated[bool, typer.Option("--offer", help="Accept the offer that came with a budget settlement")] = False,
    key: Key = None,
    as_json: options.AsJson = False,
) -> None:
    """Spread what is past due over the next bills."""
    what = "arrangement-offer/accept" if offer else "arrangements"
    _change(api, account, what, as_json, key, months=months, amount=amount)


@ledger.command("past-due")
@options.for_utility
def past_due(api: Api, as_json: options.AsJson = False) -> None:
    """Accounts that are behind, the largest first."""
    columns = ["account", "balance", "past_due", "oldest_past_due_bill_date", "stage", "discontinue_on"]
    show_all(api.items("/past-due-accounts"), columns, as_json)


@ledger.command()
@options.for_utility
def notices(
    api: Api,
    account: Annotated[str | None, typer.Argument()] = None,
    on: Annotated[date | None, options.day_option("--on")] = None,
    as_json: options.AsJson = False,
) -> None:
    """An account's notices, or everyone's."""
    found = api.items(f"/accounts/{segment(account)}/notices") if account else api.items("/notices", day=on)
    wanted = (notice for notice in found if on is None or notice["day"] == str(on))
    show_all(wanted, ["account", "day", "subject", "text", "on_paper", "email"], as_json)


@ledger.command()
@options.for_utility
def paperless(
    api: Api,
    account: str,
    enabled: Annotated[bool | None, typer.Option("--on/--off")] = None,
    email: str | None = None,
    bounced: Annotated[str | None, typer.Option(metavar="EMAIL", help="Record that mail to it came back")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show or change whether an account gets e-bills."""
    path = f"/accounts/{segment(account)}"
    if bounced:
        api.post(f"{path}/email-bounces", {"email": bounced})
    if enabled is not None or email:
        api.put(f"{path}/paperless", given(enabled=enabled is not False, email=email))
    show(api.get(f"{path}/paperless"), as_json)


@ledger.command("trial-balance")
@options.for_utility
def trial_balance(api: Api, through: Through = None, as_json: options.AsJson = False) -> None:
    """The balance of each ledger account."""
    report = api.get("/trial-balance", through=through)
    if as_json:
        print_json(report)
    else:
        print_table([*report["lines"], report | {"gl_account": "Total"}], ["gl_account", "debit", "credit"])


@ledger.command()
@options.for_utility
def aging(
    api: Api, by_account: Annotated[bool, typer.Option("--by-account")] = False, as_json: options.AsJson = False
) -> None:
    """The receivable, by days past due."""
    if by_account:
        show_all(api.items("/aging/accounts"), ["account", *_AGES], as_json)
    else:
        show(api.get("/aging"), as_json)


@ledger.command("export-gl")
@options.for_utility
def export_gl(
    api: Api,
    since: Annotated[date | None, options.day_option("--since")] = None,
    through: Through = None,
    with_open_day: Annotated[bool, typer.Option("--with-open-day", help="Add today's, which may still change")] = False,
) -> None:
    """A balanced journal for each closed day, as CSV for the utility's accounting system."""
    from citygate_runtime.tables import write_csv

    lines = list(api.items("/general-ledger", since=since, through=through, with_open_day=with_open_day))
    write_csv(sys.stdout, ["date", "code", "gl_account", "debit", "credit"], lines)
