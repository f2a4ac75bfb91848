"""Loads accounts' bills, and stores and publishes what changes in them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from citygate_rating import store
from citygate_rating.domain.account_bills import AccountBills, Change
from citygate_rating.domain.inputs import Issued
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.rating import ChargesRated
from citygate_tariff import GasDay

_ISSUED = ("account", "number", "live", "inputs", "bill")
_MAX_MOVES = 5


def issued_from(row: Row) -> Issued:
    return Issued(row.number, row.inputs, row.bill)


def gas_day_from(row: Row) -> GasDay:
    return GasDay(**{**row._asdict(), "interrupted": bool(row.interrupted)})


def load(tx: Tx, accounts: Collection[str]) -> dict[str, AccountBills]:
    """Each account with all of its bills and gas days."""
    if not accounts:
        return {}
    book, revision = tx.rate_book, tx.document_revision("rates")
    loaded = {account: AccountBills(book, revision) for account in accounts}
    for row in sorted(tx.fetch(store.bills.c.account, accounts, only=_ISSUED), key=lambda row: row.bill.start):
        bills = loaded[row.account]
        (bills.live if row.live else bills.cancelled).append(issued_from(row))
        bills.count = max(bills.count, row.number)
    for row in tx.fetch(store.gas_days.c.account, accounts):
        loaded[row.account].gas_days[row.day] = gas_day_from(row)
    _follow_moves(tx, loaded)
    return loaded


def _follow_moves(tx: Tx, loaded: Mapping[str, AccountBills]) -> None:
    """A yearly credit is the customer's, so the bills of the accounts that they moved from count too."""
    trail = {account: account for account in loaded}
    for _ in range(_MAX_MOVES):
        trail = {state.moved_from: trail[name] for name, state in tx.accounts(trail).items() if state.moved_from}
        for row in tx.fetch(store.bills.c.account, trail, only=_ISSUED):
            if row.live:
                loaded[trail[row.account]].before_move.append(issued_from(row))


def save(tx: Tx, changed: Iterable[tuple[str, AccountBills, str]]) -> None:
    """Takes each account's number, its bills, and the correlation of what caused their changes."""
    new: list[dict[str, Any]] = []
    cancelled, positions = [], []
    for account, bills, correlation in changed:
        for change in bills.changes:
            cancelled += [{"account": account, "number": old.number, "live": False} for old in change.cancels]
            if change.new:
                new.append(_row(account, change.new, any(change.new is issued for issued in bills.live)))
            tx.publish(_message(tx, account, change, correlation))
        if bills.changes:
            positions.append(_position(account, bills))
    tx.update(store.bills, cancelled)
    tx.insert(store.bills, new)
    tx.upsert(store.billed_accounts, positions)


def _row(account: str, issued: Issued, live: bool) -> dict[str, Any]:
    bill = issued.bill
    return {
        "account": account,
        "number": issued.number,
        "bill_id": bill.bill_id,
        "start": bill.start,
        "end": bill.end,
        "bill_date": bill.bill_date,
        "live": live,
        "closed_usage": issued.inputs.usage.quantity,
        "unit": bill.unit,
        "total": bill.total,
        "versions": f"|{'|'.join(issued.versions)}|",
        "inputs": issued.inputs,
        "bill": bill,
    }


def _position(account: str, bills: AccountBills) -> dict[str, Any]:
    last = max((*bills.live, *bills.cancelled), key=lambda issued: (issued.bill.end, issued.number)).bill
    return {"account": account, "bills": bills.count, "billed_through": last.end, "schedule": last.schedule}


def _message(tx: Tx, account: str, change: Change, correlation: str) -> ChargesRated:
    return ChargesRated(
        utility=tx.utility,
        correlation=correlation,
        account=account,
        bill_date=change.bill_date,
        bill=change.new.bill if change.new else None,
        cancels=[old.bill for old in change.cancels],
        reason=change.reason,
    )
