"""Bills in; ledger entries and statements out."""

from datetime import timedelta

from citygate_payments import store
from citygate_payments.domain.journal import bill_postings
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import StatementIssued
from citygate_schemas.money import ZERO


def post_bills(tx: Tx, messages: list[BillIssued]) -> None:
    time_to_pay = timedelta(days=tx.rules.payments.terms.due_days)
    before = {row.account: row for row in tx.fetch(store.balances.c.account, (m.account for m in messages))}
    postings, statements, balances = [], [], []
    for issued in messages:
        account, old = issued.account, before.get(issued.account)
        forward, entry, number = (old.balance, old.entries, old.statements + 1) if old else (ZERO, 0, 1)
        for sign, bill in issued.signed_bills():
            entry += 1
            head = {
                "account": account,
                "entry": entry,
                "date": issued.bill_date,
                "kind": "bill",
                "reference": bill.bill_id,
            }
            postings += [
                {**head, "gl_account": gl, "amount": amount} for gl, amount in bill_postings(bill, sign).items()
            ]
        due = {
            "bill_date": issued.bill_date,
            "due_date": issued.bill_date + time_to_pay,
            "amount_due": forward + issued.net,
        }
        statements.append(
            {"account": account, "number": number, "balance_forward": forward, "bill": issued.bill, **due}
        )
        balances.append({"account": account, "balance": forward + issued.net, "entries": entry, "statements": number})
        ids = {"statement_id": f"{account}-S{number:04d}", "bill_id": issued.bill and issued.bill.bill_id}
        origin = {"utility": tx.utility, "account": account, "correlation": issued.correlation}
        tx.publish(StatementIssued.model_validate({**origin, **ids, **due}))
    tx.insert(store.postings, postings)
    tx.insert(store.statements, statements)
    tx.upsert(store.balances, balances)
