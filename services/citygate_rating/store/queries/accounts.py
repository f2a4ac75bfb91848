"""Loads what is known of accounts: their bills, their gas days and their history of use."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from citygate_api import Page
from citygate_rating.domain.account_bills import AccountBills
from citygate_rating.domain.eligibility import UseHistory, use_history
from citygate_rating.domain.inputs import BillInputs
from citygate_rating.store import tables
from citygate_rating.store.queries.bills import issued_from
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.store import known_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import PastUsage
from citygate_schemas.periods import add_months
from citygate_tariff import GasDay

_ISSUED = ("account", "number", "live", "inputs", "bill")
_MAX_MOVES = 5
_YEARS_OF_HISTORY = 7
_ACCOUNTS_AT_ONCE = 1000


class BilledSoFar(NamedTuple):
    """How many bills an account has had, and the end and schedule of the last."""

    bills: int
    billed_through: date
    schedule: str


def billed_so_far(tx: Tx, accounts: Iterable[str]) -> dict[str, BilledSoFar]:
    """The position of each of the accounts that has had a bill."""
    rows = tx.fetch(tables.billed_accounts.c.account, accounts, only=("account", *BilledSoFar._fields))
    return {account: BilledSoFar(bills, through, schedule) for account, bills, through, schedule in rows}


def account_bills(tx: Tx, accounts: Collection[str]) -> dict[str, AccountBills]:
    """Each account with all of its bills and gas days."""
    if not accounts:
        return {}
    book, revision = tx.rate_book, tx.document_revision("rates")
    loaded = {account: AccountBills(book, revision) for account in accounts}
    for row in sorted(tx.fetch(tables.bills.c.account, accounts, only=_ISSUED), key=lambda row: row.bill.start):
        bills = loaded[row.account]
        (bills.live if row.live else bills.cancelled).append(issued_from(row))
        bills.count = max(bills.count, row.number)
    for row in tx.fetch(tables.gas_days.c.account, accounts):
        loaded[row.account].gas_days[row.day] = _gas_day_from(row)
    _follow_moves(tx, loaded)
    return loaded


def _follow_moves(tx: Tx, loaded: Mapping[str, AccountBills]) -> None:
    """Add the bills of the accounts that each customer moved from, since a yearly credit is the customer's."""
    trail = {account: account for account in loaded}
    for _ in range(_MAX_MOVES):
        trail = {state.moved_from: trail[name] for name, state in tx.accounts(trail).items() if state.moved_from}
        for row in tx.fetch(tables.bills.c.account, trail, only=_ISSUED):
            if row.live:
                loaded[trail[row.account]].before_move.append(issued_from(row))


def gas_days_of(tx: Tx, paging: Pager, account: str, since: date | None = None) -> Page[GasDay]:
    day = tables.gas_days.c.day
    query = tx.select(tables.gas_days, day >= (since or date.min), account=account)
    return paging.page(tx, query, [day], _gas_day_from)


def _gas_day_from(row: Row) -> GasDay:
    return GasDay(**{**row._asdict(), "interrupted": bool(row.interrupted)})


def was_interrupted(tx: Tx, account: str, day: date) -> bool:
    return tx.count(tables.gas_days, account=account, day=day, interrupted=True) > 0


def last_billed_on(tx: Tx, paging: Pager, schedules: Sequence[str]) -> Page[str]:
    """The numbers of the accounts whose last bill was on one of these schedules."""
    table = tables.billed_accounts
    query = tx.select(table, table.c.schedule.in_(schedules))
    return paging.page(tx, query, [table.c.account], lambda row: row.account)


def every_account(tx: Tx) -> Iterator[Account]:
    """All accounts by number, with a chunk in memory at a time."""
    number = known_accounts.c.account
    query = tx.select(known_accounts).order_by(number).limit(_ACCOUNTS_AT_ONCE)
    rows = tx.rows(query)
    while rows:
        yield from (row.state for row in rows)
        rows = tx.rows(query.where(number > rows[-1].account))


def past_usage_at(tx: Tx, premises: Iterable[str]) -> dict[str, list[PastUsage]]:
    return {row.premises: row.periods for row in tx.fetch(tables.past_usage.c.premises, premises)}


def use_histories(tx: Tx, accounts: Sequence[Account], on: date) -> list[UseHistory]:
    """Each account's use up to a day, for the eligibility review."""
    bills = tables.bills.c
    billed: dict[str, list[BillInputs]] = defaultdict(list)
    recent = bills.end.between(add_months(on, -12 * _YEARS_OF_HISTORY), on)
    for row in tx.fetch(bills.account, (a.account for a in accounts), bills.live, recent, only=["account", "inputs"]):
        billed[row.account].append(row.inputs)
    past = past_usage_at(tx, (account.premises for account in accounts))
    return [use_history(a, on, tx.rules.billing_unit, billed[a.account], past.get(a.premises, ())) for a in accounts]
