"""Describes `gas_cost` to the runtime."""

from pathlib import Path

from citygate_gas_cost import api, handlers, store
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.tallies import Tally

service = Service(
    name="gas_cost",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes],
    handlers=[Handler(ChargesRated, handlers.count_revenue)],
    tallies={Tally.CHARGES: store.charges_by_account},
    checks={"revenue by component adds up to the bills": store.revenue_differences},
    keeps_rate_book=True,
)
