"""Turns a route's declaration into a FastAPI route, which authorizes the caller and validates the arguments."""

import inspect
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import cache, partial
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Header, Path, Query, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic.fields import FieldInfo
from starlette.concurrency import run_in_threadpool

from citygate_api.endpoint import MAX_LIMIT, Endpoint, Listing, types_in
from citygate_api.files import File
from citygate_api.problems import MEDIA_TYPE, Problem
from citygate_api.roles import Role
from citygate_runtime.auth import Principal, verify
from citygate_runtime.http.calls import Call
from citygate_runtime.http.gathering import Gathering
from citygate_runtime.http.routes import Served, Signed
from citygate_runtime.http.uploads import spooled
from citygate_runtime.paging import Pager
from citygate_runtime.stores import UTILITY_ID
from citygate_schemas.errors import NotFound, Refusal, TooLarge, Unauthenticated
from citygate_schemas.fields import QueryGroup
from citygate_schemas.messages.base import new_id

# Set by a caller in this process whose event loop serves it alone, so that a route may block it.
LOOP_IS_PRIVATE = ContextVar("LOOP_IS_PRIVATE", default=False)
_BEARER = HTTPBearer(auto_error=False, description="An API key, or a token signed with the deployment's secret")
_PROBLEM = {"description": "A refusal", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
_BINARY = {"schema": {"type": "string", "format": "binary"}}


@cache
def fastapi_routes(endpoint: Endpoint[..., Any]) -> APIRouter:
    """A router that holds this one route. Its function is found, at each request, in the application's state."""
    extra: dict[str, Any] = {"x-roles": sorted(endpoint.roles)}
    if "upload" in endpoint.places.values():
        extra["requestBody"] = {"content": {"application/octet-stream": _BINARY}}
    answer = endpoint.signature.return_annotation
    shape: dict[str, Any] = {"response_class": Response} if answer is File else {"response_model": answer}
    router = APIRouter(tags=[endpoint.tag], responses={"4XX": _PROBLEM})
    router.add_api_route(
        endpoint.path,
        _keyed(endpoint) if endpoint.roles else _signed(endpoint),
        methods=[endpoint.method],
        name=endpoint.name,
        operation_id=endpoint.operation_id or endpoint.name,
        description=inspect.getdoc(endpoint.declaration),
        status_code=endpoint.status,
        responses={200: {"content": dict.fromkeys(endpoint.media, _BINARY)}} if endpoint.media else None,
        openapi_extra=extra,
        **shape,
    )
    return router


def _keyed(endpoint: Endpoint[..., Any]) -> Callable[..., Any]:
    async def respond(_request: Request, _call: Call, **arguments: Any) -> Response:
        served: Served = _request.app.state.served[endpoint.declaration]
        if LOOP_IS_PRIVATE.get():
            return served.answer(endpoint, _call, arguments)
        return await run_in_threadpool(served.answer, endpoint, _call, arguments)

    parameters = [_parameter("_request", Request), _parameter("_call", Annotated[Call, Depends(_authorizer(endpoint))])]
    if isinstance(endpoint, Listing):
        parameters.append(_parameter("paging", Annotated[Pager, Depends(_pager)]))
    for name, declared in endpoint.signature.parameters.items():
        annotation, place = declared.annotation, endpoint.places[name]
        if place == "upload":
            parameters.append(_parameter(name, Annotated[annotation, Depends(spooled)]))
        elif place == "group":
            parameters.append(_group(name, annotation))
        elif name not in endpoint.fixed:
            marker: Any = {"path": Path, "query": Query, "body": Body}[place]
            about = FieldInfo.from_annotation(annotation).description
            marked = Annotated[annotation, marker(description=about) if about else marker()]  # type: ignore[valid-type]
            parameters.append(_parameter(name, marked, declared.default))
    return _taking(respond, parameters)


def _signed(endpoint: Endpoint[..., Any]) -> Callable[..., Any]:
    gathering: Gathering[Signed, Any] = Gathering()

    async def respond(utility: str, request: Request) -> Any:
        _require_utility_id(utility)
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if max(len(body), int(request.headers.get("content-length") or 0)) > endpoint.max_bytes:
                raise TooLarge(f"the body is over the limit of {endpoint.max_bytes:,} bytes")
        state, sender = request.app.state, Principal(subject=endpoint.name, role=Role.INGEST, utility=utility)
        call = Call(state.node, sender, utility, endpoint.name, request.scope["path"], new_id())
        signed, handle = (
            Signed(bytes(body), request.headers),
            partial(state.served[endpoint.declaration].function, call),
        )
        if LOOP_IS_PRIVATE.get():
            (answer,) = handle([signed])
        else:
            answer = await gathering.join((call.node, utility), signed, handle)
        if isinstance(answer, Refusal):
            raise answer
        return answer

    return respond


def _authorizer(endpoint: Endpoint[..., Any]) -> Callable[..., Any]:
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
        principal.check(endpoint.roles, utility or None, request.path_params.get("account"))
        if utility:
            _require_utility_id(utility)
        correlation = request.headers.get("x-correlation-id", "")[:100] or new_id()
        return Call(node, principal, utility, endpoint.name, request.scope["path"], correlation, idempotency_key)

    unused = {"utility": "{utility}" not in endpoint.path, "idempotency_key": endpoint.method == "GET"}
    used = (each for name, each in inspect.signature(authorize).parameters.items() if not unused.get(name))
    return _taking(authorize, (each.replace(default=each.empty) if each.name == "utility" else each for each in used))


async def _pager(
    cursor: Annotated[str | None, Query(max_length=1000, description="`next` of the page before")] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_LIMIT)] = 100,
) -> Pager:
    return Pager(cursor, limit)


def _group(name: str, model: Any) -> inspect.Parameter:
    """A parameter that gathers a query parameter for each of a `QueryGroup`'s fields."""

    async def gather(**values: Any) -> Any:
        return model(**values)

    fields = [
        _group(part, field.annotation)
        if any(issubclass(kind, QueryGroup) for kind in types_in(field.annotation))
        else _parameter(part, Annotated[field.annotation, *field.metadata, Query(description=field.description)], None)
        for part, field in model.model_fields.items()
    ]
    return _parameter(name, Annotated[model, Depends(_taking(gather, fields))])


def _parameter(name: str, annotation: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _taking(function: Callable[..., Any], parameters: Iterable[inspect.Parameter]) -> Callable[..., Any]:
    function.__signature__ = inspect.Signature(list(parameters))  # type: ignore[attr-defined]
    return function


def _require_utility_id(utility: str) -> None:
    if not UTILITY_ID.fullmatch(utility):
        raise NotFound("a utility's id has up to 40 small letters, digits and hyphens", code="utility_not_loaded")
