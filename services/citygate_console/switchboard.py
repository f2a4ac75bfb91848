"""Sends each API request to the service that owns its route, in this process or over HTTP."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from weakref import WeakKeyDictionary

import httpx
from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_runtime.http.app import routes_of
from citygate_runtime.http.problems import problem
from citygate_runtime.http.routes import Routes
from citygate_runtime.service import Service

_HOP_BY_HOP = {b"host", b"connection", b"keep-alive", b"transfer-encoding", b"expect", b"date", b"server", b"cookie"}


class Switchboard:
    """`backend(service, routes)` gives the application that answers a group of routes."""

    def __init__(self, services: Sequence[Service], backend: Callable[[str, Routes], ASGIApp]) -> None:
        self.groups = [(service.name, routes) for service in services for routes in routes_of(service)]
        self._by_depth: dict[int, list[tuple[list[str], str, str, Routes]]] = defaultdict(list)
        for service, routes in self.groups:
            for route in routes.declared:
                parts = route.path.split("/")
                self._by_depth[len(parts)].append((parts, route.method, service, routes))
        self._backend = cache(backend)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        allowed: set[str] = set()
        asked = scope["path"].split("/")
        for parts, method, service, routes in self._by_depth.get(len(asked), ()):
            if all(part == word or ("{" in part and word) for part, word in zip(parts[::-1], asked[::-1], strict=True)):
                if method == scope["method"]:
                    return await self._backend(service, routes)(scope, receive, send)
                allowed.add(method)
        answer = problem(404, "there is no such route")
        if allowed:
            answer = problem(405, "the route does not take this method", headers={"Allow": ", ".join(sorted(allowed))})
        return await answer(scope, receive, send)


class Remote:
    """A service in another process, as an ASGI application. Bodies are streamed both ways."""

    def __init__(self, service: str, url: str) -> None:
        self._service, self._url = service, httpx.URL(url)
        self._transports: WeakKeyDictionary[asyncio.AbstractEventLoop, httpx.AsyncHTTPTransport] = WeakKeyDictionary()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()
        if loop not in self._transports:
            # Idle connections are dropped here before the service's 30 s, so none is reused as it closes.
            self._transports[loop] = httpx.AsyncHTTPTransport(limits=httpx.Limits(keepalive_expiry=10))
        target = scope["raw_path"].partition(b"?")[0] + (b"?" + scope["query_string"] if scope["query_string"] else b"")
        try:
            request = httpx.Request(
                scope["method"],
                self._url.copy_with(raw_path=target),
                headers=[(name, value) for name, value in scope["headers"] if name not in _HOP_BY_HOP],
                content=None if scope["method"] == "GET" else Request(scope, receive).stream(),
                extensions={"timeout": httpx.Timeout(600, connect=2).as_dict()},
            )
            response = await self._transports[loop].handle_async_request(request)
        except (httpx.InvalidURL, UnicodeError):
            return await problem(400, "the address is not valid")(scope, receive, send)
        except httpx.TransportError:
            return await problem(503, f"the {self._service} service does not answer")(scope, receive, send)
        try:
            headers = [(name, value) for name, value in response.headers.raw if name.lower() not in _HOP_BY_HOP]
            await send({"type": "http.response.start", "status": response.status_code, "headers": headers})
            async for chunk in response.aiter_raw():
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            return await send({"type": "http.response.body"})
        finally:
            await response.aclose()
