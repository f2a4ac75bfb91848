"""Month close, the deferral accounts, and the way from each figure back to its invoices and bills."""

from citygate_api import gas_cost as contract
from citygate_api.endpoint import Page
from citygate_api.gas_cost.inputs import DryRun, Filter
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_gas_cost.store.queries import ledger
from citygate_gas_cost.store.queries.alerts import current_alerts
from citygate_gas_cost.store.queries.filings import filings_of
from citygate_gas_cost.use_cases.close_month import close_month
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Month
from citygate_schemas.money import ZERO
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, StorageMonth
from citygate_schemas.records.gas_cost_inputs import MechanismId

router = Router()


@router.serve(contract.get_gas_cost_overview)
def get_gas_cost_overview(tx: Tx) -> contract.GasCostOverview:
    closed = ledger.last_closed_month(tx)
    return contract.GasCostOverview(
        mechanisms=[_state(tx, mechanism, closed) for mechanism in mechanisms_in(tx.rules.gas_cost)],
        last_closed=closed,
        next_to_close=ledger.first_open_month(tx),
        warnings=list(current_alerts(tx)),
    )


def _state(tx: Tx, mechanism: AnyMechanism, closed: str | None) -> contract.MechanismState:
    rules = mechanism.rules
    at_close = ledger.deferral_months(tx, mechanism.id, first=closed, last=closed) if closed else []
    return contract.MechanismState(
        mechanism=mechanism.id,
        name=rules.name,
        unit=rules.unit,
        notice_days=rules.notice_days,
        classes=rules.classes,
        interest_series=rules.interest.series if rules.interest else None,
        balance=sum((row.closing for row in at_close), ZERO),
        in_force=[filing.filing for filing in filings_of(tx, mechanism.id) if filing.status == "in_force"],
        entry_kinds={name: kind.label for name, kind in mechanism.kinds.items()},
        forecast_items={name: item.label for name, item in mechanism.items.items()},
    )


@router.serve(contract.close_gas_cost_month)
def close_gas_cost_month(tx: Tx, order: contract.CloseMonth, dry_run: DryRun = False) -> contract.MonthClosed:
    return close_month(tx, month=order.month, catch_up=order.catch_up, dry_run=dry_run)


@router.serve(contract.list_closed_months)
def list_closed_months(tx: Tx, paging: Pager) -> Page[contract.ClosedMonth]:
    return ledger.page_closed_months(tx, paging)


@router.serve(contract.list_deferrals)
def list_deferrals(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Deferral]:
    return ledger.page_deferrals(tx, paging, mechanism=mechanism, subaccount=subaccount, month=month)


@router.serve(contract.list_deferral_postings)
def list_deferral_postings(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Posting]:
    return ledger.page_postings(tx, paging, mechanism=mechanism, subaccount=subaccount, month=month)


@router.serve(contract.list_gas_stored)
def list_gas_stored(tx: Tx, paging: Pager) -> Page[StorageMonth]:
    return ledger.page_storage(tx, paging)


@router.serve(contract.list_revenue)
def list_revenue(tx: Tx, paging: Pager, month: Month | None = None, component: Filter = None) -> Page[Revenue]:
    return ledger.page_revenue(tx, paging, month=month, component=component)


@router.serve(contract.list_booked_bills)
def list_booked_bills(
    tx: Tx,
    paging: Pager,
    month: Month,
    schedule: Filter = None,
    component: Filter = None,
    prior_period: bool | None = None,
) -> Page[contract.BookedBill]:
    return ledger.page_booked_bills(
        tx, paging, month=month, schedule=schedule, component=component, prior_period=prior_period
    )
