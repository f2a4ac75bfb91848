"""Describes `payments` to the runtime."""

from pathlib import Path

from citygate_payments import api, handlers, store
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import StatementIssued
from citygate_schemas.tallies import Tally

service = Service(
    name="payments",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes],
    handlers=[Handler(BillIssued, handlers.post_bills, per_key=True)],
    publishes=[StatementIssued],
    tallies={Tally.CHARGES: store.charges_by_account},
    checks={"every ledger entry balances": store.unbalanced_entries},
    keeps_accounts=True,
)
