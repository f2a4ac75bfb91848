"""Describes `metering` to the runtime."""

from pathlib import Path

from citygate_metering import api, handlers, store
from citygate_metering.messages import PeriodsDue
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import HistoryImported, ReadsTaken, UsageClosed
from citygate_schemas.tallies import Tally

service = Service(
    name="metering",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes],
    handlers=[
        Handler(AccountChanged, handlers.follow_accounts),
        Handler(ReadsTaken, handlers.store_reads, per_key=True, commutes=True),
        Handler(DayClosed, handlers.find_due_periods),
        Handler(PeriodsDue, handlers.close_due_periods),
    ],
    publishes=[UsageClosed, HistoryImported, PeriodsDue],
    tallies={Tally.USAGE: store.usage_closed},
    checks={"no period waits for a read": store.overdue_periods},
    keeps_accounts=True,
)
