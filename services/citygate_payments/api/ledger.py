"""Serves the ledger and its reports."""

from citygate_api import Page, payments as contract
from citygate_payments.domain.aging import aging_of
from citygate_payments.store.queries import ledger
from citygate_payments.store.queries.account_books import every_book, read_book
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Day
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.payments import Aging

router = Router()
router.forward(contract.list_ledger, ledger.page_of_postings)
router.forward(contract.get_trial_balance, ledger.trial_balance)
router.forward(contract.list_aging_by_account, ledger.page_of_aging)
router.forward(contract.list_past_due_accounts, ledger.page_of_past_due_accounts)
router.forward(contract.get_payments_summary, ledger.payments_summary)
router.forward(contract.list_cash_by_day, ledger.page_of_daily_cash)


@router.serve(contract.list_account_activity)
def list_account_activity(
    tx: Tx, paging: Pager, account: str, newest_first: bool = False
) -> Page[contract.ActivityLine]:
    read_book(tx, account)
    return ledger.page_of_activity(tx, paging, account, newest_first=newest_first)


@router.serve(contract.list_general_ledger)
def list_general_ledger(
    tx: Tx, paging: Pager, since: Day | None = None, through: Day | None = None, with_open_day: bool = False
) -> Page[contract.GlLine]:
    if not with_open_day:
        if unclosed := [day for day in (since, through) if day and day >= tx.today]:
            raise Conflict(
                f"{unclosed[0]} is not closed, so its journal may still change; the last closed day is "
                f"{tx.today - ONE_DAY}. Give that, or ask for the open day too",
                code="journal_not_closed",
            )
        through = through or tx.today - ONE_DAY
    return ledger.page_of_daily_journals(tx, paging, since=since, through=through)


@router.serve(contract.get_aging)
def get_aging(tx: Tx) -> Aging:
    return aging_of(every_book(tx))
