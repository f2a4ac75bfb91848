"""Cursor paging: a page ends at a row's sort key, and the next begins after it."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TypeVar

import orjson
import sqlalchemy as sa

from citygate_api.endpoint import Page
from citygate_runtime import sql
from citygate_schemas.errors import Refusal

T = TypeVar("T")

_DECODERS: dict[str, Callable[[Any], Any]] = {
    "s": str,
    "i": int,
    "d": date.fromisoformat,
    "t": datetime.fromisoformat,
    "n": Decimal,
}
_TAGS = {str: "s", int: "i", date: "d", datetime: "t", Decimal: "n"}


class Pager:
    """The page of a list that a request asks for."""

    def __init__(self, cursor: str | None = None, limit: int = 100) -> None:
        self.cursor, self.limit = cursor, limit

    def page(
        self,
        tx: sql.Sql,
        query: sql.Query,
        order: Sequence[sa.Column[Any]],
        build: Callable[[sql.Row], T],
        *,
        newest_first: bool = False,
    ) -> Page[T]:
        """`order` names selected columns that are never null and together identify a row."""
        if self.cursor:
            position = sa.tuple_(*(sa.literal(v, c.type) for v, c in zip(self._after(order), order, strict=True)))
            query = query.where(sa.tuple_(*order) < position if newest_first else sa.tuple_(*order) > position)
        rows = tx.rows(query.order_by(*(c.desc() if newest_first else c for c in order)).limit(self.limit + 1))
        following = None
        if len(rows) > self.limit:
            values = [rows[self.limit - 1]._mapping[column] for column in order]
            following = urlsafe_b64encode(orjson.dumps([_TAGS[type(v)] + str(v) for v in values])).decode()
        return Page.model_construct(items=[build(row) for row in rows[: self.limit]], next=following)

    def _after(self, order: Sequence[sa.Column[Any]]) -> list[Any]:
        try:
            values = [_DECODERS[part[0]](part[1:]) for part in orjson.loads(urlsafe_b64decode(self.cursor or ""))]
            if len(values) == len(order):
                return values
        except (ValueError, LookupError, TypeError, ArithmeticError):
            pass
        raise Refusal("the cursor is not one that this list gave out", code="invalid_cursor")
