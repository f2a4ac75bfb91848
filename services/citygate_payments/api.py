"""The HTTP API of `payments`."""

import datetime

from citygate_payments import store
from citygate_runtime.auth import CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Record
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money

routes = Routes("Ledger")


class LedgerLine(Record):
    account: str
    entry_id: str
    date: datetime.date
    kind: str
    gl_account: str
    debit: Money
    credit: Money
    reference: str


class Statement(Record):
    statement_id: str
    account: str
    bill_date: datetime.date
    due_date: datetime.date
    balance_forward: Money
    amount_due: Money
    bill: RatedBill | None


def _ledger_line(row: Row) -> LedgerLine:
    sides = {"debit": max(ZERO, row.amount), "credit": max(ZERO, -row.amount)}
    return LedgerLine.model_validate({**row._mapping, **sides, "entry_id": f"{row.account}-E{row.entry:05d}"})


@routes.get("/ledger", STAFF)
def list_ledger(tx: Tx, paging: Paging) -> Page[LedgerLine]:
    """Every posting, by account and then in order."""
    postings = store.postings
    order = [postings.c.account, postings.c.entry, postings.c.gl_account]
    return paging.page(tx, tx.select(postings), order, _ledger_line)


@routes.get("/accounts/{account}/statements", STAFF | CUSTOMER)
def list_statements(tx: Tx, account: str, paging: Paging) -> Page[Statement]:
    """Oldest first."""
    return paging.page(
        tx,
        tx.select(store.statements, account=account),
        [store.statements.c.number],
        lambda row: Statement.model_validate({**row._mapping, "statement_id": f"{account}-S{row.number:04d}"}),
    )
