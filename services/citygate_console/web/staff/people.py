"""Logins and API keys."""

from typing import Annotated

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import accounts, console
from citygate_api.roles import ADMINISTRATORS, Role
from citygate_console.web.staff.actions import Action, Field, ShownOnce, Typed, action, choices
from citygate_console.web.staff.lookups import account_path, listed, paged
from citygate_console.web.visit import Visit, signed_in_as
from citygate_schemas.errors import Invalid, NotFound
from citygate_schemas.fields import fields_of

router = APIRouter()

_STAFF_ROLES = ("clerk", "analyst", "read_only", "administrator")


@router.get("/logins")
def logins(visit: Annotated[Visit, signed_in_as(ADMINISTRATORS)]) -> Response:
    customers = bool(visit.query("customers"))
    page = paged(visit, console.list_logins(customers=customers))
    return visit.render("staff/logins.html", page=page, customers=customers)


@action(router, "/new-login", ADMINISTRATORS)
def add_staff_login(visit: Visit) -> Action[console.IssuedLogin]:
    new = fields_of(console.NewLogin)
    return Action(
        title="Add a staff login",
        intro="A password is generated and shown once. A customer's login is added from their account.",
        fields=[
            Field(new.username, "Username", required=True, hint="An e-mail address will do."),
            Field(new.name, "Name"),
            Field(new.role, "Role", "select", options=choices(*_STAFF_ROLES)),
        ],
        submit="Add login",
        send=lambda typed: console.add_login(console.NewLogin(**typed)),
        back="/logins",
        issues=_password_of,
    )


@action(router, "/accounts/{account}/new-login", console.add_login.roles)
def add_customer_login(visit: Visit, account: str) -> Action[console.IssuedLogin]:
    holder = visit.api.call(accounts.get_account(account))
    held = visit.api.call(accounts.search_accounts(customer=holder.customer).page(100)).items
    numbers = " ".join(other.account for other in held)
    new = fields_of(console.NewLogin)
    return Action(
        title="Add a portal login",
        about=f"{holder.name} · {account}",
        intro="A password is generated and shown once.",
        fields=[
            Field(new.username, "Username", required=True, value=holder.email),
            Field(new.accounts, "Accounts", "list", required=True, value=numbers, hint="Those it may see."),
        ],
        submit="Add login",
        send=lambda typed: console.add_login(
            console.NewLogin(**_with_known_accounts(visit, typed), name=holder.name, role="customer")
        ),
        back=account_path(account),
        issues=_password_of,
    )


@action(router, "/logins/{username}", console.change_login.roles)
def change_login(visit: Visit, username: str) -> Action[console.Login]:
    login = visit.api.call(console.get_login(username))
    change = fields_of(console.ChangeLogin)
    reach = Field(change.role, "Role", "select", options=choices(*_STAFF_ROLES), value=login.role)
    if login.role is Role.CUSTOMER:
        reach = Field(change.accounts, "Accounts", "list", required=True, value=" ".join(login.accounts))
    return Action(
        title="Change a login",
        about=login.username,
        fields=[
            Field(change.name, "Name", required=True, value=login.name),
            reach,
            Field(change.disabled, "Disabled", "checkbox", value=login.disabled, hint="Signs them out at once."),
        ],
        submit="Save",
        send=lambda typed: console.change_login(username, console.ChangeLogin(**_with_known_accounts(visit, typed))),
        back=_listed_on(login),
        notice=f"The login {login.username} is changed.",
    )


@action(router, "/logins/{username}/password", console.reset_password.roles)
def reset_password(visit: Visit, username: str) -> Action[console.IssuedLogin]:
    return Action(
        title="Reset password",
        about=username,
        intro="The present password stops working, and a new one is shown once.",
        danger=True,
        send=lambda _: console.reset_password(username, console.NewPassword()),
        back=_listed_on(visit.api.call(console.get_login(username))),
        issues=_password_of,
    )


@router.get("/api-keys")
def api_keys(visit: Annotated[Visit, signed_in_as(ADMINISTRATORS)]) -> Response:
    return visit.render("staff/api_keys.html", page=paged(visit, console.list_api_keys()))


@action(router, "/api-keys/new", console.add_api_key.roles)
def add_api_key(visit: Visit) -> Action[console.IssuedKey]:
    new, roles = fields_of(console.NewKey), choices("ingest", *_STAFF_ROLES)
    return Action(
        title="Add an API key",
        fields=[
            Field(new.name, "Name", required=True, hint="What will use it. The audit trail shows this."),
            Field(new.role, "Role", "select", options=roles, hint="Ingest only sends reads."),
            Field(new.per_minute, "Requests a minute", "number", value="6000"),
        ],
        submit="Add key",
        send=lambda typed: console.add_api_key(console.NewKey(**typed)),
        back="/api-keys",
        issues=lambda issued: ShownOnce("key", issued.name, issued.key),
    )


@action(router, "/api-keys/{key_id}/revoke", console.revoke_api_key.roles)
def revoke_api_key(visit: Visit, key_id: str) -> Action[console.ApiKey]:
    held = listed(visit, console.list_api_keys(), lambda key: key.key_id == key_id)
    return Action(
        title="Revoke key",
        about=f"{held.name} · {key_id}" if held else key_id,
        intro="Whatever uses this key is refused from now on. This cannot be undone.",
        danger=True,
        send=lambda _: console.revoke_api_key(key_id),
        back="/api-keys",
        notice=lambda key: f"The key of {key.name} is revoked.",
    )


def _password_of(login: console.IssuedLogin) -> ShownOnce:
    return ShownOnce("password", login.username, login.password)


def _listed_on(login: console.Login) -> str:
    return account_path(login.accounts[0]) if login.accounts else "/logins"


def _with_known_accounts(visit: Visit, typed: Typed) -> Typed:
    name = str(fields_of(console.NewLogin).accounts)
    for account in typed.get(name, ())[:100]:
        try:
            visit.api.call(accounts.get_account(account))
        except NotFound as refusal:
            raise Invalid({name: refusal.cause}) from None
    return typed
