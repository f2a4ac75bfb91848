"""A service in another process, as an ASGI application. Bodies are streamed both ways."""

import asyncio
from collections.abc import AsyncIterator
from urllib.parse import quote_from_bytes

import aiohttp
from starlette.requests import Request
from starlette.types import Receive, Scope, Send
from yarl import URL

from citygate_runtime.http.problems import problem
from citygate_schemas.errors import Refusal, Unavailable

_HOP_BY_HOP = {b"host", b"connection", b"keep-alive", b"transfer-encoding", b"expect", b"date", b"server", b"cookie"}
_SMALL_BODY = 2**16
_TIMEOUT = aiohttp.ClientTimeout(sock_connect=2, sock_read=600)


class Remote:
    """On aiohttp, which takes a third of httpx's time per request. Every webhook passes through here."""

    def __init__(self, service: str, url: str) -> None:
        self._service, self._url = service, url.rstrip("/")
        self._sessions: dict[asyncio.AbstractEventLoop, AsyncIterator[aiohttp.ClientSession]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        path = scope["raw_path"].partition(b"?")[0]
        target = quote_from_bytes(path + b"?" + scope["query_string"], safe="%/?&=+").removesuffix("?")
        headers = [(k.decode("latin-1"), v.decode("latin-1")) for k, v in scope["headers"] if k not in _HOP_BY_HOP]
        streamed = "transfer-encoding" in request.headers or int(request.headers.get("content-length", 0)) > _SMALL_BODY
        try:
            response = await (await self._session()).request(
                scope["method"],
                URL(self._url + target, encoded=True),
                headers=headers,
                data=request.stream() if streamed else await request.body() or None,
                allow_redirects=False,
            )
        except (aiohttp.ClientError, TimeoutError):
            return await problem(Unavailable(f"the {self._service} service does not answer"))(scope, receive, send)
        except ValueError:
            refusal = Refusal("the address or a header is not valid", code="malformed_request")
            return await problem(refusal, 400)(scope, receive, send)
        async with response:
            kept = [(name, value) for name, value in response.raw_headers if name.lower() not in _HOP_BY_HOP]
            await send({"type": "http.response.start", "status": response.status, "headers": kept})
            async for chunk in response.content.iter_any():
                await send({"type": "http.response.body", "body": chunk, "more_body": True})
            return await send({"type": "http.response.body"})

    async def _session(self) -> aiohttp.ClientSession:
        loop = asyncio.get_running_loop()
        if loop not in self._sessions:
            self._sessions[loop] = _one_session()
        return await anext(self._sessions[loop])


async def _one_session() -> AsyncIterator[aiohttp.ClientSession]:
    """A generator, because an event loop closes those as it shuts down, and so closes the session."""
    async with aiohttp.ClientSession(
        # Idle connections are dropped before the service's 30 s, so none is reused as it closes.
        connector=aiohttp.TCPConnector(keepalive_timeout=10),
        timeout=_TIMEOUT,
        auto_decompress=False,
        cookie_jar=aiohttp.DummyCookieJar(),
        skip_auto_headers=["Content-Type", "Accept-Encoding"],
    ) as session:
        while True:
            yield session
