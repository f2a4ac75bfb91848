"""Builds the domain's dataclasses from rows, and filters from a request's optional parameters."""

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


def given(**filters: object) -> dict[str, object]:
    """The filters that have a value."""
    return {name: value for name, value in filters.items() if value is not None}
