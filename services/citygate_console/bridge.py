"""Lets ordinary, blocking code call an ASGI application in this process."""

from collections.abc import AsyncIterator, Iterable
from contextlib import ExitStack
from typing import cast

import httpx
from anyio.from_thread import start_blocking_portal
from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_runtime.logs import log


class Bridge(httpx.BaseTransport):
    def __init__(self, app: ASGIApp) -> None:
        async def logged(scope: Scope, receive: Receive, send: Send) -> None:
            try:
                await app(scope, receive, send)
            except Exception:
                log.exception("request failed", path=scope["path"])
                raise

        self._inner = httpx.ASGITransport(logged, raise_app_exceptions=False)
        self._exits = ExitStack()
        self._portal = self._exits.enter_context(start_blocking_portal())

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        return self._portal.call(self._exchange, request)

    async def _exchange(self, request: httpx.Request) -> httpx.Response:
        async def body() -> AsyncIterator[bytes]:
            for chunk in cast(Iterable[bytes], request.stream):
                yield chunk

        inner = httpx.Request(request.method, request.url, headers=request.headers, content=body())
        response = await self._inner.handle_async_request(inner)
        return httpx.Response(response.status_code, headers=response.headers, content=await response.aread())

    def close(self) -> None:
        self._exits.close()
