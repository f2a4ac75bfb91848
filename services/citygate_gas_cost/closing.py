"""Closes a month: posts its invoices and bills to each deferral account, and locks it."""

from collections.abc import Sequence

import sqlalchemy as sa

from citygate_api.gas_cost.ledger import ClosedMonth
from citygate_gas_cost import books, store
from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import candidates
from citygate_gas_cost.domain.ledger import roll_forward, with_interest
from citygate_gas_cost.domain.mechanism import AnyMechanism, MonthFacts
from citygate_gas_cost.domain.months import last_day, shift, span
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue


def close_month(tx: Tx, month: str) -> tuple[ClosedMonth, list[Deferral]]:
    mechanisms = candidates(tx.rules.gas_cost)
    _check_turn(tx, month)
    revenue = books.revenue(tx, store.revenue.c.month == month)
    closed = _tie_to_bills(tx, month, revenue)
    deferrals = [row for mechanism in mechanisms for row in _close(tx, mechanism, month, revenue)]
    tx.insert(store.closed_months, [closed.model_dump()])
    return closed, deferrals


def open_before(tx: Tx, month: str) -> list[str]:
    """The months that must close before this one can."""
    _check_ended(tx, month)
    return span(books.first_open(tx) or month, month)[:-1]


def _check_ended(tx: Tx, month: str) -> None:
    if tx.today <= last_day(month):
        raise Conflict(f"{month} has not ended: the business date is {tx.today}")


def _check_turn(tx: Tx, month: str) -> None:
    if month <= (books.last_closed(tx) or ""):
        raise Conflict(f"{month} is already closed")
    _check_ended(tx, month)
    first = books.first_open(tx)
    if first is None or month < first:
        raise Conflict(f"{month} has no entry and no bill; to begin the books then, enter an opening balance")
    if first < month:
        raise Conflict(f"months close in order: close {first} first")


def _tie_to_bills(tx: Tx, month: str, revenue: Sequence[Revenue]) -> ClosedMonth:
    """The running totals by component must equal the month's bills, added up afresh."""
    figures = (sa.func.count(), sa.func.sum(store.billed.c.total))
    bills, billed = tx.execute(tx.select(store.billed, month=month).with_only_columns(*figures)).one()
    counted = sum((row.amount for row in revenue), ZERO)
    if (billed or ZERO) != counted:
        raise Conflict(f"{month} has bills of {billed} but revenue of {counted}; run `citygate audit`")
    return ClosedMonth(month=month, closed_on=tx.today, closed_by=tx.actor, bills=bills, billed=counted)


def _close(tx: Tx, mechanism: AnyMechanism, month: str, revenue: Sequence[Revenue]) -> list[Deferral]:
    earlier = books.deferrals(tx, store.deferrals.c.month >= shift(month, -2), mechanism=mechanism.id)
    entries = books.entries(tx, month=month, mechanism=mechanism.id)
    stored = None
    if storage.WITHDRAWAL in mechanism.kinds:
        stored = storage.roll_storage(month, books.closed_storage(tx), entries)
        tx.insert(store.storage, [{"month": month, "stored": stored}])
    posted, entered = [], []
    if kinds := mechanism.remembers:
        posted = books.postings(tx, store.postings.c.kind.in_(kinds), mechanism=mechanism.id)
        table = store.entries
        entered = books.entries(tx, table.c.kind.in_(kinds), table.c.month < month, mechanism=mechanism.id)
    facts = MonthFacts(month, not earlier, entries, revenue, books.allocators(tx), stored, posted, entered)
    postings = mechanism.postings(facts)
    rows = _roll(tx, mechanism, month, earlier, postings)
    tx.insert(store.deferrals, [row.model_dump() for row in rows])
    tx.insert(
        store.postings,
        [
            {
                **posting.model_dump(include={"mechanism", "month", "subaccount", "source", "kind"}),
                "line": line,
                "posting": posting,
            }
            for line, posting in enumerate(postings, 1)
        ],
    )
    return rows


def _roll(
    tx: Tx, mechanism: AnyMechanism, month: str, earlier: Sequence[Deferral], postings: list[Posting]
) -> list[Deferral]:
    """Each sub-account's month. Its interest is added to `postings`."""
    interest, percent = mechanism.rules.interest, None
    if interest and (percent := books.interest_percent(tx, interest, month)) is None:
        raise Conflict(f"there is no {interest.series} interest rate for {month}; enter it, then close the month")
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
