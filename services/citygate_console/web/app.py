"""Gathers the `router` of every module and package here, and answers errors with a page."""

from http import HTTPStatus
from importlib import import_module
from pkgutil import iter_modules
from urllib.parse import urlencode

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from citygate_console import web
from citygate_console.web.site import Site
from citygate_console.web.templating import WEB
from citygate_console.web.visit import Guest
from citygate_runtime.database import is_outage
from citygate_runtime.http.problems import refusal_for
from citygate_schemas.errors import Refusal, Unauthenticated

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; font-src 'self'; img-src 'self' data:; form-action 'self'; "
        "frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
_TITLES = {
    403: "Not allowed",
    404: "Not found",
    413: "Too large",
    429: "Too many requests",
    500: "Something went wrong",
    503: "Not available just now",
}


def pages_app(site: Site) -> ASGIApp:
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)
    app.state.site = site
    for folder in sorted(WEB.glob("*/static")):
        app.mount(f"/static/{folder.parent.name}", StaticFiles(directory=folder))
    app.mount("/static/fonts", StaticFiles(packages=[("font_source_sans_pro", "files")]))
    app.mount("/static", StaticFiles(directory=WEB / "static"))
    for module in iter_modules(web.__path__):
        if router := getattr(import_module(f"{web.__name__}.{module.name}"), "router", None):
            app.include_router(router)
    _answer_with_pages(app)
    return _with_security_headers(app)


def _answer_with_pages(app: FastAPI) -> None:
    @app.exception_handler(Unauthenticated)
    def stranger(request: Request, _: Unauthenticated) -> Response:
        wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        comes_back = request.method == "GET" and wanted != "/"
        return Guest(request).redirect(f"/login?{urlencode({'next': wanted})}" if comes_back else "/login")

    @app.exception_handler(Refusal)
    def refusal(request: Request, error: Refusal) -> Response:
        return _error_page(request, error.status, error)

    @app.exception_handler(RequestValidationError)
    def invalid(request: Request, _: RequestValidationError) -> Response:
        return _error_page(request, 404, Refusal("the address is not valid"))

    @app.exception_handler(HTTPException)
    def plain(request: Request, error: HTTPException) -> Response:
        cause = "there is no such page" if error.status_code == 404 else refusal_for(error).cause
        return _error_page(request, error.status_code, Refusal(cause))

    @app.exception_handler(Exception)
    def unexpected(request: Request, error: Exception) -> Response:
        if is_outage(error):
            return _error_page(request, 503, Refusal("the console's store does not answer; try again"))
        return _error_page(request, 500, Refusal("the cause is in the console's log"))


def _error_page(request: Request, status: int, refusal: Refusal) -> Response:
    visit = getattr(request.state, "visit", None) or Guest(request)
    response = visit.render("error.html", title=_TITLES.get(status, HTTPStatus(status).phrase), refusal=refusal)
    response.status_code = status
    return response


def _caching(scope: Scope) -> str:
    if not scope["path"].startswith("/static/"):
        return "no-store"
    is_lasting = scope["query_string"].startswith(b"v=") or scope["path"].startswith("/static/fonts/")
    return "max-age=604800" if is_lasting else "no-cache"


def _with_security_headers(app: ASGIApp) -> ASGIApp:
    async def secured(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(SECURITY_HEADERS)
                headers["Cache-Control"] = _caching(scope) if message["status"] < 400 else "no-store"
                if scope["scheme"] == "https":
                    headers["Strict-Transport-Security"] = "max-age=31536000"
            await send(message)

        await app(scope, receive, with_headers)

    return secured
