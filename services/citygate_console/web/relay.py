"""Passes a file from the API to the browser as it is made, so that a large one is never in memory whole."""

from collections.abc import Callable
from typing import Any
from urllib.parse import unquote

import httpx
from fastapi.responses import Response
from pydantic_core import to_jsonable_python
from starlette.concurrency import run_in_threadpool
from starlette.types import Message, Receive, Scope, Send

from citygate_api import Request
from citygate_api.client import json_body
from citygate_api.problems import refusal_in
from citygate_console.web.visit import Visit, attachment
from citygate_schemas.errors import Refusal

_PASSED_ON = (b"content-type", b"content-disposition", b"content-length")


class Relayed(Response):
    """A response that is the API's answer to a request, which is made as the visitor.

    A refusal comes before anything is sent. `otherwise` draws its page; without that, it is raised.
    """

    def __init__(
        self,
        visit: Visit,
        request: Request[Any],
        *,
        filename: str = "",
        otherwise: Callable[[Refusal], Response] | None = None,
    ) -> None:
        super().__init__()
        self._services = visit.site.deployment.switchboard
        self._method, self._path = request.endpoint.method, request.path(visit.login.utility)
        self._query = str(httpx.QueryParams(to_jsonable_python(request.query())))
        self._credential = visit.api.credential()
        self._body = b"".join(map(json_body, request.sent_as("body").values()))
        self._named = {b"content-disposition": attachment(filename).encode()} if filename else {}
        self._otherwise = otherwise

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, problem = 500, bytearray()
        unread: list[Message] = [{"type": "http.request", "body": self._body}]

        async def ask() -> Message:
            """After the body, only word that the browser has gone."""
            return unread.pop() if unread else await receive()

        async def pass_on(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = {name.lower(): value for name, value in message["headers"] if name.lower() in _PASSED_ON}
                message = {**message, "headers": list((headers | self._named).items())}
            if status == 200:
                await send(message)
            else:
                problem.extend(message.get("body", b""))

        await self._services(self._request(scope), ask, pass_on)
        if status != 200:
            answer = httpx.Response(status, content=bytes(problem), request=httpx.Request("GET", self._path))
            if not self._otherwise:
                raise refusal_in(answer)
            page = await run_in_threadpool(self._otherwise, refusal_in(answer))
            await page(scope, receive, send)

    def _request(self, scope: Scope) -> Scope:
        headers = [(b"authorization", f"Bearer {self._credential}".encode())]
        if self._body:
            headers += [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(self._body))]
        return {
            **{name: scope[name] for name in ("type", "asgi", "http_version", "scheme", "server", "client")},
            "method": self._method,
            "root_path": "",
            "path": unquote(self._path),
            "raw_path": self._path.encode(),
            "query_string": self._query.encode(),
            "headers": headers,
        }
