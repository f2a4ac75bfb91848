"""One request for a page: who asks, what they sent, and the ways to answer."""

import secrets
from collections.abc import Callable
from concurrent.futures import Future
from datetime import date
from typing import Annotated, Any, TypeVar
from urllib.parse import quote, urlsplit

import fastapi
from fastapi import Depends
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.concurrency import run_in_threadpool

from citygate_api import Client, Page, Request, accounts, roles as api_roles
from citygate_api.console.access import Login
from citygate_api.roles import Role
from citygate_console.access.logins import principal_of
from citygate_console.access.sessions import new_token
from citygate_console.web.forms import Form
from citygate_console.web.site import Down, Site
from citygate_console.web.templating import templates
from citygate_runtime.auth import Principal
from citygate_schemas.errors import Forbidden, NotFound, Refusal, TooLarge, Unavailable
from citygate_schemas.messages.base import new_id

R = TypeVar("R")

COOKIE = "citygate_session"
MAX_FORM_BYTES = 2**20
MAX_FILE_BYTES = 32 * 2**20

_NOTICE_SECONDS = 120


class Guest:
    """A visitor who need not be signed in. The cookie is given even so, as the CSRF token is bound to it."""

    login: Login | None = None

    def __init__(self, request: fastapi.Request) -> None:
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

    def passed_on(self, name: str, default: str | None = None) -> Any:
        """A value of the address, for a request that takes it as it is. The service checks its type."""
        return self.query(name) or default

    def render(self, template: str, /, **context: object) -> Response:
        page = templates.get_template(template).render(visit=self, **context)
        return self._with_cookie(HTMLResponse(page, self.form.refusal.status if self.form.refusal else 200))

    def redirect(self, path: str) -> Response:
        return self._with_cookie(RedirectResponse(path, 303))

    def take_notice(self) -> str:
        try:
            if notice := self.site.sessions.recall(self.token, "notice"):
                self.site.sessions.forget(self.token, "notice")
        except Unavailable:
            return ""
        return notice or ""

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

    def __init__(self, request: fastapi.Request) -> None:
        super().__init__(request)
        self.login = self.site.sessions.resume(self.token)
        self._down: set[str] = set()
        # Not cached_property: on Python 3.11 its lock is shared, so all visitors would wait for one's answer.
        self._principal: Principal | None = None
        self._utility: Future[accounts.Utility | Down] | None = None
        request.state.visit = self

    @property
    def principal(self) -> Principal:
        if self._principal is None:
            login, held = self.login, self.login.accounts
            reach = self.site.with_moves(login.utility, held) if login.role is Role.CUSTOMER else held
            self._principal = principal_of(login).model_copy(update={"accounts": reach})
        return self._principal

    @property
    def api(self) -> Client:
        return self.site.deployment.api_as(self.principal).of(self.login.utility)

    @property
    def utility(self) -> accounts.Utility | Down:
        return self._ask_for_utility().result()

    def _ask_for_utility(self) -> Future[accounts.Utility | Down]:
        if self._utility is None:
            self._utility = self.site.readers.submit(self.fetch_on_own_behalf, accounts.get_utility())
        return self._utility

    def is_open(self, day: date) -> bool:
        """Whether a business day has yet to close."""
        return day >= self.utility.business_date if self.utility else False

    def may(self, roles: frozenset[Role]) -> bool:
        return self.login.role in roles

    def send(self, request: Request[R]) -> R:
        """Make a form's change, under its Idempotency-Key, so that a form sent twice acts once."""
        return self.api.call(request, key=self.form.key)

    def fetch(self, request: Request[R]) -> R | Down:
        """Read a part of a page."""
        return self._attempt(request.service, lambda api: api.call(request))

    def fetch_all(self, request: Request[Page[R]]) -> list[R] | Down:
        """Read every item of a list."""
        return self._attempt(request.service, lambda api: list(api.items(request)))

    def fetch_if_any(self, request: Request[R]) -> R | Down | None:
        """Read something that may not exist, such as an account's budget plan."""
        try:
            return self.fetch(request)
        except NotFound:
            return None

    def fetch_on_own_behalf(self, request: Request[R]) -> R | Down:
        """Read what a page needs and the visitor's role may not read, such as the utility's name."""
        return self._attempt(request.service, lambda _: self.site.on_own_behalf(self.login.utility).call(request))

    def ask(self, request: Request[R]) -> Future[R | Down]:
        """Begin to read a part, while the page goes on to ask for its others. `render` waits for them all."""
        return self.begin(lambda: self.fetch(request))

    def begin(self, read: Callable[[], R]) -> Future[R]:
        self._ask_for_utility()  # every page's masthead needs it
        return self.site.readers.submit(read)

    def render(self, template: str, /, **context: object) -> Response:
        parts = {name: part.result() if isinstance(part, Future) else part for name, part in context.items()}
        return super().render(template, **parts)

    def _attempt(self, service: str, read: Callable[[Client], R]) -> R | Down:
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

    def leave_for(self, url: str) -> Response:
        """Send the browser to the processor's page. The content security policy lets no form redirect off the site."""
        if urlsplit(url).scheme not in ("http", "https"):
            raise Refusal("the processor gave an address that is not a web page")
        response = self.render("leaving.html", url=url)
        response.headers["Refresh"] = f"0; url={quote(url, safe='%/:?#[]@!$&()*+,=')}"
        return response


def answered(parts: dict[str, Future[R]]) -> dict[str, R]:
    """Wait for the parts that were asked for."""
    return {name: part.result() for name, part in parts.items()}


def attachment(filename: str) -> str:
    return f"attachment; filename*=UTF-8''{quote(filename, safe='')}"


def download(content: bytes, filename: str, media_type: str) -> Response:
    return Response(content, media_type=media_type, headers={"Content-Disposition": attachment(filename)})


async def _guest(request: fastapi.Request) -> Guest:
    guest = Guest(request)
    if request.method == "POST":
        await guest.read_form()
    return guest


def signed_in_as(roles: frozenset[Role]) -> Any:
    async def visit(request: fastapi.Request) -> Visit:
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
