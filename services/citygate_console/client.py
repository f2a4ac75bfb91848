"""A client of the REST API. The command line, the pages and the demo reach the services through nothing else."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import httpx
from pydantic_core import to_json

from citygate_schemas import errors
from citygate_schemas.periods import ONE_DAY

SERVICES = ("accounts", "metering", "rating", "budget", "payments", "gas_cost")
_REFUSALS: dict[int, type[errors.Refusal]] = {
    401: errors.Unauthenticated,
    403: errors.Forbidden,
    404: errors.NotFound,
    409: errors.Conflict,
    413: errors.TooLarge,
}
_PATIENCE_SECONDS = 120
# A request's extension: the function to which a transport in this process gives a file's parts, as they are made.
SINK = "citygate.sink"


def segment(text: object) -> str:
    """A user's text as one segment of a path."""
    if not str(text).strip(".") or "/" in str(text):
        raise errors.NotFound(f"{str(text)!r} is not a valid name or number")
    return quote(str(text), safe="")


@dataclass(frozen=True)
class Api:
    """Paths are relative to /api/v1, or after `of(utility)` to that utility. A refusal is raised as its kind."""

    http: httpx.Client
    credential: Callable[[], str]
    drain: Callable[[], None] | None = None
    utility: str = ""

    def of(self, utility: str) -> "Api":
        return replace(self, utility=utility)

    def using(self, credential: str) -> "Api":
        return replace(self, credential=lambda: credential)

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

    def download(self, path: str, /, **query: Any) -> bytes:
        return self.request("GET", path, query=query).content

    def items(self, path: str, /, **query: Any) -> Iterator[Any]:
        """Every item of a paged list."""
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

    def utilities(self) -> list[str]:
        return [utility["utility"] for utility in self.of("").items("/utilities")]

    def business_date(self) -> date:
        return date.fromisoformat(self.get("")["business_date"])

    def close_days(self, through: date, each: Callable[[date], object] = lambda _: None) -> None:
        """Close the utility's days in order, and let each finish before the next."""
        day = self.business_date()
        while day <= through:
            self.post("/days", {"day": day})
            self.settle()
            each(day)
            day += ONE_DAY

    def settle(self) -> None:
        """Wait until the services have acted on everything so far: two rounds that find all idle and unmoved."""
        if self.drain:
            self.drain()
            return
        before = None
        while (now := [self._idle_position(service) for service in SERVICES]) != before:
            before = [(position, False) for position, _ in now]

    def _idle_position(self, service: str) -> tuple[int, bool]:
        """Wait until a service is idle. Returns its position, and whether there was any waiting."""
        first = last = self.get(f"/services/{service}/status")
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.01
        while last["pending"]:
            if time.monotonic() > deadline:
                raise errors.Unavailable(f"{service} has made no progress in {_PATIENCE_SECONDS} seconds")
            time.sleep(pause := min(pause * 1.3, 0.3))
            if (status := self.get(f"/services/{service}/status")) != last:
                deadline, last = time.monotonic() + _PATIENCE_SECONDS, status
        return last["position"], last is not first


def refusal_in(response: httpx.Response) -> errors.Refusal:
    kind = errors.Unavailable if response.is_server_error else _REFUSALS.get(response.status_code, errors.Refusal)
    try:
        problem = response.json()
        return kind(problem["detail"], problem.get("problems", ()))
    except (ValueError, LookupError, TypeError):
        return kind(f"{response.url} answered {response.status_code} {response.reason_phrase}")


def remote_api(url: str, key: str) -> Api:
    return Api(httpx.Client(base_url=url, timeout=httpx.Timeout(600, connect=5)), lambda: key)
