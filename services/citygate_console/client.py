"""A client of the REST API. The command line, the pages and the demo reach the services through nothing else."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, overload

import httpx
from pydantic_core import to_json

from citygate_api.client import SINK, Client, R
from citygate_api.endpoint import Page, Request, segment
from citygate_api.problems import refusal_in
from citygate_schemas import errors


@dataclass(frozen=True)
class Api(Client):
    """Paths are relative to /api/v1, or after `of(utility)` to that utility. A refusal is raised as its kind."""

    def get(self, path: str, /, **query: Any) -> Any:
        return self.request("GET", path, query=query).json()

    def post(self, path: str, body: Any = None, /, *, key: str | None = None, **query: Any) -> Any:
        """`key` is the Idempotency-Key."""
        return self._send("POST", path, body, key, query)

    def put(self, path: str, body: Any = None, /, *, key: str | None = None, **query: Any) -> Any:
        return self._send("PUT", path, body, key, query)

    def delete(self, path: str, /, *, key: str | None = None, **query: Any) -> Any:
        return self._send("DELETE", path, None, key, query)

    def upload(self, path: str, file: Path | bytes | IO[bytes], /, **query: Any) -> Any:
        if isinstance(file, Path):
            with file.open("rb") as stream:
                return self.upload(path, stream, **{"filename": file.name, **query})
        headers = {"Content-Type": "application/octet-stream"}
        return self.request("POST", path, query=query, content=file, headers=headers).json()

    def download(self, path: Any, /, **query: Any) -> bytes:  # type: ignore[override]
        if isinstance(path, Request):
            return super().download(path)
        return self.request("GET", path, query=query).content

    @overload
    def items(self, path: Request[Page[R]], /) -> Iterator[R]: ...

    @overload
    def items(self, path: str, /, **query: Any) -> Iterator[Any]: ...

    def items(self, path: Any, /, **query: Any) -> Iterator[Any]:
        """Every item of a paged list."""
        if isinstance(path, Request):
            yield from super().items(path)
            return
        cursor = None
        while True:
            page = self.get(path, **{"limit": 1000, **query, "cursor": cursor})
            yield from page["items"]
            if not (cursor := page["next"]):
                return

    def request(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        content: bytes | IO[bytes] | None = None,
        headers: Mapping[str, str] | None = None,
        into: IO[bytes] | None = None,
        retries: int = 3,
    ) -> httpx.Response:
        """A read that meets the rate limit waits as told, and is sent again. `into` takes the answer as it comes."""
        url = f"/api/v1/utilities/{segment(self.utility)}{path}" if self.utility else f"/api/v1{path}"
        params = {name: value for name, value in (query or {}).items() if value is not None}
        sent = {"Authorization": f"Bearer {self.credential()}", **(headers or {})}
        request = self.http.build_request(method, url, params=params, content=content, headers=sent)
        try:
            response = self._save(request, into) if into else self.http.send(request)
        except httpx.TransportError as error:
            raise errors.Unavailable(f"{self.http.base_url} does not answer: {error}") from None
        if response.status_code == 429 and method == "GET" and retries:
            wait = response.headers.get("Retry-After", "")
            time.sleep(min(int(wait), 60) if wait.isdigit() else 1)
            return self.request(method, path, query=query, headers=headers, into=into, retries=retries - 1)
        if not response.is_success:
            raise refusal_in(response)
        return response

    def _save(self, request: httpx.Request, into: IO[bytes]) -> httpx.Response:
        request.extensions[SINK] = into.write
        with closing(self.http.send(request, stream=True)) as response:
            if response.is_success:
                for part in response.iter_bytes():
                    into.write(part)
            else:
                response.read()
        return response

    def _send(self, method: str, path: str, body: Any, key: str | None, query: Mapping[str, Any]) -> Any:
        headers = {"Content-Type": "application/json", **({"Idempotency-Key": key} if key else {})}
        content = None if body is None else to_json(body)
        return self.request(method, path, query=query, content=content, headers=headers).json()


def remote_api(url: str, key: str) -> Api:
    return Api(httpx.Client(base_url=url, timeout=httpx.Timeout(600, connect=5)), lambda: key)
