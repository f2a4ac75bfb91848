"""Bills, the working behind them, and why one differs from the last."""

from datetime import date
from typing import Annotated

from fastapi import Query
from pydantic import Field
from sqlalchemy import func

from citygate_rating import store
from citygate_rating.billing import issued_from
from citygate_rating.books import book_at
from citygate_rating.domain.billing import account_of, explanation
from citygate_rating.domain.comparison import Comparison, compare, compared
from citygate_runtime.auth import CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import Day, Record
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import ONE_DAY
from citygate_tariff import Explanation, RateBook

routes = Routes("Bills")
_bills = store.bills
_ORDER = [_bills.c.account, _bills.c.start, _bills.c.number]
_SHOWN = [*_ORDER, _bills.c.live, _bills.c.bill]


class Bill(RatedBill):
    account: str
    live: bool


class ExplainedBill(Explanation):
    bill: Bill
    priced_on: date = Field(description="The bill date for rates and taxes. A correction keeps its period's first")
    reproduced: bool = Field(description="Pricing the stored inputs again gave the bill's own lines, to the cent")


class BillRun(Record):
    bill_date: date
    bills: int
    total: Money


def _shown(row: Row) -> Bill:
    return Bill(**vars(row.bill), account=row.account, live=row.live)


def _explained(book: RateBook, row: Row) -> ExplainedBill:
    working = explanation(book, row.inputs)
    again, stored = ([(line.label, line.amount, line.components) for line in b.lines] for b in (working, row.bill))
    return ExplainedBill(**vars(working), bill=_shown(row), priced_on=row.inputs.priced_on, reproduced=again == stored)


def bill_row(tx: Tx, account: str, bill_id: str) -> Row:
    if row := tx.first(tx.select(_bills, account=account, bill_id=bill_id)):
        return row
    raise NotFound(f"account {account} has no bill {bill_id}")


@routes.get("/bills", STAFF)
def list_bills(
    tx: Tx,
    paging: Paging,
    account: Annotated[list[str] | None, Query(max_length=200, description="Only these accounts")] = None,
    since: Annotated[Day | None, Query(description="Only periods that end on or after this date")] = None,
    bill_date: Day | None = None,
) -> Page[Bill]:
    """Live bills, by account and then oldest first."""
    query = tx.select(_bills, _bills.c.live, **({"bill_date": bill_date} if bill_date else {}))
    if account:
        query = query.where(_bills.c.account.in_(account))
    if since:
        query = query.where(_bills.c.end >= since)
    return paging.page(tx, query.with_only_columns(*_SHOWN), _ORDER, _shown)


@routes.get("/bill-explanations", STAFF)
def explain_bills(tx: Tx, bill_id: Annotated[list[str], Query(max_length=200)]) -> Page[ExplainedBill]:
    """The explanations of those of the named bills that exist, live or cancelled."""
    named = _bills.c.account.in_({account_of(each) for each in bill_id}), _bills.c.bill_id.in_(bill_id)
    rows = tx.rows(tx.select(_bills, *named).order_by(*_ORDER))
    books = {revision: book_at(tx, revision) for revision in {row.inputs.book_revision for row in rows}}
    return Page(items=[_explained(books[row.inputs.book_revision], row) for row in rows])


@routes.get("/bill-runs", STAFF)
def list_bill_runs(tx: Tx, days: Annotated[int, Query(ge=1, le=400)] = 31) -> Page[BillRun]:
    """The count and total of live bills for each bill date of the last `days` days, oldest first."""
    day = _bills.c.bill_date
    query = tx.select(_bills, _bills.c.live, day.between(tx.today - days * ONE_DAY, tx.today))
    rows = tx.rows(query.with_only_columns(day, func.count(), func.sum(_bills.c.total)).group_by(day).order_by(day))
    return Page(items=[BillRun(bill_date=on, bills=count, total=total) for on, count, total in rows])


@routes.get("/accounts/{account}/bills", STAFF | CUSTOMER)
def list_account_bills(
    tx: Tx, account: str, paging: Paging, cancelled: bool = False, newest_first: bool = False
) -> Page[Bill]:
    """By period. `cancelled` adds the bills that are no longer live."""
    query = tx.select(_bills, *([] if cancelled else [_bills.c.live]), account=account).with_only_columns(*_SHOWN)
    return paging.page(tx, query, _ORDER, _shown, newest_first=newest_first)


@routes.get("/accounts/{account}/bills/{bill_id}", STAFF | CUSTOMER)
def get_bill(tx: Tx, account: str, bill_id: str) -> Bill:
    return _shown(bill_row(tx, account, bill_id))


@routes.get("/accounts/{account}/bills/{bill_id}/explanation", STAFF | CUSTOMER)
def explain_bill(tx: Tx, account: str, bill_id: str) -> ExplainedBill:
    """The bill priced again from its stored inputs and the rate book of its day, with the steps of every line."""
    row = bill_row(tx, account, bill_id)
    return _explained(book_at(tx, row.inputs.book_revision), row)


@routes.get("/accounts/{account}/bills/{bill_id}/comparison", STAFF | CUSTOMER)
def compare_bill(tx: Tx, account: str, bill_id: str) -> Comparison:
    """Why the bill differs from the live bill before it: days, rates, usage, weather, and what does not recur."""
    row = bill_row(tx, account, bill_id)
    earlier = tx.select(_bills, _bills.c.live, _bills.c.end <= row.start, account=account)
    before = tx.first(earlier.order_by(_bills.c.start.desc()).limit(1))
    if before is None:
        return Comparison(bill=compared(issued_from(row)), previous=None, difference=ZERO, causes=[])
    old_book, new_book = (book_at(tx, each.inputs.book_revision) for each in (before, row))
    return compare(old_book, issued_from(before), new_book, issued_from(row))
