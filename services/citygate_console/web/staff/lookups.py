"""Small things that many staff pages need to know."""

from concurrent.futures import Future
from typing import Any

from citygate_api.endpoint import segment
from citygate_console.web.visit import Visit
from citygate_schemas.errors import NotFound
from citygate_schemas.units import Unit

PAGE_SIZE = 50
METER_UNITS = [("", "The billing unit"), *((unit.value, unit.label) for unit in Unit)]


def account_path(account: str) -> str:
    """An account has the same path among the pages as in the API."""
    return f"/accounts/{segment(account)}"


def on_account(visit: Visit, account: str, path: str, tab: str = "") -> dict[str, Any]:
    """The `path`, `back` and `about` of an action whose route lies under one account's."""
    return {"path": account_path(account) + path, **from_account(visit, account, tab)}


def from_account(visit: Visit, account: str, tab: str = "") -> dict[str, Any]:
    """The `back` and `about` of an action that begins on an account's page."""
    own = account_path(account)
    found = visit.fetch("accounts", own)
    return {"back": own + tab, "about": f"{found['name']} · {account}" if found else account}


def today(visit: Visit) -> str:
    return str(visit.utility["business_date"]) if visit.utility else ""


def schedules(visit: Visit) -> list[tuple[str, str]]:
    return [(schedule, schedule) for schedule in visit.utility["schedules"]] if visit.utility else []


def paged(visit: Visit, service: str, path: str, /, **query: Any) -> Future[Any]:
    """Asks for the page of a list that the address names."""
    return visit.ask(service, path, **{"limit": PAGE_SIZE, "cursor": visit.query("cursor") or None, **query})


def if_any(visit: Visit, service: str, path: str) -> Any:
    """Something that an account may never have had: it, None, or `Down`."""
    try:
        return visit.fetch(service, path)
    except NotFound:
        return None


def listed(visit: Visit, path: str, /, **wanted: Any) -> Any:
    """The item of a list that a form is about.

    Once the form has been sent it may be gone: None then, so that a form sent twice still gets its first answer.
    """
    for item in visit.api.items(path):
        if wanted.items() <= item.items():
            return item
    if not visit.form.posted:
        raise NotFound("this no longer waits for anyone; someone may have dealt with it")
    return None
