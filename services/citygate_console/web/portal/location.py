"""One of the customer's accounts, which most pages are about."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import Response

from citygate_api import Request, accounts
from citygate_api.endpoint import segment
from citygate_console.web.forms import ShownOn
from citygate_console.web.site import Down
from citygate_console.web.visit import Customer, R, Visit
from citygate_schemas.errors import Conflict, NotFound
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
class OwnAccount:
    """A customer's visit to one of their accounts. Paths given to its methods are relative to its first page."""

    visit: Visit
    account: str

    def url(self, path: str = "") -> str:
        return f"/portal/{segment(self.account)}{path}"

    def absolute_url(self, path: str) -> str:
        return str(self.visit.request.base_url).rstrip("/") + self.url(path)

    def fetch_if_any(self, request: Request[R]) -> R | Down | None:
        """Read something that may not exist, or that the service cannot give yet, such as a quote."""
        try:
            return self.visit.fetch_if_any(request)
        except Conflict:
            return None

    def paged(self, request: Request[R], limit: int) -> R | Down:
        """Read the page of a list that the address names."""
        return self.visit.fetch(request.page(limit, self.visit.passed_on("cursor")))

    def render(self, template: str, /, **context: object) -> Response:
        account = self.visit.fetch(accounts.get_account(self.account))
        return render_page(self.visit, template, at=self, account=account, **context)

    def done(self, path: str, notice: str) -> Response:
        return self.visit.done(self.url(path), notice)


def render_page(visit: Visit, template: str, /, **context: object) -> Response:
    """Draw a page of the portal, which takes whom to call from `contact`."""
    rules = visit.fetch_on_own_behalf(accounts.get_rules())
    return visit.render(f"portal/{template}.html", contact=rules and rules.statement, labels=_FIELD_LABELS, **context)


def _location(visit: Customer, account: str) -> OwnAccount:
    if account not in visit.principal.accounts:
        raise NotFound("you have no such account")
    return OwnAccount(visit, account)


At = Annotated[OwnAccount, Depends(_location)]
_Handler = Callable[[OwnAccount], Response]


def location_pages() -> APIRouter:
    return APIRouter(prefix="/portal/{account}")


def submitted(router: APIRouter, path: str, page: _Handler) -> Callable[[_Handler], None]:
    """Serves a form's change. If it is refused, `page` is drawn again with the cause and what was typed."""

    def register(change: _Handler) -> None:
        @router.post(path, name=change.__name__)
        def submit(at: At) -> Response:
            with ShownOn(at.visit.form):
                return change(at)
            if refusal := at.visit.form.refusal:
                refusal.cause = with_written_dates(refusal.cause)
                refusal.problems = [with_written_dates(problem) for problem in refusal.problems]
                refusal.fields = {name: with_written_dates(cause) for name, cause in refusal.fields.items()}
            return page(at)

    return register
