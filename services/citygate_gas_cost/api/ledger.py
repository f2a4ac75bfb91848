"""Month close, the deferral accounts, and the way from each figure back to its invoices and bills."""

import orjson
import sqlalchemy as sa

from citygate_api import gas_cost as contract
from citygate_api.endpoint import Page
from citygate_api.gas_cost.inputs import DryRun, Filter
from citygate_api.gas_cost.ledger import (
    Alert,
    BookedBill,
    ClosedMonth,
    CloseMonth,
    GasCostOverview,
    MechanismState,
    MonthClosed,
)
from citygate_gas_cost import books, outlook, store
from citygate_gas_cost.api.queries import matching
from citygate_gas_cost.closing import close_month, open_before
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Month
from citygate_schemas.money import ZERO
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, StorageMonth
from citygate_schemas.records.gas_cost_inputs import MechanismId

router = Router()


@router.serve(contract.get_gas_cost_overview)
def get_gas_cost_overview(tx: Tx) -> GasCostOverview:
    closed = books.last_closed(tx)
    return GasCostOverview(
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


@router.serve(contract.close_gas_cost_month)
def close_gas_cost_month(tx: Tx, order: CloseMonth, dry_run: DryRun = False) -> MonthClosed:
    with tx.savepoint(keep=not dry_run):
        earlier = open_before(tx, order.month) if order.catch_up else []
        warnings: list[Alert] = []
        for month in (*earlier, order.month):
            closed, deferrals = close_month(tx, month)
            warnings += outlook.invoice_alerts(tx, deferrals)
        warnings += outlook.balance_alerts(tx)
    return MonthClosed(**dict(closed), dry_run=dry_run, caught_up=earlier, deferrals=deferrals, warnings=warnings)


@router.serve(contract.list_closed_months)
def list_closed_months(tx: Tx, paging: Pager) -> Page[ClosedMonth]:
    return paging.page(tx, tx.select(store.closed_months), [store.closed_months.c.month], ClosedMonth.model_validate)


@router.serve(contract.list_deferrals)
def list_deferrals(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Deferral]:
    table = store.deferrals
    query = tx.select(table, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    return paging.page(tx, query, [table.c.mechanism, table.c.subaccount, table.c.month], Deferral.model_validate)


@router.serve(contract.list_deferral_postings)
def list_deferral_postings(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Posting]:
    table = store.postings
    query = tx.select(table, **matching(mechanism=mechanism, subaccount=subaccount, month=month))
    return paging.page(tx, query, [table.c.mechanism, table.c.month, table.c.line], lambda row: row.posting)


@router.serve(contract.list_gas_stored)
def list_gas_stored(tx: Tx, paging: Pager) -> Page[StorageMonth]:
    return paging.page(tx, tx.select(store.storage), [store.storage.c.month], lambda row: row.stored)


@router.serve(contract.list_revenue)
def list_revenue(tx: Tx, paging: Pager, month: Month | None = None, component: Filter = None) -> Page[Revenue]:
    table = store.revenue
    order = [table.c.month, table.c.schedule, table.c.component, table.c.unit, table.c.prior]
    return paging.page(tx, tx.select(table, **matching(month=month, component=component)), order, books.revenue_of)


@router.serve(contract.list_booked_bills)
def list_booked_bills(
    tx: Tx,
    paging: Pager,
    month: Month,
    schedule: Filter = None,
    component: Filter = None,
    prior_period: bool | None = None,
) -> Page[BookedBill]:
    table = store.billed
    query = tx.select(table, **matching(month=month, schedule=schedule, prior_period=prior_period))
    if component:
        as_key = orjson.dumps(component).decode() + ":"
        query = query.where(sa.type_coerce(table.c.components, sa.Text).contains(as_key, autoescape=True))
    return paging.page(tx, query, [table.c.bill_id, table.c.sign], BookedBill.model_validate)
