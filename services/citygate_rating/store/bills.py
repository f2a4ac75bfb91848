"""Saves bills, and how far each account is billed."""

from collections.abc import Iterable
from typing import Any

from citygate_rating.domain.account_bills import AccountBills
from citygate_rating.domain.inputs import IssuedBill
from citygate_rating.store import tables
from citygate_runtime.transaction import Tx


def save_bills(tx: Tx, changed: Iterable[tuple[str, AccountBills]]) -> None:
    """Store the cancellations and new bills of each account, which comes with its number."""
    new: list[dict[str, Any]] = []
    cancelled, positions = [], []
    for account, bills in changed:
        for change in bills.changes:
            cancelled += [{"account": account, "number": old.number, "live": False} for old in change.cancels]
            if change.new:
                new.append(_row(account, change.new, any(change.new is issued for issued in bills.live)))
        if bills.changes:
            positions.append(_position(account, bills))
    tx.update(tables.bills, cancelled)
    tx.insert(tables.bills, new)
    tx.upsert(tables.billed_accounts, positions)


def _row(account: str, issued: IssuedBill, live: bool) -> dict[str, Any]:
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
