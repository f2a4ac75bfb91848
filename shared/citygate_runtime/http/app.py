"""Builds a service's ASGI application."""

from collections import ChainMap
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from citygate_api.catalog import all_endpoints, endpoints_of
from citygate_api.endpoint import Endpoint
from citygate_runtime.http import operations
from citygate_runtime.http.binding import fastapi_routes
from citygate_runtime.http.problems import answer_with_problems
from citygate_runtime.http.uploads import MAX_UPLOAD_BYTES
from citygate_runtime.node import Node
from citygate_runtime.replica import Replica
from citygate_runtime.stores import utilities_in
from citygate_schemas.errors import Unavailable

_VERSION = version("citygate")
MAX_JSON_BYTES = 16 * 2**20


def new_app(title: str) -> FastAPI:
    app = FastAPI(title=title, version=_VERSION, docs_url=None, redoc_url=None, openapi_url=None)
    answer_with_problems(app)
    app.add_middleware(LimitBody)
    return app


def service_app(node: Replica) -> FastAPI:
    """The application of one service's process: all of its routes, and its probes."""
    app = app_for(node, endpoints_of(node.service.name))
    add_probes(app, node)
    return app


def app_for(node: Replica, endpoints: Sequence[Endpoint[..., Any]]) -> FastAPI:
    """An application that answers some of a service's routes. FastAPI takes milliseconds to build each."""
    app = new_app(f"Citygate {node.service.name}")
    app.state.node = node
    app.state.served = ChainMap(
        *(router.served for router in (*node.service.routers, *operations.routers(node.service)))
    )
    app.router.routes.extend(route for endpoint in endpoints for route in fastapi_routes(endpoint).routes)
    return app


def api_description() -> dict[str, Any]:
    """The OpenAPI document of every service, made from the declarations alone."""
    whole = new_app("Citygate")
    whole.router.routes.extend(route for endpoint in all_endpoints() for route in fastapi_routes(endpoint).routes)
    return whole.openapi()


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
