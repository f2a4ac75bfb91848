"""Lets ordinary, blocking code call an ASGI application in this process."""

import asyncio
from collections import deque
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from typing import cast

import httpx
from starlette.types import ASGIApp, Message, Scope

from citygate_api.client import SINK
from citygate_runtime.http.binding import LOOP_IS_PRIVATE
from citygate_runtime.logs import log


class Bridge(httpx.BaseTransport):
    """Each call borrows an event loop and runs it in the caller's thread, so no thread waits on another.

    An answer is gathered whole, unless its request has a `SINK`.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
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
        """httpx's own ASGI transport takes no blocking body, and tries a failing import on every request."""
        chunks = iter(cast(Iterable[bytes], request.stream))
        answer: list[bytes] = []
        start: Message = {"status": 500, "headers": []}
        is_read = False
        sink = request.extensions.get(SINK, answer.append)

        async def receive() -> Message:
            nonlocal is_read
            if is_read:
                await asyncio.Future()  # the caller never disconnects
            chunk = next(chunks, None)
            is_read = chunk is None
            return {"type": "http.request", "body": chunk or b"", "more_body": not is_read}

        async def send(message: Message) -> None:
            if message["type"] == "http.response.start":
                start.update(message)
            else:
                (sink if start["status"] == 200 else answer.append)(message.get("body", b""))

        LOOP_IS_PRIVATE.set(True)
        try:
            await self._app(_scope(request), receive, send)
        except Exception:
            log.exception("request failed", path=request.url.path)
            if start["status"] < 500:
                return httpx.Response(500)
        return httpx.Response(start["status"], headers=start["headers"], content=b"".join(answer))

    def close(self) -> None:
        while self._idle:
            loop = self._idle.pop()
            if not _loop_is_running():
                loop.run_until_complete(loop.shutdown_asyncgens())
            loop.close()


def _scope(request: httpx.Request) -> Scope:
    url = request.url
    return {
        "type": "http",
        "asgi": {"version": "3.0"},
        "http_version": "1.1",
        "method": request.method,
        "scheme": url.scheme,
        "path": url.path,
        "raw_path": url.raw_path.partition(b"?")[0],
        "query_string": url.query,
        "root_path": "",
        "headers": [(name.lower(), value) for name, value in request.headers.raw],
        "server": (url.host, url.port),
        "client": ("127.0.0.1", 0),
    }


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
