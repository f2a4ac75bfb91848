"""Invoices, contracts, forecasts, interest rates and allocators."""

from decimal import Decimal

from citygate_gas_cost import recording, store
from citygate_gas_cost.api.queries import DryRun, Filter, matching
from citygate_gas_cost.domain.catalog import candidates
from citygate_gas_cost.domain.inputs import Contract, Entry, ForecastLine, Inputs, MechanismId, Share
from citygate_gas_cost.importing import InputKind, read_inputs
from citygate_runtime.auth import ANALYSTS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.table_options import TableFormat
from citygate_runtime.http.uploads import Upload
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day, Month, Name, Record

routes = Routes("Gas cost")


class MonthlyRate(Record):
    series: str
    month: str
    percent: Decimal


class Removed(Record):
    entries: list[Entry]


@routes.post("/gas-cost/inputs", ANALYSTS)
def record_gas_cost_inputs(tx: Tx, inputs: Inputs, dry_run: DryRun = False) -> recording.Recorded:
    """Store any of the five kinds of input. One bad row refuses them all."""
    return recording.record(tx, inputs, dry_run)


@routes.post("/gas-cost/imports/{kind}", ANALYSTS)
def import_gas_cost_inputs(
    tx: Tx, kind: InputKind, upload: Upload, options: TableFormat, dry_run: DryRun = False
) -> recording.Recorded:
    """Store the rows of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    units = {mechanism.rules.unit for mechanism in candidates(tx.rules.gas_cost)}
    read = read_inputs(kind, upload.path, options, upload.name, units)
    recorded = recording.record(tx, read.inputs, dry_run, read.lines, upload.name)
    return recorded.model_copy(update={"notes": [*read.notes, *recorded.notes]})


@routes.get("/gas-cost/entries", STAFF)
def list_gas_cost_entries(
    tx: Tx, paging: Paging, month: Month | None = None, mechanism: MechanismId | None = None, kind: Filter = None
) -> Page[Entry]:
    """The lines of invoices, storage tickets and vouchers."""
    table = store.entries
    query = tx.select(table, **matching(month=month, mechanism=mechanism, kind=kind))
    return paging.page(tx, query, [table.c.month, table.c.invoice_key, table.c.line], lambda row: row.entry)


@routes.delete("/gas-cost/entries", ANALYSTS)
def remove_gas_cost_invoice(tx: Tx, invoice: Name, supplier: Filter = None) -> Removed:
    """Remove every line of an invoice, while its month is open."""
    return Removed(entries=recording.remove_invoice(tx, supplier or "", invoice))


@routes.get("/gas-cost/contracts", STAFF)
def list_supply_contracts(tx: Tx, paging: Paging) -> Page[Contract]:
    table = store.contracts
    return paging.page(tx, tx.select(table), [table.c.name, table.c.start], lambda row: row.contract)


@routes.delete("/gas-cost/contracts", ANALYSTS)
def remove_supply_contract(tx: Tx, contract: Name, start: Day) -> Contract:
    """Remove a contract, or one revision of it, that was entered in error."""
    return recording.remove_contract(tx, contract, start)


@routes.get("/gas-cost/forecasts", STAFF)
def list_gas_cost_forecasts(
    tx: Tx, paging: Paging, mechanism: MechanismId | None = None, period: Month | None = None
) -> Page[ForecastLine]:
    table = store.forecasts
    query = tx.select(table, **matching(mechanism=mechanism, period=period))
    return paging.page(tx, query, [table.c.mechanism, table.c.period, table.c.line], lambda row: row.forecast)


@routes.get("/gas-cost/interest-rates", STAFF)
def list_interest_rates(tx: Tx, paging: Paging) -> Page[MonthlyRate]:
    """Those that were entered. Published rates are among the utility's rules."""
    table = store.interest_rates
    return paging.page(tx, tx.select(table), [table.c.series, table.c.month], MonthlyRate.model_validate)


@routes.get("/gas-cost/allocators", STAFF)
def list_allocators(tx: Tx, paging: Paging) -> Page[Share]:
    table = store.allocators
    order = [table.c.name, table.c.month, table.c.customer_class]
    return paging.page(tx, tx.select(table), order, lambda row: row.share)
