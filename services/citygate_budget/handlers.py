"""Charges in, bills out; and the usage history of each premises."""

from citygate_budget import store
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.metering import HistoryImported
from citygate_schemas.messages.rating import ChargesRated


def keep_history(tx: Tx, messages: list[HistoryImported]) -> None:
    rows = [
        {"premises": m.premises, "start": p.start, "account": "", "end": p.end, "quantity": p.quantity, "unit": m.unit}
        for m in messages
        for p in m.periods
    ]
    tx.upsert(store.usage_history, rows)


def pass_bills_on(tx: Tx, messages: list[ChargesRated]) -> None:
    history = []
    for charges in messages:
        for old in charges.cancels:
            tx.delete(store.usage_history, premises=old.premises, start=old.start, account=charges.account)
        if bill := charges.bill:
            period = {"premises": bill.premises, "start": bill.start, "end": bill.end}
            history.append({**period, "account": charges.account, "quantity": bill.usage, "unit": bill.unit})
        tx.publish(BillIssued(**{name: value for name, value in charges if name != "id"}))
    tx.upsert(store.usage_history, history)
    tx.upsert(store.passed_on, [{"account": m.account, "charges": m.net} for m in messages], add=["charges"])
