"""Every error answers as an RFC 9457 problem."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from citygate_runtime.database import is_outage
from citygate_schemas import errors
from citygate_schemas.fields import Record

MEDIA_TYPE = "application/problem+json"
STATUSES: dict[type[errors.Refusal], int] = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Unavailable: 503,
    errors.Refusal: 422,
}


class Problem(Record):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    problems: list[str] = []


def problem(
    status: int, detail: str, problems: Sequence[str] = (), headers: Mapping[str, str] | None = None
) -> Response:
    def printable(text: str) -> str:
        return text.encode(errors="replace").decode()

    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=printable(detail),
        problems=list(map(printable, problems)),
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def refused(refusal: errors.Refusal) -> Response:
    status = next(status for kind, status in STATUSES.items() if isinstance(refusal, kind))
    return problem(status, refusal.cause, refusal.problems, {"WWW-Authenticate": "Bearer"} if status == 401 else None)


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(errors.Refusal)
    async def refusal(_: Request, error: errors.Refusal) -> Response:
        return refused(error)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        faults = [
            f"{'.'.join(map(str, fault['loc'][1:] or fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()[:50]
        ]
        return problem(422, "the request is not valid", faults)

    @app.exception_handler(HTTPException)
    async def plain(_: Request, error: HTTPException) -> Response:
        return problem(error.status_code, error.detail, headers=error.headers)

    @app.exception_handler(Exception)
    async def unexpected(_: Request, error: Exception) -> Response:
        if is_outage(error):
            return problem(503, "the store does not answer; try again")
        return problem(500, "an unexpected error, which is in the service's log")
