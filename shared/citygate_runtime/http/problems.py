"""Answers every error as an RFC 9457 problem, with its code."""

from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from citygate_api.problems import MEDIA_TYPE, Problem
from citygate_runtime.database import is_outage
from citygate_schemas.errors import Invalid, NotFound, Refusal, TooLarge, TooOften, Unavailable


def problem(refusal: Refusal, status: int = 0, headers: Mapping[str, str] | None = None) -> Response:
    """The response for a refusal. Its status is that of the refusal's kind, unless another is given."""

    def printable(text: str) -> str:
        return text.encode(errors="replace").decode()

    status = status or refusal.status
    if status == 401:
        headers = {"WWW-Authenticate": "Bearer"}
    elif isinstance(refusal, TooOften):
        headers = {"Retry-After": str(refusal.seconds)}
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        code=refusal.code,
        detail=printable(refusal.cause),
        problems=list(map(printable, refusal.problems)),
        fields={printable(name): printable(cause) for name, cause in refusal.fields.items()},
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def refusal_for(error: HTTPException) -> Refusal:
    """Our own words and code for an error that the web framework raised."""
    if error.status_code == 404:
        return NotFound("there is no such route", code="no_such_route")
    if error.status_code == 405:
        return Refusal("the route does not take this method", code="method_not_allowed")
    if error.status_code == 413:
        return TooLarge(error.detail)
    return Refusal("the request cannot be read", code="malformed_request")


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refusal(_: Request, error: Refusal) -> Response:
        return problem(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        if isinstance(error.body, bytes):  # left unparsed, as it was sent as some other type
            return problem(Invalid({"body": "must be sent with Content-Type: application/json"}))
        # A fault's place begins with the part of the request. For bad JSON, the rest is an offset and not a field.
        faults = (
            {**fault, "loc": (fault["type"] != "json_invalid" and fault["loc"][1:]) or fault["loc"][:1]}
            for fault in error.errors()
        )
        return problem(Invalid.of(faults))

    @app.exception_handler(HTTPException)
    async def plain(_: Request, error: HTTPException) -> Response:
        return problem(refusal_for(error), error.status_code, error.headers)

    @app.exception_handler(Exception)
    async def unexpected(_: Request, error: Exception) -> Response:
        if is_outage(error):
            return problem(Unavailable("the store does not answer; try again"))
        return problem(Unavailable("an unexpected error, which is in the service's log", code="internal_error"), 500)
