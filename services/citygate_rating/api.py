"""The HTTP API of `rating`."""

from citygate_rating import store
from citygate_runtime.auth import CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.messages.rating import RatedBill

routes = Routes("Bills")
_bills = store.bills
_ORDER = [_bills.c.account, _bills.c.start, _bills.c.number]


class Bill(RatedBill):
    account: str
    live: bool


def _shown(row: Row) -> Bill:
    return Bill(**vars(row.bill), account=row.account, live=row.live)


@routes.get("/bills", STAFF)
def list_bills(tx: Tx, paging: Paging) -> Page[Bill]:
    """Live bills, by account and then oldest first."""
    return paging.page(tx, tx.select(_bills, _bills.c.live), _ORDER, _shown)


@routes.get("/accounts/{account}/bills", STAFF | CUSTOMER)
def list_account_bills(tx: Tx, account: str, paging: Paging, cancelled: bool = False) -> Page[Bill]:
    """Oldest first. `cancelled` adds the bills that are no longer live."""
    return paging.page(tx, tx.select(_bills, *([] if cancelled else [_bills.c.live]), account=account), _ORDER, _shown)


@routes.get("/accounts/{account}/bills/{bill_id}", STAFF | CUSTOMER)
def get_bill(tx: Tx, account: str, bill_id: str) -> Bill:
    if row := tx.first(tx.select(_bills, account=account, bill_id=bill_id)):
        return _shown(row)
    raise NotFound(f"account {account} has no bill {bill_id}")
