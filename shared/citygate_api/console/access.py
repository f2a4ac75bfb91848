"""Logins and API keys."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, SecretStr, StringConstraints

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import ADMINISTRATORS, CLERKS, Role
from citygate_schemas.fields import Command, Id, Name, Record
from citygate_schemas.validation import form

Accounts = Annotated[list[Id], Field(max_length=100, description="A customer's own accounts")]
USERNAME = r"[A-Za-z0-9][A-Za-z0-9._+@'-]{0,119}"
Username = Annotated[
    str,
    StringConstraints(
        pattern=form(f"^{USERNAME}$", "letters and digits, with no spaces, such as pat.lee or an e-mail address"),
        to_lower=True,
    ),
]
LoginRole = Literal["administrator", "clerk", "analyst", "read_only", "customer"]


class NewKey(Command):
    name: Name = Field(description="What uses it. The audit trail shows this")
    role: Literal["administrator", "clerk", "analyst", "read_only", "ingest", "customer"]
    accounts: Accounts = []
    per_minute: int = Field(default=6000, ge=1, le=1_000_000, description="Its rate limit, in requests")


class ApiKey(Record):
    utility: str
    key_id: str
    name: str
    role: Role
    accounts: list[str]
    per_minute: int
    created_by: str
    created_at: datetime
    revoked_at: datetime | None


class IssuedKey(ApiKey):
    key: str | None = Field(default=None, description="The key itself. A repeated request does not show it")


class NewPassword(Command):
    password: SecretStr | None = Field(default=None, description="Generated, if left out")


class NewLogin(NewPassword):
    username: Username
    role: LoginRole
    name: Name | None = Field(default=None, description="The username, if left out")
    accounts: Accounts = []


class ChangeLogin(Command):
    name: Name | None = None
    role: LoginRole | None = None
    accounts: Accounts | None = None
    disabled: bool | None = None


class Login(Record):
    utility: str
    username: str
    name: str
    role: Role
    accounts: list[str]
    disabled: bool
    created_at: datetime
    signed_in_at: datetime | None


class IssuedLogin(Login):
    password: str | None = Field(default=None, description="A generated password. A repeated request does not show it")


_route = Routes("console", "Access")


@_route.paged("/logins", CLERKS)
def list_logins(
    customers: Annotated[bool | None, Field(description="Only customers, or if false only staff")] = None,
    account: Annotated[str | None, Field(max_length=64, description="Only those given this account")] = None,
) -> Page[Login]:
    """List logins by username. A clerk sees only those of customers."""


@_route("POST", "/logins", CLERKS, status=201, shown_once=True)
def add_login(new: NewLogin) -> IssuedLogin:
    """Add a login. A clerk may add only customers."""


@_route("GET", "/logins/{username}", CLERKS)
def get_login(username: str) -> Login: ...


@_route("POST", "/logins/{username}", CLERKS)
def change_login(username: str, change: ChangeLogin) -> Login:
    """Change a login's name, role or accounts, or disable it. It takes effect on the person's next page."""


@_route("POST", "/logins/{username}/password", CLERKS, shown_once=True)
def reset_password(username: str, new: NewPassword) -> IssuedLogin:
    """Give a login a new password, and end its sessions."""


@_route.paged("/api-keys", ADMINISTRATORS)
def list_api_keys() -> Page[ApiKey]: ...


@_route("POST", "/api-keys", ADMINISTRATORS, status=201, shown_once=True)
def add_api_key(new: NewKey) -> IssuedKey:
    """Add an API key. The answer is the only place where it is shown."""


@_route("DELETE", "/api-keys/{key_id}", ADMINISTRATORS)
def revoke_api_key(key_id: str) -> ApiKey:
    """Refuse a key from now on. It stays on record."""
