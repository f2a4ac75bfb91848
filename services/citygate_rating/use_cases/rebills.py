"""Cancels and rebills: one bill, or every bill that a retroactive rate touches."""

from collections.abc import Iterator
from decimal import Decimal

from citygate_api.rating import RebillPreview, RebillRun
from citygate_rating.domain.account_bills import Issuance
from citygate_rating.messages import RebillOrdered
from citygate_rating.store.queries.accounts import account_bills
from citygate_rating.store.queries.bills import accounts_billed, get_bill
from citygate_rating.use_cases.billing import publish_bills
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO

_MAX_PROBLEMS = 10


def rebill_bill(
    tx: Tx, *, account: str, bill_id: str, reason: str, usage: Decimal | None, dry_run: bool
) -> list[Issuance]:
    """Replace one bill, then any whose yearly minimum it changes."""
    number = get_bill(tx, account, bill_id).issued.number
    bills = account_bills(tx, [account])[account]
    bills.rebill(number, tx.today, reason, usage)
    if not dry_run:
        publish_bills(tx, [(account, bills, tx.correlation)])
    return bills.changes


def start_run(tx: Tx, run: RebillRun) -> RebillPreview:
    """Order a rebill of each account that the run touches. `rebill_accounts` does the work later."""
    count, what = 0, run.model_dump(exclude={"accounts"})
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account in accounts:
            tx.publish(RebillOrdered(utility=tx.utility, account=account, **what))
    return RebillPreview(dry_run=False, accounts=count)


def rebill_accounts(tx: Tx, orders: list[RebillOrdered]) -> None:
    loaded = account_bills(tx, [order.account for order in orders])
    for order in orders:
        try:
            loaded[order.account].rebill_changed(order.start, order.end, order.schedule, tx.today, order.reason)
        except Refusal as refusal:
            tx.hold(order, refusal)
    if not tx.held:
        publish_bills(tx, [(order.account, loaded[order.account], order.correlation) for order in orders])


def preview_run(tx: Tx, run: RebillRun) -> RebillPreview:
    """Price a run's bills again, and count what would change. Nothing is stored."""
    count = changed = 0
    difference: Decimal = ZERO
    problems: list[str] = []
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account, bills in account_bills(tx, accounts).items():
            try:
                bills.rebill_changed(run.start, run.end, run.schedule, tx.today, run.reason)
            except Refusal as refusal:
                problems = [*problems, f"{account}: {refusal}"][:_MAX_PROBLEMS]
                continue
            changed += len(bills.changes)
            difference += sum(change.net for change in bills.changes)
    return RebillPreview(dry_run=True, accounts=count, bills=changed, difference=difference, problems=problems)


def _accounts(tx: Tx, run: RebillRun) -> Iterator[list[str]]:
    if run.schedule:
        tx.rate_book.timeline(run.schedule)  # refuses an unknown one
    if unknown := sorted(set(run.accounts) - tx.accounts(run.accounts).keys()):
        raise Refusal(f"there is no account {', '.join(unknown[:_MAX_PROBLEMS])}", code="unknown_accounts")
    return accounts_billed(tx, start=run.start, end=run.end, schedule=run.schedule, among=run.accounts)
