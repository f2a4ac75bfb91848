"""Cancel and rebill: one bill, or every bill that a retroactive rate touches."""

from collections.abc import Iterator
from decimal import Decimal

from pydantic import Field

from citygate_rating import billing, store
from citygate_rating.api.bills import bill_row
from citygate_rating.domain.account_bills import Change
from citygate_rating.messages import RebillOrdered
from citygate_runtime.auth import ANALYSTS, CLERKS
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Command, Day, Id, Quantity, Reason, Record
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money

routes = Routes("Bills")
_ACCOUNTS_AT_ONCE = 200
_MAX_PROBLEMS = 10


class Rebill(Command):
    reason: Reason
    usage: Quantity | None = Field(default=None, description="Corrected usage, in the bill's unit")


class Replacement(Record):
    cancels: list[str]
    bill: RatedBill | None
    difference: Money


class Rebilled(Record):
    dry_run: bool
    replacements: list[Replacement] = Field(description="The bill, then any whose yearly minimum it changes")
    difference: Money


class RebillRun(Command):
    reason: Reason
    start: Day = Field(description="Bills with service on or after this day")
    end: Day | None = Field(default=None, description="And before this day")
    schedule: Id | None = None
    accounts: list[Id] = Field(default=[], max_length=1000, description="Empty for all")


class RebillOutlook(Record):
    dry_run: bool
    accounts: int = Field(description="Those with bills to price again")
    bills: int | None = Field(default=None, description="On a dry run, the bills that would change")
    difference: Money | None = None
    problems: list[str] = Field(default=[], description="On a dry run, the first accounts that could not be priced")


def _replacement(change: Change) -> Replacement:
    cancels = [old.bill.bill_id for old in change.cancels]
    return Replacement(cancels=cancels, bill=change.new.bill if change.new else None, difference=change.net)


@routes.post("/accounts/{account}/bills/{bill_id}/rebill", CLERKS | ANALYSTS, per_account=True)
def rebill_bill(tx: Tx, account: str, bill_id: str, order: Rebill, dry_run: bool = False) -> Rebilled:
    """Cancel a bill, and price its period again with the rates, nominations and interruptions now on record."""
    number = bill_row(tx, account, bill_id).number
    bills = billing.load(tx, [account])[account]
    bills.rebill(number, tx.today, order.reason, order.usage)
    if not dry_run:
        billing.save(tx, [(account, bills, tx.correlation)])
    difference = sum((change.net for change in bills.changes), ZERO)
    return Rebilled(dry_run=dry_run, replacements=list(map(_replacement, bills.changes)), difference=difference)


@routes.post("/rebills", ANALYSTS)
def run_rebill(call: Call, run: RebillRun, dry_run: bool = False) -> RebillOutlook:
    """Price a span of bills again, and replace those that change. The work goes on after the answer."""
    if run.end and run.end <= run.start:
        raise Refusal(f"the span must end after it starts: {run.start} to {run.end}")
    if dry_run:
        with call.read() as tx:
            return _preview(tx, run)
    return call.write(lambda tx: _order(tx, run))


def _order(tx: Tx, run: RebillRun) -> RebillOutlook:
    count, what = 0, run.model_dump(exclude={"accounts"})
    for accounts in _accounts(tx, run):
        count += len(accounts)
        for account in accounts:
            tx.publish(RebillOrdered(utility=tx.utility, account=account, **what))
    return RebillOutlook(dry_run=False, accounts=count)


def _preview(tx: Tx, run: RebillRun) -> RebillOutlook:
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
    return RebillOutlook(dry_run=True, accounts=count, bills=changed, difference=difference, problems=problems)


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
