"""The typed client of the REST API. The pages, the commands and users' own programs all call through it."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import IO, Any, Self, TypeVar

import httpx
from pydantic import BaseModel, SecretStr, ValidationError
from pydantic_core import to_json, to_jsonable_python
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_random_exponential

from citygate_api import accounts, operations
from citygate_api.endpoint import Page, Request
from citygate_api.files import File
from citygate_api.problems import refusal_in
from citygate_schemas.errors import Refusal, TooOften, Unavailable, validation_problems
from citygate_schemas.messages.base import new_id
from citygate_schemas.periods import ONE_DAY

R = TypeVar("R")

# A request's extension: the function to which a transport in this process gives a file's parts, as they are made.
SINK = "citygate.sink"
_PATIENCE_SECONDS = 120
_BACK_OFF = wait_random_exponential(multiplier=0.5, max=10)


@dataclass(frozen=True)
class Client:
    """Sends requests as one caller, in one utility. `connect` makes one. A refusal is raised as its kind.

    With `tries` above one, a write carries an Idempotency-Key, so that it can safely be sent again.
    """

    http: httpx.Client
    credential: Callable[[], str]
    drain: Callable[[], None] | None = None  # set when the services run in this process
    utility: str = ""
    tries: int = 1

    def of(self, utility: str) -> Self:
        """The same caller, in another utility."""
        return replace(self, utility=utility)

    def using(self, credential: str) -> Self:
        """Another caller, on the same connections."""
        return replace(self, credential=lambda: credential)

    def call(self, request: Request[R], *, key: str | None = None) -> R:
        """Send a request, and return its answer. `key` is the Idempotency-Key."""
        response = self.send(request, key=key)
        media_type = response.headers.get("content-type", "").partition(";")[0]
        if request.endpoint.signature.return_annotation is File:
            return File(response.content, media_type)  # type: ignore[return-value]
        try:
            return request.endpoint.answer.validate_json(response.content, extra="ignore")
        except ValidationError as error:
            cause = f"the answer to {request.endpoint.name} cannot be read; is the server of a later release?"
            if media_type in request.endpoint.media:
                cause = f"{request.endpoint.name} answered with a file; use `download` or `save`"
            raise Refusal(cause, validation_problems(error), code="unreadable_answer") from None

    def items(self, request: Request[Page[R]]) -> Iterator[R]:
        """Every item of a list. Each page is fetched when it is reached."""
        limit, cursor = request.paging.get("limit") or 1000, request.paging.get("cursor")
        while True:
            page = self.call(request.page(limit, cursor))
            yield from page.items
            if not (cursor := page.next):
                return

    def download(self, request: Request[Any]) -> bytes:
        """The answer's bytes, for a route that gives a file."""
        return self.send(request).content

    def save(self, request: Request[Any], into: IO[bytes]) -> None:
        """Write the answer to a file as it arrives, so that a large one is never in memory whole."""
        with closing(self.send(request, sink=into.write)) as response:
            try:
                for part in response.iter_bytes():
                    into.write(part)
            except httpx.TransportError:
                raise Unavailable(f"{self.http.base_url} broke off its answer") from None

    def send(
        self, request: Request[Any], *, key: str | None = None, sink: Callable[[bytes], object] | None = None
    ) -> httpx.Response:
        """Send a request, again if that is safe and may help, and return the HTTP response unread."""
        endpoint = request.endpoint
        headers = {}
        if endpoint.method != "GET" and (key or self.tries > 1):
            headers["Idempotency-Key"] = _header(key or new_id(), "the idempotency key")
        with ExitStack() as exits:
            content: bytes | IO[bytes] | None = None
            for body in request.sent_as("body").values():
                content, headers["Content-Type"] = json_body(body), "application/json"
            for upload in request.sent_as("upload").values():
                file = upload.content
                content = exits.enter_context(file.open("rb")) if isinstance(file, Path) else file
                headers["Content-Type"] = "application/octet-stream"
            stream = None if content is None or isinstance(content, bytes) else content
            start = stream.tell() if stream and stream.seekable() else None

            def once() -> httpx.Response:
                if stream and start is not None:
                    stream.seek(start)
                sent = self.http.build_request(
                    endpoint.method,
                    request.path(self.utility),
                    params=to_jsonable_python(request.query()),
                    content=content,
                    headers={"Authorization": f"Bearer {_header(self.credential(), 'the API key')}", **headers},
                    extensions={SINK: sink} if sink else None,
                )
                return self._exchange(sent, streamed=sink is not None)

            def may_pass(error: BaseException) -> bool:
                in_doubt = isinstance(error, Unavailable) and error.status != 500
                return isinstance(error, TooOften) or (in_doubt and not endpoint.shown_once)

            if self.tries == 1 or (stream and start is None):
                return once()
            stop = stop_after_attempt(self.tries)
            return Retrying(retry=retry_if_exception(may_pass), stop=stop, wait=_pause, reraise=True)(once)

    def _exchange(self, request: httpx.Request, *, streamed: bool) -> httpx.Response:
        try:
            response = self.http.send(request, stream=streamed)
            if response.is_success:
                return response
            response.read()
        except httpx.TransportError as error:
            how = "took too long to answer" if isinstance(error, httpx.TimeoutException) else "does not answer"
            raise Unavailable(f"{self.http.base_url} {how}") from error
        raise refusal_in(response)

    def utilities(self) -> list[str]:
        """The ids of the utilities that the caller may see."""
        return [each.utility for each in self.items(accounts.list_utilities())]

    def business_date(self) -> date:
        return self.call(accounts.get_utility()).business_date

    def close_days(self, through: date, each: Callable[[date], object] = lambda _: None) -> None:
        """Close the utility's days in order, and let each finish before the next."""
        day = self.business_date()
        while day <= through:
            self.call(accounts.close_day(accounts.CloseDay(day=day)))
            self.settle()
            each(day)
            day += ONE_DAY

    def settle(self) -> None:
        """Wait until the services have acted on everything so far: two rounds that find all idle and unmoved."""
        if self.drain:
            self.drain()
            return
        before = None
        while (now := [self._idle_position(service) for service in operations.SERVICES]) != before:
            before = [(position, False) for position, _ in now]

    def _idle_position(self, service: str) -> tuple[int, bool]:
        """Wait until a service is idle. Returns its position, and whether there was any waiting."""
        first = last = self.call(operations.status(service))
        deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.01
        while last.pending:
            if time.monotonic() > deadline:
                raise Unavailable(f"{service} has made no progress in {_PATIENCE_SECONDS} seconds")
            time.sleep(pause := min(pause * 1.3, 0.3))
            if (status := self.call(operations.status(service))) != last:
                deadline, last = time.monotonic() + _PATIENCE_SECONDS, status
        return last.position, last is not first

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()


def connect(url: str, api_key: str, utility: str = "", *, tries: int = 4, timeout: float = 600) -> Client:
    """A client of the deployment at `url`. It sends a request up to `tries` times, waiting `timeout` seconds each."""
    if not url.startswith(("http://", "https://")):
        raise Refusal(f"the address must begin with http:// or https://, not {url!r}")
    try:
        http = httpx.Client(base_url=url, timeout=httpx.Timeout(timeout, connect=min(timeout, 5)))
    except httpx.InvalidURL:
        raise Refusal(f"{url!r} is not a web address") from None
    return Client(http, lambda: api_key, utility=utility, tries=tries)


def json_body(body: object) -> bytes:
    """A request's body. It holds only the fields that were given, as a route may treat one that is left out apart."""
    return to_json(_given(body))


def _given(value: Any) -> Any:
    if isinstance(value, BaseModel):
        fields, names = type(value).model_fields, value.model_fields_set
        return {fields[name].alias or name: _given(getattr(value, name)) for name in fields if name in names}
    if isinstance(value, dict):
        return {name: _given(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_given(item) for item in value]
    return value.get_secret_value() if isinstance(value, SecretStr) else value


def _header(value: str, what: str) -> str:
    """A header's value, less the line end that one read from a file has."""
    if not (value.isascii() and (text := value.strip()) and text.isprintable()):
        raise Refusal(f"{what} must be plain ASCII text, and not empty", code="malformed_request")
    return text


def _pause(state: RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    return min(error.seconds, 60) if isinstance(error, TooOften) else _BACK_OFF(state)
