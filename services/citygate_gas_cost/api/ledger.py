"""Month close, the deferral accounts, and the way from each figure back to its invoices and bills."""

import orjson
import sqlalchemy as sa
from pydantic import Field

from citygate_gas_cost import books, outlook, store
from citygate_gas_cost.api.queries import DryRun, Filter, matching
from citygate_gas_cost.closing import ClosedMonth, close_month, open_before
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.domain.inputs import MechanismId
from citygate_gas_cost.domain.ledger import Deferral, Posting, Revenue
from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_gas_cost.domain.storage import StorageMonth
from citygate_runtime.auth import ANALYSTS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Command, Month, Record
from citygate_schemas.money import ZERO, Money
from citygate_schemas.units import Unit

routes = Routes("Gas cost")


class MechanismState(Record):
    mechanism: MechanismId
    name: str
    unit: Unit
    notice_days: int
    classes: dict[str, list[str]]
    interest_series: str | None
    balance: Money = Field(description="At the last close. Positive if customers owe it")
    in_force: list[str] = Field(description="Filings")
    entry_kinds: dict[str, str]
    forecast_items: dict[str, str]


class Overview(Record):
    mechanisms: list[MechanismState]
    last_closed: str | None
    next_to_close: str | None
    warnings: list[outlook.Alert]


class CloseMonth(Command):
    month: Month
    catch_up: bool = Field(default=False, description="Also close each open month before it: all of them, or none")


class MonthClosed(ClosedMonth):
    dry_run: bool
    caught_up: list[str] = Field(description="The earlier months that were closed with it")
    deferrals: list[Deferral]
    warnings: list[outlook.Alert]


class BookedBill(Record):
    """A bill, or with sign -1 its cancellation. The amounts carry the sign."""

    bill_id: str
    sign: int
    account: str
    month: str
    prior_period: bool
    schedule: str
    total: Money
    components: dict[str, Money]


@routes.get("/gas-cost", STAFF)
def get_gas_cost_overview(tx: Tx) -> Overview:
    """The utility's mechanisms, how far its books are closed, and what needs attention."""
    closed = books.last_closed(tx)
    return Overview(
        mechanisms=[_state(tx, mechanism, closed) for mechanism in mechanisms_in(tx.rules.gas_cost)],
        last_closed=closed,
        next_to_close=books.first_open(tx),
        warnings=list(outlook.alerts(tx)),
    )


def _state(tx: Tx, mechanism: AnyMechanism, closed: str | None) -> MechanismState:
    rules = mechanism.rules
    return MechanismState(
        mechanism=mechanism.id,
        name=rules.name,
        unit=rules.unit,
        notice_days=rules.notice_days,
        classes=rules.classes,
        interest_series=rules.interest.series if rules.interest else None,
        balance=sum((row.closing for row in books.deferrals(tx, mechanism=mechanism.id, month=closed or "")), ZERO),
        in_force=[filing.filing for filing in books.filings(tx, mechanism.id) if filing.status == "in_force"],
        entry_kinds={name: kind.label for name, kind in mechanism.kinds.items()},
        forecast_items={name: item.label for name, item in mechanism.items.items()},
    )


@routes.post("/gas-cost/months", ANALYSTS)
def close_gas_cost_month(tx: Tx, order: CloseMonth, dry_run: DryRun = False) -> MonthClosed:
    """Post a month that has ended, and lock it. Whatever comes later is a prior-period adjustment."""
    with tx.savepoint(keep=not dry_run):
        earlier = open_before(tx, order.month) if order.catch_up else []
        warnings: list[outlook.Alert] = []
        for month in (*earlier, order.month):
            closed, deferrals = close_month(tx, month)
            warnings += outlook.invoice_alerts(tx, deferrals)
        warnings += outlook.balance_alerts(tx)
    return MonthClosed(**dict(closed), dry_run=dry_run, caught_up=earlier, deferrals=deferrals, warnings=warnings)


@routes.get("/gas-cost/months", STAFF)
def list_closed_months(tx: Tx, paging: Paging) -> Page[ClosedMonth]:
    return paging.page(tx, tx.select(store.closed_months), [store.closed_months.c.month], ClosedMonth.model_validate)


@routes.get("/deferrals", STAFF)
def list_deferrals(
    tx: Tx, paging: Paging, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Deferral]:
    """Each sub-account's closed months."""
    table = store.deferrals
    query = tx.select(table, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    return paging.page(tx, query, [table.c.mechanism, table.c.subaccount, table.c.month], Deferral.model_validate)


@routes.get("/gas-cost/postings", STAFF)
def list_deferral_postings(
    tx: Tx, paging: Paging, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Posting]:
    """The debits and credits behind the deferral accounts and Gas Stored."""
    table = store.postings
    query = tx.select(table, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    return paging.page(tx, query, [table.c.mechanism, table.c.month, table.c.line], lambda row: row.posting)


@routes.get("/gas-cost/storage", STAFF)
def list_gas_stored(tx: Tx, paging: Paging) -> Page[StorageMonth]:
    """Account 164.1, by closed month."""
    return paging.page(tx, tx.select(store.storage), [store.storage.c.month], lambda row: row.stored)


@routes.get("/revenue", STAFF)
def list_revenue(tx: Tx, paging: Paging, month: Month | None = None, component: Filter = None) -> Page[Revenue]:
    """Billed volume and revenue by month, schedule and rate component."""
    table = store.revenue
    order = [table.c.month, table.c.schedule, table.c.component, table.c.unit, table.c.prior]
    return paging.page(tx, tx.select(table, **matching(month=month, component=component)), order, books.revenue_of)


@routes.get("/gas-cost/bills", STAFF)
def list_booked_bills(
    tx: Tx,
    paging: Paging,
    month: Month,
    schedule: Filter = None,
    component: Filter = None,
    prior_period: bool | None = None,
) -> Page[BookedBill]:
    """The bills behind a posting."""
    table = store.billed
    query = tx.select(table, **matching(month=month, schedule=schedule, prior_period=prior_period))
    if component:
        as_key = orjson.dumps(component).decode() + ":"
        query = query.where(sa.type_coerce(table.c.components, sa.Text).contains(as_key, autoescape=True))
    return paging.page(tx, query, [table.c.bill_id, table.c.sign], BookedBill.model_validate)
