"""Month close, the deferral accounts, and the way from each figure back to its invoices and bills."""

from citygate_api import gas_cost as contract
from citygate_api.gas_cost.inputs import DryRun
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_gas_cost.store.queries import ledger
from citygate_gas_cost.store.queries.alerts import current_alerts
from citygate_gas_cost.store.queries.filings import filings_of
from citygate_gas_cost.use_cases.close_month import close_month
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO

router = Router()
router.forward(contract.list_closed_months, ledger.page_closed_months)
router.forward(contract.list_deferrals, ledger.page_deferrals)
router.forward(contract.list_deferral_postings, ledger.page_postings)
router.forward(contract.list_gas_stored, ledger.page_storage)
router.forward(contract.list_revenue, ledger.page_revenue)
router.forward(contract.list_booked_bills, ledger.page_booked_bills)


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
