"""`citygate user` and `citygate key`."""

import sys
from typing import Annotated, Any

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.output import say, show, show_all
from citygate_console.client import Api

commands = typer.Typer()
user = typer.Typer(name="user", help="Manage the logins of staff and customers.", no_args_is_help=True)
key = typer.Typer(name="key", help="Manage API keys.", no_args_is_help=True)
commands.add_typer(user)
commands.add_typer(key)

_ROLES = "administrator, clerk, analyst, read-only"
Accounts = Annotated[list[str] | None, typer.Option("--account", help="A customer's account; repeat it for several")]
OwnPassword = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input, and generate none")
]


@user.command("add")
@options.for_utility
def add_user(
    api: Api,
    username: str,
    role: Annotated[str, typer.Option(help=f"{_ROLES} or customer")],
    name: Annotated[str | None, typer.Option(help="The person's name")] = None,
    accounts: Accounts = None,
    own_password: OwnPassword = False,
    as_json: options.AsJson = False,
) -> None:
    """Add a login, and print its password once."""
    _require_known(api, accounts)
    body = options.given(username=username, role=_role(role), name=name, accounts=accounts)
    _show_issued(api.post("/logins", body | _password(own_password)), "password", as_json)


@user.command("list")
@options.for_utility
def list_users(api: Api, as_json: options.AsJson = False) -> None:
    """Each login, with its role."""
    columns = ["username", "name", "role", "accounts", "disabled", "signed_in_at"]
    show_all(api.items("/logins"), columns, as_json, "There are no logins; `citygate user add` makes one.")


@user.command("change")
@options.for_utility
def change_user(
    api: Api,
    username: str,
    role: Annotated[str | None, typer.Option(help=f"{_ROLES} or customer")] = None,
    name: str | None = None,
    accounts: Accounts = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a login's role, name or accounts, or disable it."""
    _require_known(api, accounts)
    body = options.given(role=role and _role(role), name=name, accounts=accounts, disabled=disabled)
    show(api.post(f"/logins/{segment(username)}", body), as_json)


@user.command("reset-password")
@options.for_utility
def reset_password(api: Api, username: str, own_password: OwnPassword = False, as_json: options.AsJson = False) -> None:
    """Give a login a new password, and end its sessions."""
    _show_issued(api.post(f"/logins/{segment(username)}/password", _password(own_password)), "password", as_json)


@key.command("add")
@options.for_utility
def add_key(
    api: Api,
    name: Annotated[str, typer.Argument(help="What will use it")],
    role: Annotated[str, typer.Option(help=f"{_ROLES}, ingest or customer")],
    accounts: Accounts = None,
    per_minute: Annotated[int | None, typer.Option(help="Its rate limit, if not 6,000 requests")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Add an API key, and print it once."""
    _require_known(api, accounts)
    body = options.given(name=name, role=_role(role), accounts=accounts, per_minute=per_minute)
    _show_issued(api.post("/api-keys", body), "key", as_json)


@key.command("list")
@options.for_utility
def list_keys(api: Api, as_json: options.AsJson = False) -> None:
    """Each key's id, name and role."""
    columns = ["key_id", "name", "role", "per_minute", "created_by", "revoked_at"]
    show_all(api.items("/api-keys"), columns, as_json, "There are no keys; `citygate key add` makes one.")


@key.command("revoke")
@options.for_utility
def revoke_key(api: Api, key_id: str, as_json: options.AsJson = False) -> None:
    """Refuse a key from now on."""
    show(api.delete(f"/api-keys/{segment(key_id)}"), as_json)


def _role(typed: str) -> str:
    return typed.lower().replace("-", "_").replace("ingest_only", "ingest")


def _password(from_stdin: bool) -> dict[str, str]:
    if not from_stdin:
        return {}
    if sys.stdin.isatty():
        return {"password": typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)}
    return {"password": sys.stdin.readline().rstrip("\r\n")}


def _require_known(api: Api, accounts: list[str] | None) -> None:
    """The console keeps no list of utilities or accounts, so a mistyped one is caught here."""
    api.get("")
    for account in accounts or ():
        api.get(f"/accounts/{segment(account)}")


def _show_issued(issued: dict[str, Any], secret: str, as_json: bool) -> None:
    show(issued, as_json)
    if issued[secret] and not as_json:
        say(f"\nKeep the {secret} now. Only a hash of it is stored, so it cannot be shown again.")
