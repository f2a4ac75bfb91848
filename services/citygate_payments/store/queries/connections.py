"""Reads a utility's connections to its processor, bank and mail server."""

from typing import TYPE_CHECKING, TypeVar

from citygate_api.payments.connections import Connections
from citygate_payments.processors.sandbox import Sandbox
from citygate_payments.store import tables
from citygate_payments.store.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Command
from citygate_schemas.records.connections import BankConnection, SandboxConnection, SmtpConnection, StripeConnection

if TYPE_CHECKING:
    from citygate_payments.processors.stripe import Stripe

Connection = StripeConnection | SandboxConnection | BankConnection | SmtpConnection
C = TypeVar("C", bound=Connection)

CONNECTION_NAMES: dict[type[Command], str] = {
    StripeConnection: "stripe",
    SandboxConnection: "sandbox",
    BankConnection: "bank",
    SmtpConnection: "smtp",
}


def load_connection(tx: Tx, vault: Vault, kind: type[C]) -> C | None:
    name = CONNECTION_NAMES[kind]
    sealed = tx.value("SELECT sealed FROM connections WHERE utility = ? AND name = ?", name)
    if not sealed:
        return None
    return kind.model_validate_json(vault.open(f"the {name} connection", sealed), context="stored")  # type: ignore[return-value]


def connected(tx: Tx) -> set[str]:
    return {row.name for row in tx.rows(tx.select(tables.connections).with_only_columns(tables.connections.c.name))}


def connections_in_use(tx: Tx) -> Connections:
    names = connected(tx)
    return Connections(
        processor="stripe" if "stripe" in names else "sandbox" if "sandbox" in names else None,
        bank="bank" in names,
        mail="smtp" if "smtp" in names else "folder" if tx.settings.mode == "embedded" else None,
        webhook_path=f"/api/v1/utilities/{tx.utility}/webhooks/stripe",
    )


def last_reconciled_at(tx: Tx) -> int:
    return tx.value("SELECT value FROM counters WHERE utility = ? AND name = ?", "reconciled_at") or 0


def require_embedded(tx: Tx) -> None:
    if tx.settings.mode != "embedded":
        raise Conflict(
            "the sandbox processor moves no money, so it cannot be used in a cluster", code="sandbox_not_allowed"
        )


def processor_of(tx: Tx, vault: Vault) -> "Stripe | Sandbox":
    """The utility's processor. Stripe's library is slow to load, so it is imported only when it is needed."""
    if connection := load_connection(tx, vault, StripeConnection):
        from citygate_payments.processors.stripe import Stripe

        return Stripe(connection, tx.utility)
    if load_connection(tx, vault, SandboxConnection):
        require_embedded(tx)
        return Sandbox()
    raise Conflict("this utility has no payment processor connected", code="not_connected")
