"""Invoices, contracts, forecasts, interest rates and allocators."""

from citygate_api import gas_cost as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.gas_cost.inputs import DryRun, Filter, InputKind, InputsRecorded, InvoiceRemoved, MonthlyRate
from citygate_gas_cost.store.queries import cost_inputs
from citygate_gas_cost.use_cases.record_inputs import import_inputs, record_inputs, remove_contract, remove_invoice
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day, Month, Name
from citygate_schemas.records.gas_cost_inputs import Allocator, Contract, CostEntry, ForecastLine, MechanismId
from citygate_schemas.table_options import TableOptions

router = Router()


@router.serve(contract.record_gas_cost_inputs)
def record_gas_cost_inputs(tx: Tx, inputs: contract.GasCostInputs, dry_run: DryRun = False) -> InputsRecorded:
    return record_inputs(tx, inputs, dry_run=dry_run)


@router.serve(contract.import_gas_cost_inputs)
def import_gas_cost_inputs(
    tx: Tx, kind: InputKind, upload: Upload, options: TableOptions, dry_run: DryRun = False
) -> InputsRecorded:
    return import_inputs(tx, kind=kind, upload=upload, options=options, dry_run=dry_run)


@router.serve(contract.list_gas_cost_entries)
def list_gas_cost_entries(
    tx: Tx, paging: Pager, month: Month | None = None, mechanism: MechanismId | None = None, kind: Filter = None
) -> Page[CostEntry]:
    return cost_inputs.page_entries(tx, paging, month=month, mechanism=mechanism, kind=kind)


@router.serve(contract.remove_gas_cost_invoice)
def remove_gas_cost_invoice(tx: Tx, invoice: Name, supplier: Filter = None) -> InvoiceRemoved:
    return InvoiceRemoved(entries=remove_invoice(tx, supplier=supplier or "", invoice=invoice))


@router.serve(contract.list_supply_contracts)
def list_supply_contracts(tx: Tx, paging: Pager) -> Page[Contract]:
    return cost_inputs.page_contracts(tx, paging)


@router.serve(contract.remove_supply_contract)
def remove_supply_contract(tx: Tx, contract: Name, start: Day) -> Contract:
    return remove_contract(tx, name=contract, start=start)


@router.serve(contract.list_gas_cost_forecasts)
def list_gas_cost_forecasts(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, period: Month | None = None
) -> Page[ForecastLine]:
    return cost_inputs.page_forecasts(tx, paging, mechanism=mechanism, period=period)


@router.serve(contract.list_interest_rates)
def list_interest_rates(tx: Tx, paging: Pager) -> Page[MonthlyRate]:
    return cost_inputs.page_interest_rates(tx, paging)


@router.serve(contract.list_allocators)
def list_allocators(tx: Tx, paging: Pager) -> Page[Allocator]:
    return cost_inputs.page_allocators(tx, paging)
