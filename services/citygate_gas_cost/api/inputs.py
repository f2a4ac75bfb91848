"""Invoices, contracts, forecasts, interest rates and allocators."""

from citygate_api import gas_cost as contract
from citygate_api.gas_cost.inputs import DryRun, Filter, InputsRecorded, InvoiceRemoved
from citygate_gas_cost.store.queries import cost_inputs
from citygate_gas_cost.use_cases.record_inputs import import_inputs, record_inputs, remove_contract, remove_invoice
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day, Name
from citygate_schemas.records.gas_cost_inputs import Contract

router = Router()
router.forward(contract.import_gas_cost_inputs, import_inputs)
router.forward(contract.list_gas_cost_entries, cost_inputs.page_entries)
router.forward(contract.list_supply_contracts, cost_inputs.page_contracts)
router.forward(contract.list_gas_cost_forecasts, cost_inputs.page_forecasts)
router.forward(contract.list_interest_rates, cost_inputs.page_interest_rates)
router.forward(contract.list_allocators, cost_inputs.page_allocators)


@router.serve(contract.record_gas_cost_inputs)
def record_gas_cost_inputs(tx: Tx, inputs: contract.GasCostInputs, dry_run: DryRun = False) -> InputsRecorded:
    return record_inputs(tx, inputs, dry_run=dry_run)


@router.serve(contract.remove_gas_cost_invoice)
def remove_gas_cost_invoice(tx: Tx, invoice: Name, supplier: Filter = None) -> InvoiceRemoved:
    return InvoiceRemoved(entries=remove_invoice(tx, supplier=supplier or "", invoice=invoice))


@router.serve(contract.remove_supply_contract)
def remove_supply_contract(tx: Tx, contract: Name, start: Day) -> Contract:
    return remove_contract(tx, name=contract, start=start)
