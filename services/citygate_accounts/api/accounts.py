"""Accounts: finding them, and starting, changing, stopping and transferring service."""

from citygate_accounts.store import queries
from citygate_accounts.use_cases import account_imports, service_orders
from citygate_api import Page, accounts as contract
from citygate_api.roles import Role
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Forbidden
from citygate_schemas.messages.accounts import Account

router = Router()
router.forward(contract.start_service, service_orders.start_service)
router.forward(contract.import_accounts, account_imports.import_accounts)
router.forward(contract.withdraw_stop_order, service_orders.withdraw_stop_order)
router.forward(contract.transfer_service, service_orders.transfer_service)
router.forward(contract.change_terms, service_orders.change_terms)
router.forward(contract.withdraw_change_of_terms, service_orders.withdraw_change_of_terms)
router.forward(contract.correct_account, service_orders.correct_account)


@router.serve(contract.search_accounts)
def search_accounts(
    tx: Tx, paging: Pager, q: str = "", customer: str | None = None, account: list[str] | None = None
) -> Page[Account]:
    return queries.search_accounts(tx, paging, text=q, customer=customer, accounts=account)


@router.serve(contract.get_account)
def get_account(tx: Tx, account: str) -> Account:
    return tx.account(account)


@router.serve(contract.stop_service)
def stop_service(tx: Tx, account: str, order: contract.StopService) -> Account:
    return service_orders.stop_service(tx, account=account, end=order.end)


@router.serve(contract.change_contact)
def change_contact(call: Call, account: str, change: contract.ChangeContact) -> Account:
    if change.name is not None and call.principal.role is Role.CUSTOMER:
        raise Forbidden("only the utility can change the name on an account", code="name_change_forbidden")
    return call.write(lambda tx: service_orders.change_contact(tx, account=account, change=change))
