"""The options that settle how a table is read."""

from typing import Literal

from pydantic import Field

from citygate_schemas.fields import QueryGroup

DateOrder = Literal["mdy", "dmy"]
DecimalMark = Literal["point", "comma"]


class TableOptions(QueryGroup):
    """What settles a file that is ambiguous, such as one whose dates could be either way round."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = Field(default=None, max_length=40)
