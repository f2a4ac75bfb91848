"""Accounts: finding them, and starting, changing, stopping and transferring service."""

from typing import TypeVar

from citygate_accounts import importing, store
from citygate_accounts.agreements import completed, folded, open_account, refuse_if_taken, save
from citygate_accounts.domain import agreements
from citygate_api import accounts as contract
from citygate_api.accounts.accounts import AccountsImported
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.roles import Role
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.tables import read_table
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
from citygate_tariff import check_jurisdiction, check_terms

router = Router()

Order = TypeVar("Order", StartService, TransferService, ChangeTerms)


def _spelt(tx: Tx, order: Order) -> Order:
    return order.model_copy(update={"schedule": order.schedule and tx.rate_book.canonical_schedule(order.schedule)})


@router.serve(contract.search_accounts)
def search_accounts(
    tx: Tx, paging: Pager, q: str = "", customer: str | None = None, account: list[str] | None = None
) -> Page[Account]:
    directory = store.directory
    words = (directory.c.search_text.contains(word, autoescape=True) for word in folded(q).split()[:10])
    query = tx.select(directory, *words, **({"customer": customer} if customer else {}))
    if account:
        query = query.where(directory.c.account.in_(account))
    page = paging.page(tx, query, [directory.c.account], lambda row: row.account)
    found = tx.accounts(page.items)
    return Page(items=[found[number] for number in page.items], next=page.next)


@router.serve(contract.start_service)
def start_service(tx: Tx, order: StartService) -> Account:
    return open_account(tx, agreements.started(completed(tx, _spelt(tx, order)), tx.rules.billing_unit))


@router.serve(contract.import_accounts)
def import_accounts(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> AccountsImported:
    with tx.savepoint(keep=not dry_run):
        table = read_table(upload.path, importing.columns(tx.rate_book), options, upload.name)
        return importing.import_accounts(tx, table)


@router.serve(contract.get_account)
def get_account(tx: Tx, account: str) -> Account:
    return tx.account(account)


@router.serve(contract.stop_service)
def stop_service(tx: Tx, account: str, order: StopService) -> Account:
    stopped = agreements.stopped(tx.account(account), order.end, tx.today)
    refuse_if_taken(tx, stopped)
    save(tx, [stopped])
    return stopped


@router.serve(contract.withdraw_stop_order)
def withdraw_stop_order(tx: Tx, account: str) -> Account:
    continued = agreements.continued(tx.account(account), tx.today)
    refuse_if_taken(tx, continued)
    save(tx, [continued])
    return continued


@router.serve(contract.transfer_service)
def transfer_service(tx: Tx, account: str, order: TransferService) -> Account:
    old, new = agreements.moved(tx.account(account), completed(tx, _spelt(tx, order)), tx.rules.billing_unit, tx.today)
    refuse_if_taken(tx, old)
    save(tx, [old])
    return open_account(tx, new)


@router.serve(contract.change_terms)
def change_terms(tx: Tx, account: str, change: ChangeTerms) -> Account:
    changed = agreements.with_terms(tx.account(account), _spelt(tx, change))
    check_terms(tx.rate_book, changed.terms[-1])
    save(tx, [changed])
    return changed


@router.serve(contract.withdraw_change_of_terms)
def withdraw_change_of_terms(tx: Tx, account: str, start: Day) -> Account:
    changed = agreements.without_terms(tx.account(account), start, tx.today)
    save(tx, [changed])
    return changed


@router.serve(contract.correct_account)
def correct_account(tx: Tx, account: str, correction: CorrectAccount) -> Account:
    check_jurisdiction(tx.rate_book, correction.jurisdiction or "")
    corrected = tx.account(account).model_copy(update=correction.model_dump(exclude_none=True))
    save(tx, [corrected])
    return corrected


@router.serve(contract.change_contact)
def change_contact(call: Call, account: str, change: ChangeContact) -> Account:
    if change.name is not None and call.principal.role is Role.CUSTOMER:
        raise Forbidden("only the utility can change the name on an account")

    def apply(tx: Tx) -> Account:
        changed = tx.account(account).model_copy(update=change.model_dump(exclude_none=True))
        save(tx, [changed])
        return changed

    return call.write(apply)
