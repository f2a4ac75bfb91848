"""A utility's ways out: its processor, its bank and its mail server. They are stored encrypted."""

from ipaddress import ip_address
from typing import Annotated, Literal, Self, TypeVar

import orjson
from pydantic import Field, SecretStr, StringConstraints, ValidationInfo, field_validator, model_validator

from citygate_payments import store
from citygate_payments.formats.nacha import RoutingNumber
from citygate_payments.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import NOT_AN_EMAIL, Command, is_mailable

WebAddress = Annotated[str, StringConstraints(pattern=r"^https?://[!-~]+$", max_length=2000)]
Secret = Annotated[SecretStr, Field(min_length=1, max_length=500)]


class StripeConnection(Command):
    secret_key: Secret
    webhook_secrets: list[Secret] = Field(min_length=1, max_length=2, description="Two while one is being rolled")
    stand_in: str | None = Field(
        default=None,
        pattern=r"^http://127\.0\.0\.1:[0-9]{2,5}$",
        description="A local imitation of Stripe, for tests. It takes only a test key",
    )

    @model_validator(mode="after")
    def _key_suits_its_use(self) -> Self:
        key = self.secret_key.get_secret_value()
        if not (key.startswith(("sk_", "rk_")) and key.isascii() and key.replace("_", "").isalnum()):
            raise ValueError("secret_key must be a secret or restricted key: sk_... or rk_...")
        if self.stand_in and self.is_live:
            raise ValueError("a stand-in takes only a test key")
        return self

    @property
    def is_live(self) -> bool:
        return not self.secret_key.get_secret_value().startswith(("sk_test_", "rk_test_"))


class SandboxConnection(Command):
    no_money_moves: Literal[True] = Field(description="Payments are marked paid, and nobody is charged")


class BankConnection(Command):
    """As the bank's ACH agreement gives them."""

    routing_number: RoutingNumber
    bank_name: str = Field(min_length=1, max_length=23)
    company_id: str = Field(pattern=r"^[A-Za-z0-9]{9,10}$")
    company_name: str = Field(min_length=1, max_length=16, description="Shown on customers' bank statements")
    immediate_origin: str | None = Field(default=None, pattern=r"^[A-Za-z0-9]{9,10}$")


class SmtpConnection(Command):
    host: str = Field(pattern=r"^[A-Za-z0-9.:-]{1,253}$")
    port: int = Field(default=587, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str = Field(default="", max_length=200)
    password: Secret | None = None
    sender: str = Field(max_length=254)
    portal_url: WebAddress | None = Field(default=None, description="Where customers see their bills")
    inserts_url: WebAddress | None = Field(default=None, description="The bill inserts and safety information")

    @field_validator("sender")
    @classmethod
    def _is_mailable(cls, sender: str, info: ValidationInfo) -> str:
        if info.context != "stored" and not is_mailable(sender):
            raise ValueError(NOT_AN_EMAIL)
        return sender

    @model_validator(mode="after")
    def _is_encrypted_off_this_machine(self) -> Self:
        if self.security == "none" and not _is_loopback(self.host):
            raise ValueError("security may be none only for a mail server on this machine")
        return self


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


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
