"""A utility's ways out: its processor, its bank and its mail server. They are stored encrypted."""

from typing import TypeVar

import orjson
from pydantic import SecretStr

from citygate_payments import store
from citygate_payments.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Command
from citygate_schemas.records.connections import BankConnection, SandboxConnection, SmtpConnection, StripeConnection

Connection = StripeConnection | SandboxConnection | BankConnection | SmtpConnection
C = TypeVar("C", bound=Connection)

NAMES: dict[type[Command], str] = {
    StripeConnection: "stripe",
    SandboxConnection: "sandbox",
    BankConnection: "bank",
    SmtpConnection: "smtp",
}


def save_connection(tx: Tx, vault: Vault, connection: Connection) -> None:
    name = NAMES[type(connection)]
    plain = orjson.dumps(connection.model_dump(), default=SecretStr.get_secret_value)
    tx.upsert(store.connections, [{"name": name, "sealed": vault.seal(f"the {name} connection", plain)}])


def load_connection(tx: Tx, vault: Vault, kind: type[C]) -> C | None:
    name = NAMES[kind]
    sealed = tx.value("SELECT sealed FROM connections WHERE utility = ? AND name = ?", name)
    if not sealed:
        return None
    return kind.model_validate_json(vault.open(f"the {name} connection", sealed), context="stored")  # type: ignore[return-value]


def connected(tx: Tx) -> set[str]:
    return {row.name for row in tx.rows(tx.select(store.connections).with_only_columns(store.connections.c.name))}
