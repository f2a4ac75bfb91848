"""The annual eligibility review. It reports, and moves no account."""

from collections.abc import Iterator, Sequence
from datetime import date

from citygate_api import Page, rating as contract
from citygate_api.rating.eligibility import On
from citygate_rating.domain.eligibility import review
from citygate_rating.store.queries.accounts import last_billed_on, use_histories
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.messages.accounts import Account
from citygate_schemas.records.rating import EligibilityReview

router = Router()


@router.serve(contract.review_eligibility)
def review_eligibility(tx: Tx, paging: Pager, on: On = None, qualifying: bool = False) -> Page[EligibilityReview]:
    schedules = sorted({version.schedule for version in tx.rate_book.versions if version.eligibility})
    page = last_billed_on(tx, paging, schedules)
    day, found = on or tx.today, tx.accounts(page.items)
    served = [found[name] for name in page.items if name in found and day < (found[name].end or date.max)]
    reviews = [each for each in _reviews(tx, served, day) if qualifying or each.status != "qualifies"]
    return Page(items=reviews, next=page.next)


@router.serve(contract.review_account_eligibility)
def review_account_eligibility(tx: Tx, account: str, on: On = None) -> EligibilityReview:
    state, day = tx.account(account), on or tx.today
    for found in _reviews(tx, [state], day):
        return found
    raise NotFound(f"{state.terms_on(day).schedule} sets no conditions to review")


def _reviews(tx: Tx, accounts: Sequence[Account], on: date) -> Iterator[EligibilityReview]:
    for history in use_histories(tx, accounts, on):
        if found := review(tx.rate_book, history, on):
            yield found
