"""Accounts: finding them, and starting, changing, stopping and transferring service."""

from typing import Annotated, TypeVar

from fastapi import Query

from citygate_accounts import importing, store
from citygate_accounts.agreements import completed, folded, open_account, refuse_if_taken, save
from citygate_accounts.domain import agreements
from citygate_runtime.auth import CLERKS, CUSTOMER, STAFF, Role
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.table_options import TableFormat
from citygate_runtime.http.uploads import Upload
from citygate_runtime.tables import read_table
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Forbidden
from citygate_schemas.fields import Day
from citygate_schemas.messages.accounts import Account
from citygate_tariff import check_jurisdiction, check_terms

routes = Routes("Accounts")

Order = TypeVar("Order", agreements.StartService, agreements.TransferService, agreements.ChangeTerms)


def _spelt(tx: Tx, order: Order) -> Order:
    return order.model_copy(update={"schedule": order.schedule and tx.rate_book.spelt(order.schedule)})


@routes.get("/accounts", STAFF)
def search_accounts(
    tx: Tx,
    paging: Paging,
    q: Annotated[str, Query(max_length=200, description="Words of a number, name, address, e-mail or meter")] = "",
    customer: str | None = None,
    account: Annotated[list[str] | None, Query(max_length=200, description="Only these accounts")] = None,
) -> Page[Account]:
    directory = store.directory
    words = (directory.c.search_text.contains(word, autoescape=True) for word in folded(q).split()[:10])
    query = tx.select(directory, *words, **({"customer": customer} if customer else {}))
    if account:
        query = query.where(directory.c.account.in_(account))
    page = paging.page(tx, query, [directory.c.account], lambda row: row.account)
    found = tx.accounts(page.items)
    return Page(items=[found[number] for number in page.items], next=page.next)


@routes.post("/accounts", CLERKS, status_code=201)
def start_service(tx: Tx, order: agreements.StartService) -> Account:
    """At premises that have been served before, the address, cycle, zone, station and jurisdiction may be left out."""
    return open_account(tx, agreements.started(completed(tx, _spelt(tx, order)), tx.rules.billing_unit))


@routes.post("/account-imports", CLERKS)
def import_accounts(tx: Tx, upload: Upload, options: TableFormat, dry_run: bool = False) -> importing.AccountsImported:
    """Open the accounts of a CSV, TSV or xlsx file. One bad row refuses the whole file. `dry_run` stores nothing."""
    with tx.savepoint(keep=not dry_run):
        table = read_table(upload.path, importing.columns(tx.rate_book), options, upload.name)
        return importing.import_accounts(tx, table)


@routes.get("/accounts/{account}", STAFF | CUSTOMER)
def get_account(tx: Tx, account: str) -> Account:
    return tx.account(account)


@routes.post("/accounts/{account}/stop", CLERKS)
def stop_service(tx: Tx, account: str, order: agreements.StopService) -> Account:
    """The final bill is issued when that day closes. Until then, another order moves the date."""
    stopped = agreements.stopped(tx.account(account), order.end, tx.today)
    refuse_if_taken(tx, stopped)
    save(tx, [stopped])
    return stopped


@routes.delete("/accounts/{account}/stop", CLERKS)
def withdraw_stop_order(tx: Tx, account: str) -> Account:
    """Service goes on. The order's day must not have closed."""
    continued = agreements.continued(tx.account(account), tx.today)
    refuse_if_taken(tx, continued)
    save(tx, [continued])
    return continued


@routes.post("/accounts/{account}/transfer", CLERKS, status_code=201)
def transfer_service(tx: Tx, account: str, order: agreements.TransferService) -> Account:
    """Move the customer to other premises. Answers with the new account."""
    old, new = agreements.moved(tx.account(account), completed(tx, _spelt(tx, order)), tx.rules.billing_unit, tx.today)
    refuse_if_taken(tx, old)
    save(tx, [old])
    return open_account(tx, new)


@routes.post("/accounts/{account}/terms", CLERKS)
def change_terms(tx: Tx, account: str, change: agreements.ChangeTerms) -> Account:
    """Change the schedule or terms from a date. A period that spans the date is split."""
    changed = agreements.with_terms(tx.account(account), _spelt(tx, change))
    check_terms(tx.rate_book, changed.terms[-1])
    save(tx, [changed])
    return changed


@routes.delete("/accounts/{account}/terms", CLERKS)
def withdraw_change_of_terms(tx: Tx, account: str, start: Day) -> Account:
    """Take back the last change of terms. Its first day, `start`, must not have closed."""
    changed = agreements.without_terms(tx.account(account), start, tx.today)
    save(tx, [changed])
    return changed


@routes.post("/accounts/{account}/corrections", CLERKS)
def correct_account(tx: Tx, account: str, correction: agreements.CorrectAccount) -> Account:
    """A corrected jurisdiction, class, zone or weather station replaces each of the account's bills that it changes."""
    check_jurisdiction(tx.rate_book, correction.jurisdiction or "")
    corrected = tx.account(account).model_copy(update=correction.model_dump(exclude_none=True))
    save(tx, [corrected])
    return corrected


@routes.post("/accounts/{account}/contact", CLERKS | CUSTOMER)
def change_contact(call: Call, account: str, change: agreements.ChangeContact) -> Account:
    """A customer may change their addresses. Only staff change whose name the account is in."""
    if change.name is not None and call.principal.role is Role.CUSTOMER:
        raise Forbidden("only the utility can change the name on an account")

    def apply(tx: Tx) -> Account:
        changed = tx.account(account).model_copy(update=change.model_dump(exclude_none=True))
        save(tx, [changed])
        return changed

    return call.write(apply)
