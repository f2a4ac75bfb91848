"""Builds the domain's dataclasses from rows."""

from collections.abc import Callable
from dataclasses import fields
from operator import attrgetter
from typing import TypeVar

from citygate_runtime.sql import Row

T = TypeVar("T")


def reader_of(kind: type[T]) -> Callable[[Row], T]:
    """The function that builds a dataclass from the columns named as its fields are."""
    values = attrgetter(*(column.name for column in fields(kind)))  # type: ignore[arg-type]
    return lambda row: kind(*values(row))
