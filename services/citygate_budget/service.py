"""Describes `budget` to the runtime."""

from pathlib import Path

from citygate_budget import api, handlers, store
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.metering import HistoryImported
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.tallies import Tally

service = Service(
    name="budget",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes],
    handlers=[
        Handler(HistoryImported, handlers.keep_history),
        Handler(ChargesRated, handlers.pass_bills_on, per_key=True),
    ],
    publishes=[BillIssued],
    tallies={Tally.CHARGES: store.charges_by_account},
    keeps_accounts=True,
    keeps_rate_book=True,
)
