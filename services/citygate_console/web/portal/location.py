"""One of the customer's accounts, which most pages are about."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_console.client import Api
from citygate_console.web.visit import Customer, Visit
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.written_dates import with_written_dates

_FIELD_LABELS = {
    "account_number": "Bank account number",
    "agreed": "Your agreement",
    "amount": "Amount",
    "email": "E-mail address",
    "mailing_address": "Mailing address",
    "routing_number": "Routing number",
    "signed_by": "Your name",
}


@dataclass(frozen=True)
class Location:
    """Paths given to its methods are relative to the account: in the API, or for `url` and `done` in the portal."""

    visit: Visit
    account: str

    def url(self, path: str = "") -> str:
        return f"/portal/{segment(self.account)}{path}"

    def absolute_url(self, path: str) -> str:
        return str(self.visit.request.base_url).rstrip("/") + self.url(path)

    def api_path(self, path: str) -> str:
        return f"/accounts/{segment(self.account)}{path}"

    def fetch(self, service: str, path: str, /, **query: Any) -> Any:
        return self.visit.fetch(service, self.api_path(path), **query)

    def fetch_if_any(self, service: str, path: str) -> Any:
        """As `fetch`, or None where the service says that there is no such thing."""

        def read(api: Api) -> Any:
            try:
                return api.get(self.api_path(path))
            except (NotFound, Conflict):
                return None

        return self.visit.attempt(service, read)

    def newest(self, service: str, path: str, limit: int, *, paged: bool = False) -> Any:
        cursor = self.visit.query("cursor") if paged else None
        return self.fetch(service, path, newest_first=True, limit=limit, cursor=cursor or None)

    def post(self, path: str, body: Any = None) -> Any:
        """Under the form's Idempotency-Key, so a form that is sent twice acts once."""
        return self.visit.api.post(self.api_path(path), body, key=self.visit.form.key)

    def put(self, path: str, body: Any) -> Any:
        return self.visit.api.put(self.api_path(path), body, key=self.visit.form.key)

    def render(self, template: str, /, **context: Any) -> Response:
        return render_page(self.visit, template, at=self, account=self.fetch("accounts", ""), **context)

    def done(self, path: str, notice: str) -> Response:
        return self.visit.done(self.url(path), notice)

    def submit(self, change: Callable[[], Response], page: Callable[["Location"], Response]) -> Response:
        """Make a form's change. If it is refused, draw its page again with the cause and what was typed."""
        try:
            return change()
        except Refusal as refusal:
            refusal.cause = with_written_dates(refusal.cause)
            refusal.problems = [with_written_dates(problem) for problem in refusal.problems]
            self.visit.refused(refusal)
            return page(self)


def render_page(visit: Visit, template: str, /, **context: Any) -> Response:
    """Templates pass the services' sentences through `dated`, and take whom to call from `contact`."""
    utility = visit.site.on_own_behalf(visit.login.utility)
    contact = visit.attempt("accounts", lambda _: utility.get("/rules")["statement"])
    shared = {"contact": contact, "dated": with_written_dates, "labels": _FIELD_LABELS}
    return visit.render(f"portal/{template}.html", **shared, **context)


def _location(visit: Customer, account: str) -> Location:
    if account not in visit.principal.accounts:
        raise NotFound("you have no such account")
    return Location(visit, account)


At = Annotated[Location, Depends(_location)]


def location_pages() -> APIRouter:
    return APIRouter(prefix="/portal/{account}")
