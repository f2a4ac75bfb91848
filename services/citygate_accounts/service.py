"""Describes `accounts` to the runtime."""

from pathlib import Path

from citygate_accounts import store
from citygate_accounts.api import accounts, utilities
from citygate_runtime.service import Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed, UtilityLoaded

service = Service(
    name="accounts",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[utilities.listing, utilities.loading, utilities.routes, accounts.routes],
    publishes=[UtilityLoaded, AccountChanged, DayClosed],
    follows_utilities=False,
    keeps_rate_book=True,
)
