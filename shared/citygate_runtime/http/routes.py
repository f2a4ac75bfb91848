"""Declares a service's routes. Each says who may call it, and gets its transaction from the runtime."""

import inspect
import re
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Annotated, Any, NamedTuple, TypeVar, get_type_hints

from fastapi import APIRouter, Depends, Header, Path, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import SecretStr, TypeAdapter
from starlette.concurrency import run_in_threadpool

from citygate_runtime.auth import Principal, Role, verify
from citygate_runtime.http.calls import Call, Replay, texts_in
from citygate_runtime.http.gathering import Gathering
from citygate_runtime.http.problems import MEDIA_TYPE, Problem
from citygate_runtime.http.uploads import Upload
from citygate_runtime.stores import UTILITY_ID
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal, TooLarge, Unauthenticated
from citygate_schemas.messages.base import new_id

F = TypeVar("F", bound=Callable[..., Any])

API = "/api/v1"
# Set by a caller in this process whose event loop serves it alone, so that a route may block it.
LOOP_IS_PRIVATE = ContextVar("LOOP_IS_PRIVATE", default=False)
_BEARER = HTTPBearer(auto_error=False, description="An API key, or a token signed with the deployment's secret")
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_PROBLEM = {"description": "A refusal", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
_FILE_BODY = {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


class Signed(NamedTuple):
    body: bytes
    headers: Mapping[str, str]


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    allow: frozenset[Role]
    function: Callable[..., Any]
    per_account: bool
    options: dict[str, Any]


class Routes:
    """Routes under /api/v1/utilities/{utility}.

    A route's first parameter is a `Tx` (read-only for GET, else one write that holds the utility, or with
    `per_account` only the path's account), or a `Call` when it must open its own transactions.
    A customer passes only on a path whose `{account}` is theirs.
    """

    def __init__(self, tag: str, prefix: str = "/utilities/{utility}", *, needs_utility: bool = True) -> None:
        self.declared: list[Route] = []
        self._tag, self._prefix = tag, API + prefix
        self._needs_utility = needs_utility

    def get(self, path: str, allow: frozenset[Role], **options: Any) -> Callable[[F], F]:
        return self._route("GET", path, allow, **options)

    def post(self, path: str, allow: frozenset[Role], **options: Any) -> Callable[[F], F]:
        return self._route("POST", path, allow, **options)

    def put(self, path: str, allow: frozenset[Role], **options: Any) -> Callable[[F], F]:
        return self._route("PUT", path, allow, **options)

    def delete(self, path: str, allow: frozenset[Role], **options: Any) -> Callable[[F], F]:
        return self._route("DELETE", path, allow, **options)

    def signed(self, path: str, *, max_bytes: int, answer: type) -> Callable[[F], F]:
        """A POST that takes no key, such as a webhook.

        Its function takes a call and a batch of `Signed`, checks each signature, and gives each an answer or a refusal.
        """
        return self._route("POST", path, frozenset(), max_bytes=max_bytes, answer=answer)

    def _route(
        self, method: str, path: str, allow: frozenset[Role], *, per_account: bool = False, **options: Any
    ) -> Callable[[F], F]:
        def register(function: F) -> F:
            self.declared.append(Route(method, self._prefix + path, allow, function, per_account, options))
            return function

        return register

    @cached_property
    def router(self) -> APIRouter:
        """Built when first needed: FastAPI takes milliseconds a route, and a command uses few."""
        router = APIRouter(tags=[self._tag], responses={"4XX": _PROBLEM})
        for route in self.declared:
            (self._add if route.allow else self._add_signed)(router, route)
        return router

    def _add_signed(self, router: APIRouter, route: Route) -> None:
        name, limit = route.function.__name__, route.options["max_bytes"]
        gathering: Gathering[Signed, Any] = Gathering()

        async def endpoint(utility: str, request: Request) -> Any:
            _require_utility_id(utility)
            body = bytearray()
            async for chunk in request.stream():
                body += chunk
                if max(len(body), int(request.headers.get("content-length") or 0)) > limit:
                    raise TooLarge(f"the body is over the limit of {limit:,} bytes")
            sender = Principal(subject=name, role=Role.INGEST, utility=utility)
            call = Call(request.app.state.node, sender, utility, name, request.scope["path"], new_id())
            signed, handle = Signed(bytes(body), request.headers), partial(route.function, call)
            if LOOP_IS_PRIVATE.get():
                (answer,) = handle([signed])
            else:
                answer = await gathering.join((call.node, utility), signed, handle)
            if isinstance(answer, Refusal):
                raise answer
            return answer

        router.add_api_route(
            route.path,
            endpoint,
            methods=["POST"],
            name=name,
            operation_id=name,
            description=inspect.getdoc(route.function),
            response_model=route.options["answer"],
            openapi_extra={"x-roles": [], "requestBody": _FILE_BODY},
        )

    def _add(self, router: APIRouter, route: Route) -> None:
        method, allow, function, options = route.method, route.allow, route.function, route.options
        hints = get_type_hints(function, include_extras=True)
        first, *rest = inspect.signature(function).parameters.values()
        takes_tx = hints[first.name] is Tx

        status = options.get("status_code", 200)
        answer_shape = cache(lambda: TypeAdapter(hints["return"]))

        def run(call: Call, arguments: dict[str, Any]) -> Any:
            if not takes_tx:
                return function(call, **arguments)
            if method == "GET":
                with call.read() as tx:
                    return function(tx, **arguments)
            keys = [f"{call.utility}/{arguments['account']}"] if route.per_account else None
            return call.write(lambda tx: function(tx, **arguments), keys)

        def answer(call: Call, arguments: dict[str, Any]) -> Response:
            _refuse_control_characters([call.path, arguments])
            call.arguments = arguments
            try:
                result = run(call, arguments)
            except Replay as replay:
                return Response(replay.answer, status, {"Idempotent-Replayed": "true"}, "application/json")
            if isinstance(result, Response):
                return result
            return Response(answer_shape().dump_json(result, by_alias=True), status, media_type="application/json")

        async def endpoint(_call: Call, **arguments: Any) -> Response:
            if LOOP_IS_PRIVATE.get():
                return answer(_call, arguments)
            return await run_in_threadpool(answer, _call, arguments)

        keyword = inspect.Parameter.KEYWORD_ONLY
        authorize = Depends(self._authorizer(function.__name__, allow, method, route.path))
        endpoint.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [
                inspect.Parameter("_call", keyword, annotation=Annotated[Call, authorize]),
                *(parameter.replace(kind=keyword, annotation=hints[parameter.name]) for parameter in rest),
            ],
            return_annotation=hints["return"],
        )
        extra: dict[str, Any] = {"x-roles": sorted(allow)}
        if Upload in hints.values():
            extra["requestBody"] = _FILE_BODY
        router.add_api_route(
            route.path,
            endpoint,
            methods=[method],
            name=function.__name__,
            description=inspect.getdoc(function),
            openapi_extra=extra,
            **{"operation_id": function.__name__, **options},
        )

    def _authorizer(self, action: str, allow: frozenset[Role], method: str, path: str) -> Callable[..., Any]:
        async def authorize(
            request: Request,
            bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
            utility: Annotated[str, Path()] = "",
            idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None,
        ) -> Call:
            if bearer is None:
                raise Unauthenticated("send an API key as `Authorization: Bearer KEY`")
            node = request.app.state.node
            principal = verify(bearer.credentials, node.secret)
            principal.check(allow, utility or None, request.path_params.get("account"))
            if utility:
                _require_utility_id(utility)
            correlation = request.headers.get("x-correlation-id", "")[:100] or new_id()
            where = request.scope["path"]
            return Call(node, principal, utility, action, where, correlation, idempotency_key, self._needs_utility)

        unused = {"utility": "{utility}" not in path, "idempotency_key": method == "GET"}
        signature = inspect.signature(authorize)
        authorize.__signature__ = signature.replace(  # type: ignore[attr-defined]
            parameters=[
                parameter.replace(default=parameter.empty) if name == "utility" else parameter
                for name, parameter in signature.parameters.items()
                if not unused.get(name)
            ]
        )
        return authorize


def _require_utility_id(utility: str) -> None:
    if not UTILITY_ID.fullmatch(utility):
        raise NotFound("a utility's id has up to 40 small letters, digits and hyphens")


def _refuse_control_characters(arguments: object) -> None:
    for text in texts_in(arguments):
        if _NOT_TEXT.search(text.get_secret_value() if isinstance(text, SecretStr) else text):
            raise Refusal("the request holds a NUL or a broken Unicode character")
