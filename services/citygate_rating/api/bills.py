"""Bills, the working behind them, and why one differs from the last."""

from sqlalchemy import func

from citygate_api import rating as contract
from citygate_api.endpoint import Page
from citygate_api.rating.bills import Bill, BillRun, ExplainedBill
from citygate_rating import store
from citygate_rating.billing import issued_from
from citygate_rating.books import book_at
from citygate_rating.domain.billing import account_of, explanation
from citygate_rating.domain.comparison import compare, compared
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import Day
from citygate_schemas.money import ZERO
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.rating import BillComparison
from citygate_tariff import RateBook

router = Router()
_bills = store.bills
_ORDER = [_bills.c.account, _bills.c.start, _bills.c.number]
_SHOWN = [*_ORDER, _bills.c.live, _bills.c.bill]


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


@router.serve(contract.list_bills)
def list_bills(
    tx: Tx, paging: Pager, account: list[str] | None = None, since: Day | None = None, bill_date: Day | None = None
) -> Page[Bill]:
    query = tx.select(_bills, _bills.c.live, **({"bill_date": bill_date} if bill_date else {}))
    if account:
        query = query.where(_bills.c.account.in_(account))
    if since:
        query = query.where(_bills.c.end >= since)
    return paging.page(tx, query.with_only_columns(*_SHOWN), _ORDER, _shown)


@router.serve(contract.explain_bills)
def explain_bills(tx: Tx, bill_id: list[str]) -> Page[ExplainedBill]:
    named = _bills.c.account.in_({account_of(each) for each in bill_id}), _bills.c.bill_id.in_(bill_id)
    rows = tx.rows(tx.select(_bills, *named).order_by(*_ORDER))
    books = {revision: book_at(tx, revision) for revision in {row.inputs.book_revision for row in rows}}
    return Page(items=[_explained(books[row.inputs.book_revision], row) for row in rows])


@router.serve(contract.list_bill_runs)
def list_bill_runs(tx: Tx, days: int = 31) -> Page[BillRun]:
    day = _bills.c.bill_date
    query = tx.select(_bills, _bills.c.live, day.between(tx.today - days * ONE_DAY, tx.today))
    rows = tx.rows(query.with_only_columns(day, func.count(), func.sum(_bills.c.total)).group_by(day).order_by(day))
    return Page(items=[BillRun(bill_date=on, bills=count, total=total) for on, count, total in rows])


@router.serve(contract.list_account_bills)
def list_account_bills(
    tx: Tx, paging: Pager, account: str, cancelled: bool = False, newest_first: bool = False
) -> Page[Bill]:
    query = tx.select(_bills, *([] if cancelled else [_bills.c.live]), account=account).with_only_columns(*_SHOWN)
    return paging.page(tx, query, _ORDER, _shown, newest_first=newest_first)


@router.serve(contract.get_bill)
def get_bill(tx: Tx, account: str, bill_id: str) -> Bill:
    return _shown(bill_row(tx, account, bill_id))


@router.serve(contract.explain_bill)
def explain_bill(tx: Tx, account: str, bill_id: str) -> ExplainedBill:
    row = bill_row(tx, account, bill_id)
    return _explained(book_at(tx, row.inputs.book_revision), row)


@router.serve(contract.compare_bill)
def compare_bill(tx: Tx, account: str, bill_id: str) -> BillComparison:
    row = bill_row(tx, account, bill_id)
    earlier = tx.select(_bills, _bills.c.live, _bills.c.end <= row.start, account=account)
    before = tx.first(earlier.order_by(_bills.c.start.desc()).limit(1))
    if before is None:
        return BillComparison(bill=compared(issued_from(row)), previous=None, difference=ZERO, causes=[])
    old_book, new_book = (book_at(tx, each.inputs.book_revision) for each in (before, row))
    return compare(old_book, issued_from(before), new_book, issued_from(row))
