"""Whose use each row of a table is, and of what, where the columns that usually say so are missing."""

import re
from dataclasses import replace

from citygate_metering.formats.usage_file import NotUsage, Source
from citygate_runtime.tables import Table

_COMMODITY = re.compile(r"(?:natural )?gas|water|sewer|electric(?:ity)?|steam", re.IGNORECASE)
_COMMODITY_TITLE = re.compile(r"(?:service|resource|commodity)(?: type)?\W+(water|sewer|steam)", re.IGNORECASE)
# What else tells one meter from another, the most exact first.
_PLACES = [
    re.compile(rf"(?:{name})[\W_]*(?:id|uid|number|no|num|name)?\W*", re.IGNORECASE)
    for name in ("meter", r"service.?point|usage.?point|sp|pod", "premises?|site", "account|acct", "(service.)?address")
]


def with_subjects(table: Table, source: Source) -> Table:
    """The table, with the columns that tell one premises' rows from another's, and water from gas."""
    free = [place for place in range(len(table.headings)) if place not in table.places.values()]
    places = dict(table.places)
    if "meter" not in places:
        named = (place for name in _PLACES for place in free if name.fullmatch(table.headings[place][:60]))
        if (place := next((place for place in named if _varies(table, place)), None)) is not None:
            places["meter"], source.names_meters = place, False
            source.warn(f"each {table.headings[place]!r} is taken as a meter of its own")
    if (place := _commodity_column(table, free)) is not None:
        places["commodity"] = place
    titles = (_COMMODITY_TITLE.fullmatch(" ".join(cells)) for cells in table.titles)
    if "commodity" not in places and (title := next(filter(None, titles), None)):
        raise NotUsage(f"{table.name} holds no gas readings: its title says {title[1].lower()}")
    return replace(table, places=places)


def _varies(table: Table, place: int) -> bool:
    cells = (row.cells[place] for row in table if place < len(row.cells) and _is_data(row.cells))
    first = next(filter(None, cells), None)
    return any(cell and cell != first for cell in cells)


def _commodity_column(table: Table, free: list[int]) -> int | None:
    """Whatever its heading, the column in which the first row of figures names a commodity."""
    first = next((row.cells for row in table if _is_data(row.cells)), [])
    return next((place for place in free if place < len(first) and _COMMODITY.fullmatch(first[place])), None)


def _is_data(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) > 2 and not filled[0].lower().startswith(("total", "grand total", "subtotal", "average"))
