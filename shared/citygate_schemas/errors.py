"""Refusals: errors whose text is meant for the person who caused them."""

from collections.abc import Sequence

from pydantic import ValidationError


class Refusal(Exception):
    """The input cannot be accepted. `problems` lists each fault when there are several."""

    def __init__(self, cause: str, problems: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.cause = cause
        self.problems = list(problems)

    def __str__(self) -> str:
        return "\n  ".join([self.cause, *self.problems])


class NotFound(Refusal):
    """The thing named does not exist."""


class Conflict(Refusal):
    """The request is well formed, but what is already stored rules it out."""


class TooLarge(Refusal):
    """The input is past a stated limit."""


class Unauthenticated(Refusal):
    """The caller has not shown who they are."""


class Forbidden(Refusal):
    """The caller may not do this."""


class Unavailable(Refusal):
    """A service, or something it stands on, does not answer. Trying again may work."""


class Missing(Conflict):
    """A fact has not arrived yet. A message refused for this resumes when `fact` is provided."""

    def __init__(self, fact: str, cause: str) -> None:
        super().__init__(cause)
        self.fact = fact


def validation_problems(error: ValidationError) -> list[str]:
    """One line per fault, naming the field. The offending value is left out: it may be a secret."""
    lines = []
    for fault in error.errors(include_url=False, include_input=False):
        where = ".".join(str(part) for part in fault["loc"])
        what = fault["msg"].removeprefix("Value error, ")
        lines.append(f"{where}: {what}" if where else what)
    return lines
