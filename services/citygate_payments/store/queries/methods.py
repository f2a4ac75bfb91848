"""Reads saved cards and bank accounts, and the authorizations to draw on them."""

from collections.abc import Iterable

from citygate_api import Page
from citygate_api.payments.methods import PaymentMethod
from citygate_api.payments.plans import AuthorizationRecord
from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.domain.state import MethodOnFile
from citygate_payments.store import tables
from citygate_payments.store.queries.connections import connected
from citygate_payments.store.queries.rows import reader_of
from citygate_payments.store.vault import Vault
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound

_methods, _method_in = tables.methods, reader_of(MethodOnFile)


def methods_by_id(tx: Tx, method_ids: Iterable[str]) -> dict[str, MethodOnFile]:
    return {row.method_id: _method_in(row) for row in tx.fetch(_methods.c.method_id, method_ids)}


def stored_method(tx: Tx, method_id: str) -> MethodOnFile:
    return methods_by_id(tx, [method_id])[method_id]


def account_method(tx: Tx, account: str, method_id: str) -> MethodOnFile:
    if row := tx.first(tx.select(_methods, account=account, method_id=method_id)):
        return _method_in(row)
    raise NotFound(f"account {account} has no payment method {method_id!r}")


def usable_method(tx: Tx, account: str, method_id: str) -> MethodOnFile:
    method = account_method(tx, account, method_id)
    if method.state not in ("active", "prenote_due"):
        raise Conflict(
            f"{method.label} is {method.state}" + (f": {method.cause}" if method.cause else ""), code="method_unusable"
        )
    if (needed := "bank" if method.channel == "nacha" else method.channel) not in connected(tx):
        raise Conflict(f"{method.label} cannot be used, because {needed} is not connected", code="not_connected")
    return method


def processor_customer(tx: Tx, account: str) -> str | None:
    """The processor's id for the account, if it has one."""
    method = tx.first(tx.select(_methods, _methods.c.customer.is_not(None), account=account))
    return method.customer if method else None


def methods_due_a_prenote(tx: Tx) -> list[MethodOnFile]:
    return [_method_in(row) for row in tx.rows(tx.select(_methods, state="prenote_due").order_by(_methods.c.method_id))]


def bank_account_of(vault: Vault, method: MethodOnFile) -> BankAccount:
    return BankAccount.model_validate_json(vault.open(f"bank account {method.method_id}", method.token))


def page_of_methods(tx: Tx, paging: Pager, account: str) -> Page[PaymentMethod]:
    query = tx.select(_methods, _methods.c.state != "removed", account=account)
    return paging.page(tx, query, [_methods.c.added_on, _methods.c.method_id], PaymentMethod.model_validate)


def page_of_authorizations(tx: Tx, paging: Pager, account: str) -> Page[AuthorizationRecord]:
    table = tables.authorizations
    return paging.page(tx, tx.select(table, account=account), [table.c.record_id], AuthorizationRecord.model_validate)
