"""Describes `rating` to the runtime."""

from pathlib import Path

from citygate_rating import checks, handlers
from citygate_rating.api import bills, eligibility, gas_days, rebills, tariffs, what_if
from citygate_rating.messages import RebillOrdered
from citygate_rating.store import tables
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import UtilityLoaded
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.metering import HistoryImported, UsageClosed
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished

service = Service(
    name="rating",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[bills.router, rebills.router, tariffs.router, what_if.router, eligibility.router, gas_days.router],
    handlers=[
        Handler(UtilityLoaded, handlers.adopt_tariffs),
        Handler(FactorsFiled, handlers.adopt_factors),
        Handler(UsageClosed, handlers.rate_usage, per_key=True),
        Handler(RebillOrdered, handlers.rebill_accounts, per_key=True),
        Handler(HistoryImported, handlers.keep_history, per_key=True),
    ],
    publishes=[ChargesRated, RateBookPublished, RebillOrdered],
    tallies=checks.TALLIES,
    checks=checks.CHECKS,
    keeps_accounts=True,
)
