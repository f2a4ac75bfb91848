"""Bounded field types for what comes from outside, and the base of every request body."""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, TypeVar, cast

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from citygate_schemas.validation import form

T = TypeVar("T")

UtilityId = Annotated[
    str, StringConstraints(pattern=form(r"^[a-z0-9][a-z0-9-]{0,39}$", "up to 40 small letters, digits and hyphens"))
]
Id = Annotated[
    str,
    StringConstraints(
        pattern=form(
            r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$",
            "up to 64 letters, digits, dots, hyphens and underscores, beginning with a letter or digit",
        )
    ),
]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Note = Annotated[str, StringConstraints(strip_whitespace=True, max_length=1000)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1000)]
Month = Annotated[
    str, StringConstraints(pattern=form(r"^(19|20|21)[0-9]{2}-(0[1-9]|1[0-2])$", "a month, written as YYYY-MM"))
]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))]
Amount = Annotated[Decimal, Field(gt=-(10**12), lt=10**12, decimal_places=2)]
PositiveAmount = Annotated[Decimal, Field(gt=0, lt=10**12, decimal_places=2)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=6)]

NOT_AN_EMAIL = "give an e-mail address such as name@example.com"


def is_email(address: str) -> bool:
    """Whether an address is well formed. Nothing is looked up, so a private name such as `localhost` will do."""
    # It takes 35 ms to import, and most commands check no address.
    from email_validator import SPECIAL_USE_DOMAIN_NAMES, EmailNotValidError, validate_email

    # The library has no option to allow reserved names (.test, .local) or labels like `ab--c`, so it sees stand-ins.
    mailbox, at, domain = address.rpartition("@")
    labels = ["x" if label.lower() in SPECIAL_USE_DOMAIN_NAMES else label for label in domain.split(".")]
    try:
        validate_email(
            mailbox + at + ".".join(re.sub(r"(?<=^..)--(?=.)", "00", label) for label in labels),
            check_deliverability=False,
            globally_deliverable=False,
            allow_quoted_local=True,
            allow_domain_literal=True,
        )
    except EmailNotValidError:
        return False
    return True


def is_mailable(address: str) -> bool:
    """Whether any mail server can carry an address: it is in ASCII, unquoted, and has a domain name with a dot."""
    is_plain = address.isascii() and not {'"', "["} & set(address)
    return is_plain and "." in address.rpartition("@")[2] and is_email(address)


def _email_or_empty(address: str) -> str:
    if address and not is_email(address):
        raise ValueError(NOT_AN_EMAIL)
    return address


# An address as it was typed, or empty for none. Stored addresses are plain `str`, so that they always load.
Email = Annotated[str, StringConstraints(strip_whitespace=True, max_length=254), AfterValidator(_email_or_empty)]


class Command(BaseModel):
    """A request body. An unknown key is refused, so a misspelt one cannot be ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Record(BaseModel):
    """A value that is stored, sent or answered. An unknown key is ignored, so old readers accept new writers."""

    model_config = ConfigDict(frozen=True, defer_build=True, from_attributes=True)


class QueryGroup(Record):
    """Query parameters that several routes take. Each field is sent as a parameter of its own name."""


class _Names:
    def __getattr__(self, name: str) -> str:
        return name


def fields_of(model: type[T]) -> T:
    """Names a model's fields so that mypy checks them: `fields_of(NewPayment).amount` is "amount"."""
    return cast(T, _Names())


def names_of(pick: Callable[[T], tuple[object, ...]]) -> list[str]:
    """The names of the fields that a function picks: `lambda bill: (bill.start, bill.total)` gives "start", "total"."""
    return list(map(str, pick(cast(T, _Names()))))
