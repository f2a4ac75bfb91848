"""Invoices, contracts, forecasts, interest rates and allocators."""

from citygate_api import gas_cost as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.gas_cost.inputs import DryRun, Filter, InputKind, InputsRecorded, InvoiceRemoved, MonthlyRate
from citygate_gas_cost import recording, store
from citygate_gas_cost.api.queries import matching
from citygate_gas_cost.domain.catalog import candidates
from citygate_gas_cost.importing import read_inputs
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day, Month, Name
from citygate_schemas.records.gas_cost_inputs import (
    Allocator,
    Contract,
    CostEntry,
    ForecastLine,
    GasCostInputs,
    MechanismId,
)
from citygate_schemas.table_options import TableOptions

router = Router()


@router.serve(contract.record_gas_cost_inputs)
def record_gas_cost_inputs(tx: Tx, inputs: GasCostInputs, dry_run: DryRun = False) -> InputsRecorded:
    return recording.record(tx, inputs, dry_run)


@router.serve(contract.import_gas_cost_inputs)
def import_gas_cost_inputs(
    tx: Tx, kind: InputKind, upload: Upload, options: TableOptions, dry_run: DryRun = False
) -> InputsRecorded:
    units = {mechanism.rules.unit for mechanism in candidates(tx.rules.gas_cost)}
    read = read_inputs(kind, upload.path, options, upload.name, units)
    recorded = recording.record(tx, read.inputs, dry_run, read.lines, upload.name)
    return recorded.model_copy(update={"notes": [*read.notes, *recorded.notes]})


@router.serve(contract.list_gas_cost_entries)
def list_gas_cost_entries(
    tx: Tx, paging: Pager, month: Month | None = None, mechanism: MechanismId | None = None, kind: Filter = None
) -> Page[CostEntry]:
    table = store.entries
    query = tx.select(table, **matching(month=month, mechanism=mechanism, kind=kind))
    return paging.page(tx, query, [table.c.month, table.c.invoice_key, table.c.line], lambda row: row.entry)


@router.serve(contract.remove_gas_cost_invoice)
def remove_gas_cost_invoice(tx: Tx, invoice: Name, supplier: Filter = None) -> InvoiceRemoved:
    return InvoiceRemoved(entries=recording.remove_invoice(tx, supplier or "", invoice))


@router.serve(contract.list_supply_contracts)
def list_supply_contracts(tx: Tx, paging: Pager) -> Page[Contract]:
    table = store.contracts
    return paging.page(tx, tx.select(table), [table.c.name, table.c.start], lambda row: row.contract)


@router.serve(contract.remove_supply_contract)
def remove_supply_contract(tx: Tx, contract: Name, start: Day) -> Contract:
    return recording.remove_contract(tx, contract, start)


@router.serve(contract.list_gas_cost_forecasts)
def list_gas_cost_forecasts(
    tx: Tx, paging: Pager, mechanism: MechanismId | None = None, period: Month | None = None
) -> Page[ForecastLine]:
    table = store.forecasts
    query = tx.select(table, **matching(mechanism=mechanism, period=period))
    return paging.page(tx, query, [table.c.mechanism, table.c.period, table.c.line], lambda row: row.forecast)


@router.serve(contract.list_interest_rates)
def list_interest_rates(tx: Tx, paging: Pager) -> Page[MonthlyRate]:
    table = store.interest_rates
    return paging.page(tx, tx.select(table), [table.c.series, table.c.month], MonthlyRate.model_validate)


@router.serve(contract.list_allocators)
def list_allocators(tx: Tx, paging: Pager) -> Page[Allocator]:
    table = store.allocators
    order = [table.c.name, table.c.month, table.c.customer_class]
    return paging.page(tx, tx.select(table), order, lambda row: row.share)
