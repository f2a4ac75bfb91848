"""Sends each API request to the service that owns its route, in this process or over HTTP."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_api.catalog import all_endpoints
from citygate_api.endpoint import Endpoint
from citygate_runtime.http.problems import problem, refusal_for


class Switchboard:
    """Matches a request to its declared route. `backend(endpoint)` gives the application that answers that route."""

    def __init__(self, backend: Callable[[Endpoint[..., Any]], ASGIApp]) -> None:
        self._by_depth: dict[int, list[tuple[list[str], Endpoint[..., Any]]]] = defaultdict(list)
        for endpoint in all_endpoints():
            parts = endpoint.path.split("/")
            self._by_depth[len(parts)].append((parts, endpoint))
        self._backend = cache(backend)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        allowed: set[str] = set()
        asked = scope["path"].split("/")
        for parts, endpoint in self._by_depth.get(len(asked), ()):
            if all(part == word or ("{" in part and word) for part, word in zip(parts[::-1], asked[::-1], strict=True)):
                if endpoint.method == scope["method"]:
                    return await self._backend(endpoint)(scope, receive, send)
                allowed.add(endpoint.method)
        error = HTTPException(405, headers={"Allow": ", ".join(sorted(allowed))}) if allowed else HTTPException(404)
        return await problem(refusal_for(error), error.status_code, error.headers)(scope, receive, send)
