"""Accounts: finding them, and starting, changing, stopping and transferring service."""

from citygate_accounts.store import queries
from citygate_accounts.use_cases import account_imports, service_orders
from citygate_api import accounts as contract
from citygate_api.accounts.accounts import AccountsImported
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.roles import Role
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Forbidden
from citygate_schemas.fields import Day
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

router = Router()


@router.serve(contract.search_accounts)
def search_accounts(
    tx: Tx, paging: Pager, q: str = "", customer: str | None = None, account: list[str] | None = None
) -> Page[Account]:
    return queries.search_accounts(tx, paging, text=q, customer=customer, accounts=account)


@router.serve(contract.start_service)
def start_service(tx: Tx, order: StartService) -> Account:
    return service_orders.start_service(tx, order)


@router.serve(contract.import_accounts)
def import_accounts(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> AccountsImported:
    return account_imports.import_accounts(tx, upload=upload, options=options, dry_run=dry_run)


@router.serve(contract.get_account)
def get_account(tx: Tx, account: str) -> Account:
    return tx.account(account)


@router.serve(contract.stop_service)
def stop_service(tx: Tx, account: str, order: StopService) -> Account:
    return service_orders.stop_service(tx, account=account, end=order.end)


@router.serve(contract.withdraw_stop_order)
def withdraw_stop_order(tx: Tx, account: str) -> Account:
    return service_orders.withdraw_stop_order(tx, account=account)


@router.serve(contract.transfer_service)
def transfer_service(tx: Tx, account: str, order: TransferService) -> Account:
    return service_orders.transfer_service(tx, account=account, order=order)


@router.serve(contract.change_terms)
def change_terms(tx: Tx, account: str, change: ChangeTerms) -> Account:
    return service_orders.change_terms(tx, account=account, change=change)


@router.serve(contract.withdraw_change_of_terms)
def withdraw_change_of_terms(tx: Tx, account: str, start: Day) -> Account:
    return service_orders.withdraw_change_of_terms(tx, account=account, start=start)


@router.serve(contract.correct_account)
def correct_account(tx: Tx, account: str, correction: CorrectAccount) -> Account:
    return service_orders.correct_account(tx, account=account, correction=correction)


@router.serve(contract.change_contact)
def change_contact(call: Call, account: str, change: ChangeContact) -> Account:
    if change.name is not None and call.principal.role is Role.CUSTOMER:
        raise Forbidden("only the utility can change the name on an account", code="name_change_forbidden")
    return call.write(lambda tx: service_orders.change_contact(tx, account=account, change=change))
