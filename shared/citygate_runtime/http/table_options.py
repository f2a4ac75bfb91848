"""The query parameters of every route that takes a table."""

from typing import Annotated

from fastapi import Depends, Query

from citygate_runtime.tables import TableOptions
from citygate_runtime.tables.values import DateOrder, DecimalMark


async def _options(
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: Annotated[str | None, Query(max_length=40)] = None,
) -> TableOptions:
    return TableOptions(date_order=date_order, decimal=decimal, encoding=encoding)


TableFormat = Annotated[TableOptions, Depends(_options)]
