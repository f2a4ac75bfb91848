"""Refusals: errors whose text is meant for a person, and whose `code` is meant for a program."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from pydantic import ValidationError

from citygate_schemas.validation import cause_of, field_of

_MAX_FAULTS = 50


class Refusal(Exception):
    """The input cannot be accepted. `problems` lists each fault when there are several.

    `code` never changes, though the wording may. It is the class's, unless a narrower one is given.
    docs/errors.md lists them all. `fields` says what is wrong with each field of a request, by name.
    """

    code = "refused"
    status = 422

    def __init__(self, cause: str, problems: Sequence[str] = (), *, code: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.problems = list(problems)
        self.code = code or self.code
        self.fields: dict[str, str] = {}

    def __str__(self) -> str:
        return "\n  ".join([self.cause, *self.problems])


class Invalid(Refusal):
    """One or more fields are not valid. It takes a cause for each, by the field's name."""

    code = "invalid_request"

    def __init__(self, fields: Mapping[str, str], cause: str = "the request is not valid") -> None:
        super().__init__(cause, [f"{name}: {what}" if name else what for name, what in fields.items()])
        self.fields = dict(fields)

    @classmethod
    def of(cls, faults: ValidationError | Iterable[Mapping[str, Any]], cause: str = "the request is not valid") -> Self:
        """The refusal for pydantic's faults, in plain words."""
        fields: dict[str, str] = {}
        for fault in faults.errors(include_input=False) if isinstance(faults, ValidationError) else faults:
            name, what = field_of(fault["loc"]), cause_of(fault)
            fields[name] = f"{fields[name]}, or {what}" if fields.get(name, what) != what else what
            if len(fields) == _MAX_FAULTS:
                break
        return cls(fields, cause)


class KeyReused(Refusal):
    """The Idempotency-Key was already used for a different request."""

    code = "idempotency_key_reused"


class NotFound(Refusal):
    """The thing named does not exist."""

    code, status = "not_found", 404


class Conflict(Refusal):
    """The request is well formed, but what is already stored rules it out."""

    code, status = "conflict", 409


class TooLarge(Refusal):
    """The input is past a stated limit."""

    code, status = "too_large", 413


class Unauthenticated(Refusal):
    """The caller has not shown who they are."""

    code, status = "unauthenticated", 401


class Forbidden(Refusal):
    """The caller may not do this."""

    code, status = "forbidden", 403


class TooOften(Refusal):
    """The caller is over a rate limit, and may try again after `seconds`."""

    code, status = "rate_limited", 429

    def __init__(self, cause: str, seconds: int) -> None:
        super().__init__(cause)
        self.seconds = seconds


class Unavailable(Refusal):
    """A service, or something it stands on, does not answer. Trying again may work."""

    code, status = "unavailable", 503


class Missing(Conflict):
    """A fact has not arrived yet. A message refused for this resumes when `fact` is provided."""

    code = "fact_missing"

    def __init__(self, fact: str, cause: str, *, code: str = "") -> None:
        super().__init__(cause, code=code)
        self.fact = fact


def validation_problems(error: ValidationError) -> list[str]:
    """One line per fault, naming the field. The offending value is left out: it may be a secret."""
    return Invalid.of(error).problems
