"""Bills, the working behind them, and why one differs from the last."""

from citygate_api import Page, rating as contract
from citygate_api.rating.bills import Bill, BillRun, ExplainedBill
from citygate_rating.domain.billing import explanation
from citygate_rating.domain.comparison import compare, compared
from citygate_rating.store.queries import bills
from citygate_rating.store.queries.tariffs import rate_book_at
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day
from citygate_schemas.money import ZERO
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.rating import BillComparison
from citygate_tariff import RateBook

router = Router()
router.forward(contract.list_account_bills, bills.bills_of_account)


def _explained(book: RateBook, stored: bills.StoredBill) -> ExplainedBill:
    inputs, bill = stored.issued.inputs, stored.record
    working = explanation(book, inputs)
    again, issued = ([(line.label, line.amount, line.components) for line in each.lines] for each in (working, bill))
    return ExplainedBill(**vars(working), bill=bill, priced_on=inputs.priced_on, reproduced=again == issued)


@router.serve(contract.list_bills)
def list_bills(
    tx: Tx, paging: Pager, account: list[str] | None = None, since: Day | None = None, bill_date: Day | None = None
) -> Page[Bill]:
    return bills.live_bills(tx, paging, accounts=account, since=since, bill_date=bill_date)


@router.serve(contract.explain_bills)
def explain_bills(tx: Tx, bill_id: list[str]) -> Page[ExplainedBill]:
    found = bills.find_bills(tx, bill_id)
    books = {revision: rate_book_at(tx, revision) for revision in {each.issued.inputs.book_revision for each in found}}
    return Page(items=[_explained(books[each.issued.inputs.book_revision], each) for each in found])


@router.serve(contract.list_bill_runs)
def list_bill_runs(tx: Tx, days: int = 31) -> Page[BillRun]:
    return Page(items=bills.bill_runs(tx, tx.today - days * ONE_DAY, tx.today))


@router.serve(contract.get_bill)
def get_bill(tx: Tx, account: str, bill_id: str) -> Bill:
    return bills.get_bill(tx, account, bill_id).record


@router.serve(contract.explain_bill)
def explain_bill(tx: Tx, account: str, bill_id: str) -> ExplainedBill:
    stored = bills.get_bill(tx, account, bill_id)
    return _explained(rate_book_at(tx, stored.issued.inputs.book_revision), stored)


@router.serve(contract.compare_bill)
def compare_bill(tx: Tx, account: str, bill_id: str) -> BillComparison:
    issued = bills.get_bill(tx, account, bill_id).issued
    before = bills.bill_before(tx, account, issued.bill.start)
    if before is None:
        return BillComparison(bill=compared(issued), previous=None, difference=ZERO, causes=[])
    old_book, new_book = (rate_book_at(tx, each.inputs.book_revision) for each in (before, issued))
    return compare(old_book, before, new_book, issued)
