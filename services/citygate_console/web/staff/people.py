"""Logins and API keys."""

from typing import Annotated, Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import ADMINISTRATORS, CLERKS
from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import Action, Body, Field, action, choices
from citygate_console.web.staff.lookups import account_path, listed, paged
from citygate_console.web.visit import Visit, signed_in_as
from citygate_schemas.errors import NotFound

router = APIRouter()

_STAFF_ROLES = ("clerk", "analyst", "read_only", "administrator")
_USERNAME = Field("username", "Username", required=True, hint="An e-mail address will do.")


@router.get("/logins")
def logins(visit: Annotated[Visit, signed_in_as(ADMINISTRATORS)]) -> Response:
    customers = bool(visit.query("customers"))
    page = paged(visit, "console", "/logins", customers=customers)
    return visit.render("staff/logins.html", page=page, customers=customers)


@action(router, "/new-login", ADMINISTRATORS)
def add_staff_login(visit: Visit) -> Action:
    return Action(
        title="Add a staff login",
        intro="A password is generated and shown once. A customer's login is added from their account.",
        fields=[_USERNAME, Field("name", "Name"), Field("role", "Role", "select", options=choices(*_STAFF_ROLES))],
        submit="Add login",
        path="/logins",
        back="/logins",
        result="staff/issued.html",
    )


@action(router, "/accounts/{account}/new-login", CLERKS)
def add_customer_login(visit: Visit, account: str) -> Action:
    holder = visit.api.get(account_path(account))
    held = [other["account"] for other in visit.api.get("/accounts", customer=holder["customer"], limit=100)["items"]]
    return Action(
        title="Add a portal login",
        about=f"{holder['name']} · {account}",
        intro="A password is generated and shown once.",
        fields=[
            Field("username", "Username", required=True, value=holder["email"]),
            Field("accounts", "Accounts", "list", required=True, value=" ".join(held), hint="Those it may see."),
        ],
        body=lambda typed: {**_with_known_accounts(visit, typed), "name": holder["name"], "role": "customer"},
        submit="Add login",
        path="/logins",
        back=account_path(account),
        result="staff/issued.html",
    )


@action(router, "/logins/{username}", CLERKS)
def change_login(visit: Visit, username: str) -> Action:
    path = f"/logins/{segment(username)}"
    login = visit.api.get(path)
    reach = Field("role", "Role", "select", options=choices(*_STAFF_ROLES), value=login["role"])
    if login["role"] == "customer":
        reach = Field("accounts", "Accounts", "list", required=True, value=" ".join(login["accounts"]))
    return Action(
        title="Change a login",
        about=login["username"],
        fields=[
            Field("name", "Name", required=True, value=login["name"]),
            reach,
            Field("disabled", "Disabled", "checkbox", value=login["disabled"], hint="Signs them out at once."),
        ],
        body=lambda typed: _with_known_accounts(visit, typed),
        submit="Save",
        path=path,
        back=_listed_on(login),
        notice=f"The login {login['username']} is changed.",
    )


@action(router, "/logins/{username}/password", CLERKS)
def reset_password(visit: Visit, username: str) -> Action:
    path = f"/logins/{segment(username)}"
    return Action(
        title="Reset password",
        about=username,
        intro="The present password stops working, and a new one is shown once.",
        danger=True,
        path=f"{path}/password",
        back=_listed_on(visit.api.get(path)),
        result="staff/issued.html",
    )


@router.get("/api-keys")
def api_keys(visit: Annotated[Visit, signed_in_as(ADMINISTRATORS)]) -> Response:
    return visit.render("staff/api_keys.html", page=paged(visit, "console", "/api-keys"))


@action(router, "/api-keys/new", ADMINISTRATORS)
def add_api_key(visit: Visit) -> Action:
    return Action(
        title="Add an API key",
        fields=[
            Field("name", "Name", required=True, hint="What will use it. The audit trail shows this."),
            Field("role", "Role", "select", options=choices("ingest", *_STAFF_ROLES), hint="Ingest only sends reads."),
            Field("per_minute", "Requests a minute", "number", value="6000"),
        ],
        submit="Add key",
        path="/api-keys",
        back="/api-keys",
        result="staff/issued.html",
    )


@action(router, "/api-keys/{key_id}/revoke", ADMINISTRATORS)
def revoke_api_key(visit: Visit, key_id: str) -> Action:
    held = listed(visit, "/api-keys", key_id=key_id)
    return Action(
        title="Revoke key",
        about=f"{held['name']} · {key_id}" if held else key_id,
        intro="Whatever uses this key is refused from now on. This cannot be undone.",
        danger=True,
        method="DELETE",
        path=f"/api-keys/{segment(key_id)}",
        back="/api-keys",
        notice=lambda key: f"The key of {key['name']} is revoked.",
    )


def _listed_on(login: Any) -> str:
    return account_path(login["accounts"][0]) if login["accounts"] else "/logins"


def _with_known_accounts(visit: Visit, typed: Body) -> Body:
    for account in typed.get("accounts", ())[:100]:
        try:
            visit.api.get(account_path(account))
        except NotFound as refusal:
            raise invalid("accounts", refusal.cause) from None
    return typed
