"""Describes `accounts` to the runtime."""

from pathlib import Path

from citygate_accounts import handlers
from citygate_accounts.api import accounts, utilities
from citygate_accounts.store import tables
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed, UtilityLoaded
from citygate_schemas.messages.metering import MeterRemoved

service = Service(
    name="accounts",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[utilities.router, accounts.router],
    handlers=[Handler(MeterRemoved, handlers.release_meters)],
    publishes=[UtilityLoaded, AccountChanged, DayClosed],
    follows_utilities=False,
    keeps_rate_book=True,
)
