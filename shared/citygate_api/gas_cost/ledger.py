"""Month close, the deferral accounts, and the way from each figure back to its invoices and bills."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.gas_cost.inputs import DryRun, Filter
from citygate_api.roles import ANALYSTS, STAFF
from citygate_schemas.fields import Command, Month, Record
from citygate_schemas.money import Money
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, StorageMonth
from citygate_schemas.records.gas_cost_inputs import MechanismId
from citygate_schemas.units import Unit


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


class Alert(Record):
    code: Literal["trigger", "overdue", "unclosed", "interest_rate", "no_invoice"]
    mechanism: MechanismId | None
    text: str


class GasCostOverview(Record):
    mechanisms: list[MechanismState]
    last_closed: str | None
    next_to_close: str | None
    warnings: list[Alert]


class CloseMonth(Command):
    month: Month
    catch_up: bool = Field(default=False, description="Also close each open month before it: all of them, or none")


class ClosedMonth(Record):
    month: str
    closed_on: date
    closed_by: str
    bills: int = Field(description="Bills and cancellations booked in it")
    billed: Money


class MonthClosed(ClosedMonth):
    dry_run: bool
    caught_up: list[str] = Field(description="The earlier months that were closed with it")
    deferrals: list[Deferral]
    warnings: list[Alert]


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


_route = Routes("gas_cost", "Gas cost")


@_route("GET", "/gas-cost", STAFF)
def get_gas_cost_overview() -> GasCostOverview:
    """The utility's mechanisms, how far its books are closed, and what needs attention."""


@_route("POST", "/gas-cost/months", ANALYSTS)
def close_gas_cost_month(order: CloseMonth, dry_run: DryRun = False) -> MonthClosed:
    """Post a month that has ended, and lock it. Whatever comes later is a prior-period adjustment."""


@_route.paged("/gas-cost/months", STAFF)
def list_closed_months() -> Page[ClosedMonth]: ...


@_route.paged("/deferrals", STAFF)
def list_deferrals(
    mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Deferral]:
    """Each sub-account's closed months."""


@_route.paged("/gas-cost/postings", STAFF)
def list_deferral_postings(
    mechanism: MechanismId | None = None, subaccount: Filter = None, month: Month | None = None
) -> Page[Posting]:
    """The debits and credits behind the deferral accounts and Gas Stored."""


@_route.paged("/gas-cost/storage", STAFF)
def list_gas_stored() -> Page[StorageMonth]:
    """Account 164.1, by closed month."""


@_route.paged("/revenue", STAFF)
def list_revenue(month: Month | None = None, component: Filter = None) -> Page[Revenue]:
    """Billed volume and revenue by month, schedule and rate component."""


@_route.paged("/gas-cost/bills", STAFF)
def list_booked_bills(
    month: Month, schedule: Filter = None, component: Filter = None, prior_period: bool | None = None
) -> Page[BookedBill]:
    """The bills behind a posting."""
