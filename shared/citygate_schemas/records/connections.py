"""The settings that connect a utility to its card processor, its bank and its mail server."""

from ipaddress import ip_address
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, StringConstraints, ValidationInfo, field_validator, model_validator

from citygate_schemas.fields import NOT_AN_EMAIL, Command, is_mailable
from citygate_schemas.records.payments import RoutingNumber
from citygate_schemas.validation import form

WebAddress = Annotated[
    str,
    StringConstraints(
        pattern=form(r"^https?://[!-~]+$", "a web address that begins with https:// or http://"), max_length=2000
    ),
]
_ACH_ID = form(r"^[A-Za-z0-9]{9,10}$", "9 or 10 letters and digits")
Secret = Annotated[SecretStr, Field(min_length=1, max_length=500)]


class StripeConnection(Command):
    secret_key: Secret
    webhook_secrets: list[Secret] = Field(min_length=1, max_length=2, description="Two while one is being rolled")
    stand_in: str | None = Field(
        default=None,
        pattern=form(r"^http://127\.0\.0\.1:[0-9]{2,5}$", "an address on this machine, as in http://127.0.0.1:8420"),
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
    company_id: str = Field(pattern=_ACH_ID)
    company_name: str = Field(min_length=1, max_length=16, description="Shown on customers' bank statements")
    immediate_origin: str | None = Field(default=None, pattern=_ACH_ID)


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class SmtpConnection(Command):
    host: str = Field(pattern=form(r"^[A-Za-z0-9.:-]{1,253}$", "a host's name or address, such as mail.example.com"))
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
