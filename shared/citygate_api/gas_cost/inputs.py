"""What analysts record: costs, contracts, forecasts, interest rates and allocators."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import ANALYSTS, STAFF
from citygate_schemas.fields import Day, Month, Name, Record
from citygate_schemas.records.gas_cost_inputs import (
    Allocator,
    Contract,
    CostEntry,
    ForecastLine,
    GasCostInputs,
    MechanismId,
)
from citygate_schemas.table_options import TableOptions

DryRun = Annotated[bool, Field(description="Answer as if it were done, and store nothing")]
Filter = Annotated[str | None, Field(max_length=200)]
InputKind = Literal["entries", "contracts", "forecasts", "interest-rates", "allocators"]


class MonthlyRate(Record):
    series: str
    month: str
    percent: Decimal


class InvoiceRemoved(Record):
    entries: list[CostEntry]


class InputsRecorded(Record):
    """How many rows of each kind were stored, or in a dry run would be."""

    dry_run: bool
    allocators: int
    interest_rates: int
    contracts: int
    forecasts: int
    entries: int
    notes: list[str] = Field(description="What was replaced, rounded or not read")


_route = Routes("gas_cost", "Gas cost")


@_route("POST", "/gas-cost/inputs", ANALYSTS)
def record_gas_cost_inputs(inputs: GasCostInputs, dry_run: DryRun = False) -> InputsRecorded:
    """Store any of the five kinds of input. One bad row refuses them all."""


@_route("POST", "/gas-cost/imports/{kind}", ANALYSTS)
def import_gas_cost_inputs(
    kind: InputKind, upload: Upload, options: TableOptions, dry_run: DryRun = False
) -> InputsRecorded:
    """Store the rows of a CSV, TSV or xlsx file. One bad row refuses the whole file."""


@_route.paged("/gas-cost/entries", STAFF)
def list_gas_cost_entries(
    month: Month | None = None, mechanism: MechanismId | None = None, kind: Filter = None
) -> Page[CostEntry]:
    """The lines of invoices, storage tickets and vouchers."""


@_route("DELETE", "/gas-cost/entries", ANALYSTS)
def remove_gas_cost_invoice(invoice: Name, supplier: Filter = None) -> InvoiceRemoved:
    """Remove every line of an invoice, while its month is open."""


@_route.paged("/gas-cost/contracts", STAFF)
def list_supply_contracts() -> Page[Contract]: ...


@_route("DELETE", "/gas-cost/contracts", ANALYSTS)
def remove_supply_contract(contract: Name, start: Day) -> Contract:
    """Remove a contract, or one revision of it, that was entered in error."""


@_route.paged("/gas-cost/forecasts", STAFF)
def list_gas_cost_forecasts(
    mechanism: MechanismId | None = None, period: Month | None = None
) -> Page[ForecastLine]: ...


@_route.paged("/gas-cost/interest-rates", STAFF)
def list_interest_rates() -> Page[MonthlyRate]:
    """The interest rates that were entered, by month. Published rates are among the utility's rules."""


@_route.paged("/gas-cost/allocators", STAFF)
def list_allocators() -> Page[Allocator]:
    """The weights by which costs are shared among customer classes."""
