"""Starts, changes, stops and transfers service. Each order returns the account as it leaves it."""

from collections.abc import Sequence
from datetime import date
from typing import TypeVar

from citygate_accounts.domain import agreements
from citygate_accounts.store import directory, queries
from citygate_api import accounts as contract
from citygate_runtime.known import count_account_changes, keep_accounts
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account, AccountChanged
from citygate_tariff import check_jurisdiction, check_terms

_Order = TypeVar("_Order", contract.StartService, contract.TransferService, contract.ChangeTerms)
_Opening = TypeVar("_Opening", contract.StartService, contract.TransferService)


def start_service(tx: Tx, order: contract.StartService) -> Account:
    return _open(tx, agreements.started(_with_defaults(tx, order), tx.rules.billing_unit))


def stop_service(tx: Tx, *, account: str, end: date) -> Account:
    return _save_end(tx, agreements.stopped(tx.account(account), end, tx.today))


def withdraw_stop_order(tx: Tx, account: str) -> Account:
    return _save_end(tx, agreements.continued(tx.account(account), tx.today))


def transfer_service(tx: Tx, account: str, order: contract.TransferService) -> Account:
    """Stop the account, and open and return the customer's new one."""
    old, new = agreements.moved(tx.account(account), _with_defaults(tx, order), tx.rules.billing_unit, tx.today)
    _save_end(tx, old)
    return _open(tx, new)


def change_terms(tx: Tx, account: str, change: contract.ChangeTerms) -> Account:
    changed = agreements.with_terms(tx.account(account), _with_canonical_schedule(tx, change))
    check_terms(tx.rate_book, changed.terms[-1])
    return _save(tx, changed)


def withdraw_change_of_terms(tx: Tx, account: str, start: date) -> Account:
    return _save(tx, agreements.without_terms(tx.account(account), start, tx.today))


def correct_account(tx: Tx, account: str, correction: contract.CorrectAccount) -> Account:
    check_jurisdiction(tx.rate_book, correction.jurisdiction or "")
    return _save(tx, tx.account(account).model_copy(update=correction.model_dump(exclude_none=True)))


def change_contact(tx: Tx, *, account: str, change: contract.ChangeContact) -> Account:
    return _save(tx, tx.account(account).model_copy(update=change.model_dump(exclude_none=True)))


def release_meter(tx: Tx, *, meter: str, premises: str) -> None:
    """Free a meter that has left its premises, so that service elsewhere may start on it."""
    directory.remove_meter(tx, meter, premises)


def save_accounts(tx: Tx, accounts: Sequence[Account]) -> None:
    """Store and publish the next revision of each account."""
    revisions = queries.revisions_of(tx, (account.account for account in accounts))
    changes = [
        AccountChanged(
            utility=tx.utility,
            correlation=tx.correlation,
            account=account.account,
            revision=revisions.get(account.account, 0) + 1,
            business_date=tx.today,
            state=account,
        )
        for account in accounts
    ]
    count_account_changes(tx, changes)
    for change in keep_accounts(tx, changes):
        tx.publish(change)
    directory.index_accounts(tx, accounts)
    directory.place_meters(tx, (account for account in accounts if account.account not in revisions))


def _save(tx: Tx, account: Account) -> Account:
    save_accounts(tx, [account])
    return account


def _open(tx: Tx, account: Account) -> Account:
    queries.openings_for(tx, [account]).admit(account, tx.rate_book)
    return _save(tx, account)


def _save_end(tx: Tx, account: Account) -> Account:
    agreements.check_end(account, tx.accounts_at([account.premises]))
    return _save(tx, account)


def _with_canonical_schedule(tx: Tx, order: _Order) -> _Order:
    return order.model_copy(update={"schedule": order.schedule and tx.rate_book.canonical_schedule(order.schedule)})


def _with_defaults(tx: Tx, order: _Opening) -> _Opening:
    """The order, with its schedule as the tariff writes it and with what is known of its premises."""
    order = _with_canonical_schedule(tx, order)
    before = tx.accounts_at([order.premises] if order.premises else [])
    return agreements.with_premises_details(order, before[-1]) if before else order
