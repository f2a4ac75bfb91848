"""Sends each API request to the service that owns its route, in this process or over HTTP."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_runtime.http.app import routes_of
from citygate_runtime.http.problems import problem
from citygate_runtime.http.routes import Routes
from citygate_runtime.service import Service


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
