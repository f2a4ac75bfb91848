"""What a use case takes from the request that it serves: an account's lock, the vault, and the caller's role."""

from collections.abc import Callable
from typing import TypeVar

from citygate_api.roles import Role
from citygate_payments.store.vault import Vault
from citygate_runtime.http.calls import Call
from citygate_runtime.transaction import Tx

T = TypeVar("T")


def write_account(call: Call, account: str, change: Callable[[Tx], T]) -> T:
    """Make the request's change, holding only this account."""
    return call.write(change, [f"{call.utility}/{account}"])


def vault_of(call: Call) -> Vault:
    return Vault(call.node, call.utility)


def is_customer(call: Call) -> bool:
    return call.principal.role is Role.CUSTOMER
