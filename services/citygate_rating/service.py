"""Describes `rating` to the runtime."""

from pathlib import Path

from citygate_rating import api, handlers, store
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import UtilityLoaded
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished
from citygate_schemas.tallies import Tally

service = Service(
    name="rating",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes],
    handlers=[
        Handler(UtilityLoaded, handlers.adopt_tariffs),
        Handler(FactorsFiled, handlers.adopt_factors),
        Handler(UsageClosed, handlers.rate_usage, per_key=True),
    ],
    publishes=[ChargesRated, RateBookPublished],
    tallies={Tally.USAGE: store.usage_billed, Tally.CHARGES: store.charges_by_account},
)
