"""The HTTP API of `gas_cost`."""

from decimal import Decimal

from citygate_gas_cost import store
from citygate_runtime.auth import STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Record
from citygate_schemas.money import Money
from citygate_schemas.units import Unit

routes = Routes("Gas cost")


class Revenue(Record):
    month: str
    schedule: str
    component: str
    unit: Unit
    volume: Decimal
    amount: Money


@routes.get("/revenue", STAFF)
def list_revenue(tx: Tx, paging: Paging) -> Page[Revenue]:
    """Billed volume and revenue by month, schedule and rate component."""
    revenue = store.revenue
    order = [revenue.c.month, revenue.c.schedule, revenue.c.component, revenue.c.unit]
    return paging.page(tx, tx.select(revenue), order, Revenue.model_validate)
