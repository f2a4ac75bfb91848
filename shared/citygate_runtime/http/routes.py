"""Joins a service's functions to the routes that `citygate_api` declares, and gives each its transaction."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar, overload

from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import SecretStr

from citygate_api.endpoint import Endpoint, Listing, Page
from citygate_api.files import File
from citygate_runtime.http.calls import Call, Replay, texts_in
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal

C = TypeVar("C", Tx, Call)
P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")

_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


class Signed(NamedTuple):
    """A webhook as it came, with the headers that hold its signature."""

    body: bytes
    headers: Mapping[str, str]


@dataclass(frozen=True)
class Served:
    """A route's function, and how it is to be run."""

    function: Callable[..., Any]
    needs_utility: bool
    per_account: bool = False

    def answer(self, endpoint: Endpoint[..., Any], call: Call, arguments: dict[str, Any]) -> Response:
        for text in texts_in([call.path, arguments]):
            if _NOT_TEXT.search(text.get_secret_value() if isinstance(text, SecretStr) else text):
                raise Refusal("the request holds a NUL or a broken Unicode character")
        call.arguments, call.needs_utility = arguments, self.needs_utility
        try:
            result = self._run(endpoint, call, {**arguments, **endpoint.fixed})
        except Replay as replay:
            return Response(replay.answer, endpoint.status, {"Idempotent-Replayed": "true"}, "application/json")
        if isinstance(result, File):
            return _file_response(result)
        return Response(endpoint.answer.dump_json(result, by_alias=True), endpoint.status, None, "application/json")

    def _run(self, endpoint: Endpoint[..., Any], call: Call, arguments: dict[str, Any]) -> Any:
        if not self._takes_tx:
            return self.function(call, **arguments)
        if endpoint.method == "GET":
            with call.read() as tx:
                return self.function(tx, **arguments)
        keys = [f"{call.utility}/{arguments['account']}"] if self.per_account else None
        return call.write(lambda tx: self.function(tx, **arguments), keys)

    @cached_property
    def _takes_tx(self) -> bool:
        return next(iter(signature(self.function).parameters.values())).annotation is not Call


class _Serves(Protocol[P, R]):
    def __call__(self, function: Callable[Concatenate[C, P], R | File], /) -> Callable[Concatenate[C, P], R]: ...


class _ServesPages(Protocol[P, T]):
    def __call__(self, function: Callable[Concatenate[C, Pager, P], Page[T]], /) -> object: ...


class Router:
    """A module's functions, by the declaration that each serves.

    A function takes its route's parameters, so mypy holds the two together. Before them comes a `Tx` (read-only for
    GET, else one write that holds the utility, or with `per_account` only the path's account), or a `Call` when it
    must open its own transactions. A paged route then takes `paging`.
    """

    def __init__(self, *, needs_utility: bool = True) -> None:
        self.served: dict[Callable[..., Any], Served] = {}
        self._needs_utility = needs_utility

    @overload
    def serve(self, endpoint: Listing[P, T]) -> _ServesPages[P, T]: ...  # type: ignore[overload-overlap]

    @overload
    def serve(
        self, endpoint: Endpoint[P, R], *, per_account: bool = False, needs_utility: bool = True
    ) -> _Serves[P, R]: ...

    def serve(self, endpoint: Endpoint[..., Any], *, per_account: bool = False, needs_utility: bool = True) -> Any:
        def register(function: Callable[..., Any]) -> Callable[..., Any]:
            self.served[endpoint.declaration] = Served(function, needs_utility and self._needs_utility, per_account)
            return function

        return register

    @overload
    def forward(self, endpoint: Listing[P, T], query: Callable[Concatenate[Tx, Pager, P], Page[T]], /) -> None: ...

    @overload
    def forward(
        self, endpoint: Endpoint[P, R], function: Callable[Concatenate[C, P], R], /, *, per_account: bool = False
    ) -> None: ...

    def forward(
        self, endpoint: Endpoint[..., Any], function: Callable[..., Any], /, *, per_account: bool = False
    ) -> None:
        """Serve a route with a use case or a query that already takes its parameters and gives its answer."""
        self.serve(endpoint, per_account=per_account)(function)

    def serve_signed(
        self, endpoint: Endpoint[..., R]
    ) -> Callable[[Callable[[Call, list[Signed]], list[R | Refusal]]], object]:
        """Serve a webhook. The function takes a batch, checks each signature, and gives each an answer or a refusal."""
        register: Callable[..., object] = self.serve(endpoint)
        return register


def _file_response(file: File) -> Response:
    headers = {"Cache-Control": "no-store"}
    if file.name:
        headers["Content-Disposition"] = f'{"inline" if file.inline else "attachment"}; filename="{file.name}"'
    if isinstance(file.content, bytes):
        return Response(file.content, headers=headers, media_type=file.media_type)
    return StreamingResponse(file.content, headers=headers, media_type=file.media_type)
