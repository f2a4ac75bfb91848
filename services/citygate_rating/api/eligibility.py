"""The annual eligibility review. It reports, and moves no account."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from citygate_api import rating as contract
from citygate_api.endpoint import Page
from citygate_api.rating.eligibility import On
from citygate_rating import store
from citygate_rating.domain.eligibility import UseHistory, review
from citygate_rating.domain.inputs import BillInputs
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import PastUsage
from citygate_schemas.periods import add_months
from citygate_schemas.records.rating import EligibilityReview

router = Router()
_YEARS_READ = 7


@router.serve(contract.review_eligibility)
def review_eligibility(tx: Tx, paging: Pager, on: On = None, qualifying: bool = False) -> Page[EligibilityReview]:
    accounts = store.billed_accounts.c
    schedules = sorted({version.schedule for version in tx.rate_book.versions if version.eligibility})
    query = tx.select(store.billed_accounts, accounts.schedule.in_(schedules))
    page = paging.page(tx, query, [accounts.account], lambda row: row.account)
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
    bills = store.bills.c
    billed: dict[str, list[BillInputs]] = defaultdict(list)
    recent = bills.end.between(add_months(on, -12 * _YEARS_READ), on)
    for row in tx.fetch(bills.account, (a.account for a in accounts), bills.live, recent, only=["account", "inputs"]):
        billed[row.account].append(row.inputs)
    past = {row.premises: row.periods for row in tx.fetch(store.past_usage.c.premises, (a.premises for a in accounts))}
    for account in accounts:
        own = billed[account.account]
        first = min((inputs.usage.start for inputs in own), default=date.max)
        periods = [period for period in past.get(account.premises, ()) if period.end <= first]
        periods += [PastUsage(start=each.usage.start, end=each.usage.end, quantity=each.quantity) for each in own]
        metered = [inputs.usage for inputs in own]
        history = UseHistory(account, account.terms_on(on), tx.rules.billing_unit, periods, metered)
        if found := review(tx.rate_book, history, on):
            yield found
