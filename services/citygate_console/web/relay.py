"""Passes a file from the API to the browser as it is made, so that a print run is never in memory whole."""

from urllib.parse import unquote

import httpx
from fastapi.responses import Response
from starlette.types import Message, Receive, Scope, Send

from citygate_console.client import refusal_in, segment
from citygate_console.web.visit import Visit
from citygate_runtime.http.routes import API

_PASSED_ON = (b"content-type", b"content-disposition", b"content-length")


class Relayed(Response):
    """The answer to a GET, made as the visitor. A refusal is raised before anything is sent, and so gets its page."""

    def __init__(self, visit: Visit, path: str) -> None:
        super().__init__()
        self._services = visit.site.deployment.switchboard
        self._path = f"{API}/utilities/{segment(visit.login.utility)}{path}"
        self._credential = visit.api.credential()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        status, problem = 500, bytearray()

        async def pass_on(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = [(name.lower(), value) for name, value in message["headers"] if name.lower() in _PASSED_ON]
                message = {**message, "headers": headers}
            if status == 200:
                await send(message)
            else:
                problem.extend(message.get("body", b""))

        request = {
            **{name: scope[name] for name in ("type", "asgi", "http_version", "scheme", "server", "client")},
            "method": "GET",
            "root_path": "",
            "path": unquote(self._path),
            "raw_path": self._path.encode(),
            "query_string": b"",
            "headers": [(b"authorization", f"Bearer {self._credential}".encode())],
        }
        await self._services(request, receive, pass_on)
        if status != 200:
            raise refusal_in(httpx.Response(status, content=bytes(problem), request=httpx.Request("GET", self._path)))
