"""Finds a utility's processor. Stripe's library is slow to load, so it is imported only when it is needed."""

from typing import TYPE_CHECKING

from citygate_payments.connections import load_connection
from citygate_payments.processors.sandbox import Sandbox
from citygate_payments.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.records.connections import SandboxConnection, StripeConnection

if TYPE_CHECKING:
    from citygate_payments.processors.stripe import Stripe


def require_embedded(tx: Tx) -> None:
    if tx.settings.mode != "embedded":
        raise Conflict("the sandbox processor moves no money, so it cannot be used in a cluster")


def processor_of(tx: Tx, vault: Vault) -> "Stripe | Sandbox":
    if connection := load_connection(tx, vault, StripeConnection):
        from citygate_payments.processors.stripe import Stripe

        return Stripe(connection, tx.utility)
    if load_connection(tx, vault, SandboxConnection):
        require_embedded(tx)
        return Sandbox()
    raise Conflict("this utility has no payment processor connected")
