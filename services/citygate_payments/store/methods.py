"""Saves cards and bank accounts, and the changes to their state."""

from collections.abc import Iterable
from dataclasses import asdict
from datetime import date
from hashlib import sha256
from typing import Any

from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.domain.state import MethodOnFile
from citygate_payments.formats.nacha import ending
from citygate_payments.processors.base import SavedMethod
from citygate_payments.store import tables
from citygate_payments.store.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.records.payments import Channel

_methods = tables.methods


def keep_processor_method(tx: Tx, account: str, channel: Channel, saved: SavedMethod) -> str:
    """Store a method that the processor has described, and return its id."""
    method_id = _method_id(account, saved.token)
    head = {"method_id": method_id, "account": account, "channel": channel, "added_on": tx.today}
    tx.upsert(_methods, [{**head, **asdict(saved), "state": "active", "cause": ""}])
    return method_id


def add_pending_method(tx: Tx, account: str, token: str, customer: str | None) -> str | None:
    """Store a method that was saved on Stripe's page. Returns its id if it is new."""
    method_id = _method_id(account, token)
    names = {"method_id": method_id, "account": account, "token": token, "customer": customer}
    unknown = {"tender": "card", "channel": "stripe", "label": "Being set up", "state": "pending"}
    return method_id if tx.insert_new(_methods, [{**names, **unknown, "added_on": tx.today}]) else None


def activate_method(tx: Tx, method_id: str, saved: SavedMethod) -> None:
    tx.update(_methods, [{"method_id": method_id, "state": "active", "tender": saved.tender, "label": saved.label}])


def add_bank_account(tx: Tx, vault: Vault, account: str, method_id: str, held: BankAccount, state: str) -> None:
    head = {"account": account, "tender": "bank_debit", "channel": "nacha", "state": state, "added_on": tx.today}
    tx.insert(_methods, [head | _sealed(vault, method_id, held)])


def correct_bank_account(tx: Tx, vault: Vault, method_id: str, held: BankAccount) -> None:
    tx.update(_methods, [_sealed(vault, method_id, held)])


def mark_prenoted(tx: Tx, methods: Iterable[MethodOnFile], usable_from: date) -> None:
    tx.update(_methods, [{"method_id": m.method_id, "state": "active", "usable_from": usable_from} for m in methods])


def block_method(tx: Tx, method_id: str, cause: str) -> None:
    tx.update(_methods, [{"method_id": method_id, "state": "blocked", "cause": cause}])


def mark_removed(tx: Tx, method: MethodOnFile) -> None:
    """Retire a method. A bank account's details are erased; a processor's token is kept, to tell it what to forget."""
    token = "" if method.channel == "nacha" else method.token
    tx.update(_methods, [{"method_id": method.method_id, "state": "removed", "token": token}])


def _method_id(account: str, token: str) -> str:
    return "M" + sha256(f"{account} {token}".encode()).hexdigest()[:24]


def _sealed(vault: Vault, method_id: str, account: BankAccount) -> dict[str, Any]:
    token = vault.seal(f"bank account {method_id}", account.model_dump_json().encode())
    return {"method_id": method_id, "token": token, "label": f"{account.kind.title()} ending {ending(account.number)}"}
