"""Closes a month: posts its invoices and bills to each deferral account, and locks it."""

from collections.abc import Sequence

from citygate_api.gas_cost.ledger import Alert, ClosedMonth, MonthClosed
from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import require_mechanisms
from citygate_gas_cost.domain.ledger import roll_forward, with_interest
from citygate_gas_cost.domain.mechanism import AnyMechanism, MonthFacts
from citygate_gas_cost.domain.months import last_day, shift, span
from citygate_gas_cost.store.ledger import lock_month, save_deferrals, save_storage_month
from citygate_gas_cost.store.queries import cost_inputs, ledger
from citygate_gas_cost.store.queries.alerts import balance_alerts, invoice_alerts
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue


def close_month(tx: Tx, *, month: str, catch_up: bool, dry_run: bool) -> MonthClosed:
    """Close a month. With `catch_up`, first close each open month before it: all of them close, or none."""
    with tx.savepoint(keep=not dry_run):
        earlier = _open_before(tx, month) if catch_up else []
        warnings: list[Alert] = []
        for each in (*earlier, month):
            closed, deferrals = _close_one_month(tx, each)
            warnings += invoice_alerts(tx, deferrals)
        warnings += balance_alerts(tx)
    return MonthClosed(**dict(closed), dry_run=dry_run, caught_up=earlier, deferrals=deferrals, warnings=warnings)


def _close_one_month(tx: Tx, month: str) -> tuple[ClosedMonth, list[Deferral]]:
    mechanisms = require_mechanisms(tx.rules.gas_cost)
    _check_turn(tx, month)
    revenue = ledger.revenue_in_months(tx, first=month, last=month)
    closed = _tie_to_bills(tx, month, revenue)
    deferrals = [row for mechanism in mechanisms for row in _post_month(tx, mechanism, month, revenue)]
    lock_month(tx, closed)
    return closed, deferrals


def _open_before(tx: Tx, month: str) -> list[str]:
    """The months that must close before this one can."""
    _check_ended(tx, month)
    return span(ledger.first_open_month(tx) or month, month)[:-1]


def _check_ended(tx: Tx, month: str) -> None:
    if tx.today <= last_day(month):
        raise Conflict(f"{month} has not ended: the business date is {tx.today}", code="month_not_ended")


def _check_turn(tx: Tx, month: str) -> None:
    if month <= (ledger.last_closed_month(tx) or ""):
        raise Conflict(f"{month} is already closed", code="month_already_closed")
    _check_ended(tx, month)
    first = ledger.first_open_month(tx)
    if first is None or month < first:
        raise Conflict(
            f"{month} has no entry and no bill; to begin the books then, enter an opening balance",
            code="month_before_books",
        )
    if first < month:
        raise Conflict(f"months close in order: close {first} first", code="month_still_open")


def _tie_to_bills(tx: Tx, month: str, revenue: Sequence[Revenue]) -> ClosedMonth:
    """Check that the running totals by component equal the month's bills, added up afresh."""
    bills, billed = ledger.count_and_total_bills(tx, month)
    counted = sum((row.amount for row in revenue), ZERO)
    if (billed or ZERO) != counted:
        raise Conflict(
            f"{month} has bills of {billed} but revenue of {counted}; run `citygate audit`",
            code="revenue_out_of_balance",
        )
    return ClosedMonth(month=month, closed_on=tx.today, closed_by=tx.actor, bills=bills, billed=counted)


def _post_month(tx: Tx, mechanism: AnyMechanism, month: str, revenue: Sequence[Revenue]) -> list[Deferral]:
    earlier = ledger.deferral_months(tx, mechanism.id, first=shift(month, -2))
    entries = cost_inputs.cost_entries(tx, first=month, last=month, mechanism=mechanism.id)
    stored = None
    if storage.WITHDRAWAL in mechanism.kinds:
        stored = storage.roll_storage(month, ledger.storage_months(tx), entries)
        save_storage_month(tx, stored)
    posted, entered = [], []
    if kinds := mechanism.remembers:
        posted = ledger.postings_of_kinds(tx, mechanism.id, kinds)
        entered = cost_inputs.cost_entries(tx, last=shift(month, -1), mechanism=mechanism.id, kinds=kinds)
    facts = MonthFacts(month, not earlier, entries, revenue, cost_inputs.all_allocators(tx), stored, posted, entered)
    postings = mechanism.postings(facts)
    rows = _roll_subaccounts(tx, mechanism, month, earlier, postings)
    save_deferrals(tx, rows, postings)
    return rows


def _roll_subaccounts(
    tx: Tx, mechanism: AnyMechanism, month: str, earlier: Sequence[Deferral], postings: list[Posting]
) -> list[Deferral]:
    """Roll each sub-account forward a month, and add its interest to `postings`."""
    interest, percent = mechanism.rules.interest, None
    if interest and (percent := cost_inputs.interest_percent(tx, interest, month)) is None:
        raise Conflict(
            f"there is no {interest.series} interest rate for {month}; enter it, then close the month",
            code="interest_rate_missing",
        )
    names = {*mechanism.subaccounts, *(row.subaccount for row in earlier), *(each.subaccount for each in postings)}
    rows = []
    for name in sorted(names - {storage.ACCOUNT}):
        before = [row for row in earlier if row.subaccount == name]
        own = [posting for posting in postings if posting.subaccount == name]
        row = roll_forward(mechanism.id, name, month, before, own)
        if percent is not None:
            row, accrued = with_interest(row, before, own, percent, interest)
            postings.append(accrued)
        rows.append(row)
    return rows
