"""One request for a page: who asks, what they sent, and the ways to answer."""

import secrets
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Annotated, Any, Self
from urllib.parse import quote, urlsplit

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.concurrency import run_in_threadpool

from citygate_api import roles as api_roles
from citygate_api.console.access import Login
from citygate_api.roles import Role
from citygate_console.access.logins import principal_of
from citygate_console.access.sessions import new_token
from citygate_console.client import Api
from citygate_console.web.forms import Form
from citygate_console.web.site import Site
from citygate_console.web.templating import templates
from citygate_runtime.auth import Principal
from citygate_schemas.errors import Forbidden, KeyReused, Refusal, TooLarge, Unavailable
from citygate_schemas.messages.base import new_id

COOKIE = "citygate_session"
MAX_FORM_BYTES = 2**20
MAX_FILE_BYTES = 32 * 2**20

_NOTICE_SECONDS = 120


@dataclass(frozen=True)
class Down:
    """Stands in for the answer of a service that gave none. It is false, and `ui.section` says what is missing."""

    service: str

    def __bool__(self) -> bool:
        return False


class Guest:
    """Anyone. The cookie is given before signing in too, as the CSRF token is bound to it."""

    login: Login | None = None

    def __init__(self, request: Request) -> None:
        self.request = request
        self.site: Site = request.app.state.site
        cookie = request.cookies.get(COOKIE, "")
        self.token = cookie if cookie.isascii() and len(cookie) >= 32 else new_token()
        self.form = Form()

    @property
    def csrf_token(self) -> str:
        return self.site.sessions.csrf_token(self.token)

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    def query(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    def refused(self, refusal: Refusal) -> Self:
        """Note why the form was not accepted. The page then drawn shows that, and keeps what was typed."""
        if isinstance(refusal, KeyReused):
            refusal = Refusal("this form was already sent once, with other values; send it again to act a second time")
            self.form.key = new_id()
        self.form.refusal = refusal
        return self

    def render(self, template: str, /, **context: Any) -> Response:
        page = templates.get_template(template).render(visit=self, **context)
        return self._with_cookie(HTMLResponse(page, self.form.refusal.status if self.form.refusal else 200))

    def redirect(self, path: str) -> Response:
        return self._with_cookie(RedirectResponse(path, 303))

    async def read_form(self) -> None:
        """Reads what was posted, once it is sure that a page of ours sent it."""
        headers = self.request.headers
        takes_files = self.login is not None and headers.get("content-type", "").startswith("multipart/")
        limit = MAX_FILE_BYTES if takes_files else MAX_FORM_BYTES
        if int(headers.get("content-length") or limit + 1) > limit:
            raise TooLarge(f"a page takes up to {limit >> 20} MiB; the command line takes larger files")
        if headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
            raise Forbidden("this form was sent from another site")
        sent = await self.request.form(max_files=5, max_fields=500)
        values = {name: value for name, value in sent.items() if isinstance(value, str)}
        if not secrets.compare_digest(values.pop("csrf_token", "").encode(), self.csrf_token.encode()):
            raise Forbidden("this form is out of date; go back, reload the page and send it again")
        key = values.pop("idempotency_key", "")
        files = {name: value for name, value in sent.items() if not isinstance(value, str) and value.filename}
        self.form = Form(values, files, key if key.isascii() and key.isalnum() else new_id(), posted=True)

    def _with_cookie(self, response: Response) -> Response:
        if self.request.cookies.get(COOKIE) != self.token:
            secure = self.request.url.scheme == "https"
            response.set_cookie(COOKIE, self.token, httponly=True, samesite="lax", secure=secure)
        return response


class Visit(Guest):
    """Someone who is signed in. `api` acts as them, so each service decides what they may do."""

    login: Login

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.login = self.site.sessions.resume(self.token)
        self._down: set[str] = set()
        # Not cached_property: on Python 3.11 its lock is shared, so all visitors would wait for one's answer.
        self._principal: Principal | None = None
        self._utility: Future[Any] | None = None
        request.state.visit = self

    @property
    def principal(self) -> Principal:
        if self._principal is None:
            login, accounts = self.login, self.login.accounts
            reach = self.site.with_moves(login.utility, accounts) if login.role is Role.CUSTOMER else accounts
            self._principal = principal_of(login).model_copy(update={"accounts": reach})
        return self._principal

    @property
    def api(self) -> Api:
        return self.site.deployment.api_as(self.principal).of(self.login.utility)

    @property
    def utility(self) -> Any:
        """Its name, business date, time zone, billing unit and schedules; or `Down`."""
        return self._ask_for_utility().result()

    def _ask_for_utility(self) -> Future[Any]:
        if self._utility is None:
            own = self.site.on_own_behalf(self.login.utility)
            self._utility = self.site.readers.submit(self.attempt, "accounts", lambda _: own.get(""))
        return self._utility

    def is_open(self, day: str) -> bool:
        """Whether a business day has yet to close."""
        return bool(self.utility) and day >= self.utility["business_date"]

    def may(self, roles: frozenset[Role]) -> bool:
        return self.login.role in roles

    def fetch(self, service: str, path: str, /, **query: Any) -> Any:
        """A part of a page: the answer to a GET, or `Down`."""
        return self.attempt(service, lambda api: api.get(path, **query))

    def fetch_all(self, service: str, path: str, /, **query: Any) -> Any:
        """Every item of a paged list, or `Down`."""
        return self.attempt(service, lambda api: list(api.items(path, **query)))

    def ask(self, service: str, path: str, /, **query: Any) -> Future[Any]:
        """As `fetch`, but the page goes on to ask for its other parts. `render` waits for them all."""
        return self.begin(lambda: self.fetch(service, path, **query))

    def begin(self, read: Callable[[], Any]) -> Future[Any]:
        self._ask_for_utility()  # every page's masthead needs it
        return self.site.readers.submit(read)

    def render(self, template: str, /, **context: Any) -> Response:
        return super().render(template, **answered(context))

    def attempt(self, service: str, read: Callable[[Api], Any]) -> Any:
        if service not in self._down:
            try:
                return read(self.site.impatient(self.api))
            except Unavailable:
                self._down.add(service)
        return Down(service)

    def done(self, path: str, notice: str) -> Response:
        """After a change: go to a page, which says once what was done."""
        self.site.catch_up(self.login.utility)
        self.site.sessions.remember(self.token, "notice", notice, _NOTICE_SECONDS)
        return self.redirect(path)

    def take_notice(self) -> str:
        try:
            if notice := self.site.sessions.recall(self.token, "notice"):
                self.site.sessions.forget(self.token, "notice")
        except Unavailable:
            return ""
        return notice or ""

    def leave_for(self, url: str) -> Response:
        """Send the browser to the processor's page. The content security policy lets no form redirect off the site."""
        if urlsplit(url).scheme not in ("http", "https"):
            raise Refusal("the processor gave an address that is not a web page")
        response = self.render("leaving.html", url=url)
        response.headers["Refresh"] = f"0; url={quote(url, safe='%/:?#[]@!$&()*+,=')}"
        return response


def answered(parts: dict[str, Any]) -> dict[str, Any]:
    """Waits for those of the parts that were asked for."""
    return {name: part.result() if isinstance(part, Future) else part for name, part in parts.items()}


def attachment(filename: str) -> str:
    return f"attachment; filename*=UTF-8''{quote(filename, safe='')}"


def download(content: bytes, filename: str, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers={"Content-Disposition": attachment(filename)})


async def _guest(request: Request) -> Guest:
    guest = Guest(request)
    if request.method == "POST":
        await guest.read_form()
    return guest


def signed_in_as(roles: frozenset[Role]) -> Any:
    async def visit(request: Request) -> Visit:
        found = await run_in_threadpool(Visit, request)
        if not found.may(roles):
            raise Forbidden("this page is not open to your role")
        if request.method == "POST":
            await found.read_form()
        return found

    return Depends(visit)


# A page takes one of these as a parameter. Each checks the CSRF token of a POST.
Anyone = Annotated[Guest, Depends(_guest)]
SignedIn = Annotated[Visit, signed_in_as(api_roles.STAFF | api_roles.CUSTOMER)]
Staff = Annotated[Visit, signed_in_as(api_roles.STAFF)]
Customer = Annotated[Visit, signed_in_as(api_roles.CUSTOMER)]
