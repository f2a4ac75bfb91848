"""Cancel and rebill: one bill, or every bill that a retroactive rate touches."""

from collections.abc import Iterator
from decimal import Decimal

from citygate_api import rating as contract
from citygate_api.rating.rebills import Rebill, Rebilled, RebillPreview, RebillRun, Replacement
from citygate_rating import billing, store
from citygate_rating.api.bills import bill_row
from citygate_rating.domain.account_bills import Change
from citygate_rating.messages import RebillOrdered
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO

router = Router()
_ACCOUNTS_AT_ONCE = 200
_MAX_PROBLEMS = 10


def _replacement(change: Change) -> Replacement:
    cancels = [old.bill.bill_id for old in change.cancels]
    return Replacement(cancels=cancels, bill=change.new.bill if change.new else None, difference=change.net)


@router.serve(contract.rebill_bill, per_account=True)
def rebill_bill(tx: Tx, account: str, bill_id: str, order: Rebill, dry_run: bool = False) -> Rebilled:
    number = bill_row(tx, account, bill_id).number
    bills = billing.load(tx, [account])[account]
    bills.rebill(number, tx.today, order.reason, order.usage)
    if not dry_run:
        billing.save(tx, [(account, bills, tx.correlation)])
    difference = sum((change.net for change in bills.changes), ZERO)
    return Rebilled(dry_run=dry_run, replacements=list(map(_replacement, bills.changes)), difference=difference)


@router.serve(contract.run_rebill)
def run_rebill(call: Call, run: RebillRun, dry_run: bool = False) -> RebillPreview:
    if run.end and run.end <= run.start:
        raise Refusal(f"the span must end after it starts: {run.start} to {run.end}")
    if dry_run:
        with call.read() as tx:
            return _preview(tx, run)
    return call.write(lambda tx: _order(tx, run))


def _order(tx: Tx, run: RebillRun) -> RebillPreview:
    count, what = 0, run.model_dump(exclude={"accounts"})
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account in accounts:
            tx.publish(RebillOrdered(utility=tx.utility, account=account, **what))
    return RebillPreview(dry_run=False, accounts=count)


def _preview(tx: Tx, run: RebillRun) -> RebillPreview:
    count = changed = 0
    difference: Decimal = ZERO
    problems: list[str] = []
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account, bills in billing.load(tx, accounts).items():
            try:
                bills.rebill_changed(run.start, run.end, run.schedule, tx.today, run.reason)
            except Refusal as refusal:
                problems = [*problems, f"{account}: {refusal}"][:_MAX_PROBLEMS]
                continue
            changed += len(bills.changes)
            difference += sum(change.net for change in bills.changes)
    return RebillPreview(dry_run=True, accounts=count, bills=changed, difference=difference, problems=problems)


def _accounts(tx: Tx, run: RebillRun) -> Iterator[list[str]]:
    bills = store.bills.c
    query = tx.select(store.bills, bills.live, bills.end > run.start, *([bills.start < run.end] if run.end else []))
    if run.schedule:
        tx.rate_book.timeline(run.schedule)
        query = query.where(bills.versions.contains(f"|{run.schedule} ", autoescape=True))
    if run.accounts:
        if unknown := sorted(set(run.accounts) - tx.accounts(run.accounts).keys()):
            raise Refusal(f"there is no account {', '.join(unknown[:_MAX_PROBLEMS])}")
        query = query.where(bills.account.in_(run.accounts))
    query = query.with_only_columns(bills.account).distinct().order_by(bills.account).limit(_ACCOUNTS_AT_ONCE)
    accounts = [row.account for row in tx.rows(query)]
    while accounts:
        yield accounts
        accounts = [row.account for row in tx.rows(query.where(bills.account > accounts[-1]))]
