"""Lets ordinary, blocking code call an ASGI application in this process."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from typing import cast

import httpx
from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_runtime.http.routes import LOOP_IS_PRIVATE
from citygate_runtime.logs import log


class Bridge(httpx.BaseTransport):
    """Each call borrows an event loop and runs it in the caller's thread, so no thread waits on another."""

    def __init__(self, app: ASGIApp) -> None:
        async def logged(scope: Scope, receive: Receive, send: Send) -> None:
            try:
                await app(scope, receive, send)
            except Exception:
                log.exception("request failed", path=scope["path"])
                raise

        self._inner = httpx.ASGITransport(logged, raise_app_exceptions=False)
        self._idle: deque[asyncio.AbstractEventLoop] = deque()

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        if _loop_is_running():
            with ThreadPoolExecutor(1) as thread:
                return thread.submit(self.handle_request, request).result()
        try:
            loop = self._idle.pop()
        except IndexError:
            loop = asyncio.new_event_loop()
        try:
            return loop.run_until_complete(loop.create_task(self._exchange(request), context=Context()))
        finally:
            self._idle.append(loop)

    async def _exchange(self, request: httpx.Request) -> httpx.Response:
        async def body(stream: object) -> AsyncIterator[bytes]:
            for chunk in cast(Iterable[bytes], stream):
                yield chunk

        LOOP_IS_PRIVATE.set(True)
        if not isinstance(request.stream, httpx.AsyncByteStream):
            request = httpx.Request(request.method, request.url, headers=request.headers, content=body(request.stream))
        response = await self._inner.handle_async_request(request)
        return httpx.Response(response.status_code, headers=response.headers, content=await response.aread())

    def close(self) -> None:
        while self._idle:
            loop = self._idle.pop()
            if not _loop_is_running():
                loop.run_until_complete(loop.shutdown_asyncgens())
            loop.close()


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
