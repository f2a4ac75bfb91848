"""Small things that many staff pages need to know."""

from collections.abc import Callable
from concurrent.futures import Future
from datetime import date
from typing import TypedDict

from citygate_api import Page, Request, accounts
from citygate_api.endpoint import segment
from citygate_console.web.site import Down
from citygate_console.web.visit import R, Visit
from citygate_schemas.errors import NotFound
from citygate_schemas.units import Unit

PAGE_SIZE = 50
METER_UNITS = [("", "The billing unit"), *((unit.value, unit.label) for unit in Unit)]


class Whence(TypedDict):
    """The page that an action goes back to, and what it is about."""

    back: str
    about: str


def account_path(account: str) -> str:
    """The address of an account's first page."""
    return f"/accounts/{segment(account)}"


def from_account(visit: Visit, account: str, tab: str = "") -> Whence:
    """The `back` and `about` of an action that begins on an account's page."""
    found = visit.fetch(accounts.get_account(account))
    return Whence(back=account_path(account) + tab, about=f"{found.name} · {account}" if found else account)


def today(visit: Visit) -> date | None:
    return visit.utility.business_date if visit.utility else None


def schedules(visit: Visit) -> list[tuple[str, str]]:
    return [(schedule, schedule) for schedule in visit.utility.schedules] if visit.utility else []


def paged(visit: Visit, request: Request[Page[R]], limit: int = PAGE_SIZE) -> Future[Page[R] | Down]:
    """Asks for the page of a list that the address names."""
    return visit.ask(request.page(limit, visit.passed_on("cursor")))


def listed(visit: Visit, request: Request[Page[R]], is_wanted: Callable[[R], bool]) -> R | None:
    """The item of a list that a form is about.

    Once the form has been sent it may be gone: None then, so that a form sent twice still gets its first answer.
    """
    item = next(filter(is_wanted, visit.api.items(request)), None)
    if item is None and not visit.form.posted:
        raise NotFound("this no longer waits for anyone; someone may have dealt with it")
    return item
