"""An error as it travels: an RFC 9457 problem, with a stable `code`."""

import httpx
from pydantic import Field, ValidationError

from citygate_schemas import errors
from citygate_schemas.fields import Record
from citygate_tariff import NoRate

MEDIA_TYPE = "application/problem+json"
_KINDS = errors.Unauthenticated, errors.Forbidden, errors.NotFound, errors.Conflict, errors.TooLarge, errors.TooOften
_BY_STATUS = {kind.status: kind for kind in _KINDS}
_BY_CODE = {kind.code: kind for kind in (errors.Invalid, errors.KeyReused, NoRate)}


class Problem(Record):
    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(default="", description="Names the error for programs. It is stable, and the wording is not")
    detail: str
    problems: list[str] = []
    fields: dict[str, str] = Field(default={}, description="What is wrong with each field of the request, by name")


def refusal_in(response: httpx.Response) -> errors.Refusal:
    """The exception for an answer that is not a success. Its class follows the code, or else the status."""
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:  # a proxy's own page, say
        detail = f"{response.url} answered {response.status_code} {response.reason_phrase}"
        problem = Problem(title="", status=response.status_code, detail=detail)
    usual = errors.Unavailable if response.is_server_error else _BY_STATUS.get(response.status_code, errors.Refusal)
    kind = _BY_CODE.get(problem.code, usual)
    refusal = kind.__new__(kind)  # each class takes arguments of its own
    errors.Refusal.__init__(refusal, problem.detail, problem.problems, code=problem.code)
    refusal.status, refusal.fields = response.status_code, problem.fields
    if isinstance(refusal, errors.TooOften):
        wait = response.headers.get("Retry-After", "")
        refusal.seconds = int(wait) if wait.isdecimal() else 1
    return refusal
