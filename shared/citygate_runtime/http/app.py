"""Builds a service's ASGI application."""

from collections.abc import Sequence
from importlib.metadata import version

from fastapi import FastAPI
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from citygate_runtime.http.operations import operations_routes
from citygate_runtime.http.problems import answer_with_problems
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.uploads import MAX_UPLOAD_BYTES
from citygate_runtime.node import Node
from citygate_runtime.service import Service
from citygate_runtime.stores import utilities_in
from citygate_schemas.errors import Unavailable

_VERSION = version("citygate")
MAX_JSON_BYTES = 16 * 2**20


def routes_of(service: Service) -> list[Routes]:
    return [*service.routes, *operations_routes(service)]


def new_app(title: str) -> FastAPI:
    app = FastAPI(title=title, version=_VERSION, docs_url=None, redoc_url=None, openapi_url=None)
    answer_with_problems(app)
    app.add_middleware(LimitBody)
    return app


def service_app(node: Node) -> FastAPI:
    app = app_for(node, routes_of(node.service))
    add_probes(app, node)
    return app


def app_for(node: Node, groups: Sequence[Routes]) -> FastAPI:
    app = new_app(f"Citygate {node.service.name}")
    app.state.node = node
    app.router.routes.extend(route for routes in groups for route in routes.router.routes)
    return app


def add_probes(app: FastAPI, node: Node) -> None:
    @app.get("/healthz", include_in_schema=False)
    async def alive() -> dict[str, bool]:
        return {"ok": True}

    @app.get("/readyz", include_in_schema=False)
    def ready() -> dict[str, bool]:
        utilities_in(node.stores.shared)
        if not node.is_connected():
            raise Unavailable("not connected to Kafka")
        return {"ok": True}


class LimitBody:
    """FastAPI reads a body whole before it checks anything, so bound it first. Only files are streamed."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        size = 0

        async def limited() -> Message:
            nonlocal size
            headers = Headers(scope=scope)
            is_file = headers.get("content-type", "").startswith("multipart/") or _takes_a_file(scope)
            limit = MAX_UPLOAD_BYTES if is_file else MAX_JSON_BYTES
            if max(size, int(headers.get("content-length") or 0)) > limit:
                raise HTTPException(413, f"the body is over the limit of {limit >> 20} MiB")
            message = await receive()
            size += len(message.get("body", b""))
            return message

        await self.app(scope, limited if scope["type"] == "http" else receive, send)


def _takes_a_file(scope: Scope) -> bool:
    return getattr(scope.get("route"), "body_field", None) is None
