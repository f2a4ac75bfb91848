"""Nominations and interruptions: the daily facts that imbalance charges and penalties rest on."""

from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Id, Quantity, Record
from citygate_schemas.table_options import TableOptions
from citygate_tariff import GasDay


class Nomination(Command):
    account: Id
    day: Day
    quantity: Quantity = Field(description="In the billing unit, before fuel is taken")


class Interruption(Command):
    accounts: list[Id] = Field(min_length=1, max_length=1000)
    start: Day
    end: Day = Field(description="The first day of full service again")
    allowed: Quantity | None = Field(default=None, description="A day's; the firm demand, if left out")
    used: Quantity | None = Field(default=None, description="A day's, where no daily read shows it")


class DaysRecorded(Record):
    days: int
    accounts: int
    to_rebill: list[str] = Field(description="Accounts already billed for some of these days; a rebill takes them in")


_route = Routes("rating", "Nominations and interruptions")


@_route("POST", "/nominations", CLERKS)
def record_nominations(nominations: Annotated[list[Nomination], Field(max_length=10_000)]) -> DaysRecorded:
    """Record the gas that accounts nominate for each day. A later nomination for a day replaces the earlier."""


@_route("POST", "/nomination-imports", CLERKS)
def import_nominations(upload: Upload, options: TableOptions, dry_run: bool = False) -> DaysRecorded:
    """Record the nominations in a table of account, day and quantity. One bad row refuses the whole file."""


@_route("POST", "/interruptions", CLERKS)
def record_interruption(called: Interruption) -> DaysRecorded:
    """Record an interruption. Use above what is allowed on its days is charged the penalty on the period's bill."""


@_route("DELETE", "/accounts/{account}/interruptions/{day}", CLERKS)
def withdraw_interruption(account: str, day: Day) -> DaysRecorded: ...


@_route.paged("/accounts/{account}/gas-days", STAFF | CUSTOMER)
def list_gas_days(account: str, since: Day | None = None) -> Page[GasDay]:
    """The account's nominations and interruptions, oldest first."""
