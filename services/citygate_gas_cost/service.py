"""Describes `gas_cost` to the runtime."""

from pathlib import Path

from citygate_gas_cost import checks, handlers
from citygate_gas_cost.api import filings, inputs, ledger
from citygate_gas_cost.store.tables import metadata
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.gas_cost import FactorsFiled
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.tallies import Tally

service = Service(
    name="gas_cost",
    metadata=metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[inputs.router, ledger.router, filings.router],
    handlers=[Handler(ChargesRated, handlers.count_revenue)],
    publishes=[FactorsFiled],
    tallies={Tally.CHARGES: checks.charges_by_account, Tally.COMPONENTS: checks.billed_by_component},
    checks={
        "revenue by component adds up to the bills": checks.revenue_differences,
        "deferral recoveries = billed components": checks.recovery_differences,
        "deferral balances = their postings": checks.ledger_differences,
    },
    keeps_rate_book=True,
)
