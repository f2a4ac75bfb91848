"""The HTTP API of `budget`."""

from datetime import date
from decimal import Decimal

from citygate_budget import store
from citygate_runtime.auth import STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Record
from citygate_schemas.units import Unit

routes = Routes("Budget plans")


class UsedAtPremises(Record):
    start: date
    end: date
    quantity: Decimal
    unit: Unit


@routes.get("/accounts/{account}/usage-history", STAFF)
def list_usage_history(tx: Tx, account: str, paging: Paging) -> Page[UsedAtPremises]:
    """Usage at the account's premises, whoever lived there, oldest first."""
    history = store.usage_history
    query = tx.select(history, premises=tx.account(account).premises)
    return paging.page(tx, query, [history.c.start, history.c.account], UsedAtPremises.model_validate)
