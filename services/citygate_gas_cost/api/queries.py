"""Query parameters that several routes share."""

from typing import Annotated

from fastapi import Query

DryRun = Annotated[bool, Query(description="Answer as if it were done, and store nothing")]
Filter = Annotated[str | None, Query(max_length=200)]


def matching(**filters: str | bool | None) -> dict[str, str | bool]:
    return {name: value for name, value in filters.items() if value is not None}
