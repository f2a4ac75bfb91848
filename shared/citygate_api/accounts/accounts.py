"""Accounts: finding them, and starting, changing, stopping and transferring service."""

from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Day, Record
from citygate_schemas.messages.accounts import Account
from citygate_schemas.records.service_orders import (
    ChangeContact,
    ChangeTerms,
    CorrectAccount,
    StartService,
    StopService,
    TransferService,
)
from citygate_schemas.table_options import TableOptions


class AccountsImported(Record):
    added: int
    unchanged: int


_route = Routes("accounts", "Accounts")


@_route.paged("/accounts", STAFF)
def search_accounts(
    q: Annotated[str, Field(max_length=200, description="Words of a number, name, address, e-mail or meter")] = "",
    customer: str | None = None,
    account: Annotated[list[str] | None, Field(max_length=200, description="Only these accounts")] = None,
) -> Page[Account]:
    """Find accounts by words, customer or number. With no filter, list them all."""


@_route("POST", "/accounts", CLERKS, status=201)
def start_service(order: StartService) -> Account:
    """Open an account.

    At premises that have been served before, the address, cycle, zone, station and jurisdiction may be left out.
    """


@_route("POST", "/account-imports", CLERKS)
def import_accounts(upload: Upload, options: TableOptions, dry_run: bool = False) -> AccountsImported:
    """Open the accounts of a CSV, TSV or xlsx file. One bad row refuses the whole file. `dry_run` stores nothing."""


@_route("GET", "/accounts/{account}", STAFF | CUSTOMER)
def get_account(account: str) -> Account: ...


@_route("POST", "/accounts/{account}/stop", CLERKS)
def stop_service(account: str, order: StopService) -> Account:
    """Order service stopped. The final bill is issued when that day closes; until then, a new order moves the date."""


@_route("DELETE", "/accounts/{account}/stop", CLERKS)
def withdraw_stop_order(account: str) -> Account:
    """Take back a stop order, so that service goes on. The order's day must not have closed."""


@_route("POST", "/accounts/{account}/transfer", CLERKS, status=201)
def transfer_service(account: str, order: TransferService) -> Account:
    """Move the customer to other premises. Answers with the new account."""


@_route("POST", "/accounts/{account}/terms", CLERKS)
def change_terms(account: str, change: ChangeTerms) -> Account:
    """Change the schedule or terms from a date. A period that spans the date is split."""


@_route("DELETE", "/accounts/{account}/terms", CLERKS)
def withdraw_change_of_terms(account: str, start: Day) -> Account:
    """Take back the last change of terms. Its first day, `start`, must not have closed."""


@_route("POST", "/accounts/{account}/corrections", CLERKS)
def correct_account(account: str, correction: CorrectAccount) -> Account:
    """Correct an account's details. A new jurisdiction, class, zone or station replaces each bill that it changes."""


@_route("POST", "/accounts/{account}/contact", CLERKS | CUSTOMER)
def change_contact(account: str, change: ChangeContact) -> Account:
    """Change the name or addresses. A customer may change their addresses, but only staff change the name."""
