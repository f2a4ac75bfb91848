"""Saves what is known of accounts: their bills, nominations and interruptions, and imported history."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from citygate_rating.domain.account_bills import AccountBills
from citygate_rating.domain.gas_days import DayFacts
from citygate_rating.domain.inputs import IssuedBill
from citygate_rating.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import PastUsage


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


def save_gas_days(tx: Tx, days: Iterable[DayFacts]) -> None:
    tx.upsert(tables.gas_days, [{"account": each.account, "day": each.day, **each.facts} for each in days])


def clear_interruption(tx: Tx, account: str, day: date) -> None:
    tx.update(tables.gas_days, [{"account": account, "day": day, "interrupted": False, "allowed": None, "used": None}])


def save_past_usage(tx: Tx, by_premises: Mapping[str, list[PastUsage]]) -> None:
    tx.upsert(
        tables.past_usage, [{"premises": premises, "periods": periods} for premises, periods in by_premises.items()]
    )
