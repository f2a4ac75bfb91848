"""A workpaper's tables and their cells, whatever the format."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TypeAlias

from citygate_schemas.money import round_half_up

# Rows 1 to 3 of a sheet hold its titles, and row 4 its headings.
FIRST_ROW = 5
_MOST_PLACES = 8


@dataclass(frozen=True)
class Formula:
    """A cell's formula, with its value. No other cell becomes a formula, whatever its text."""

    text: str
    value: Decimal
    places: int | None = None


Cell: TypeAlias = str | Decimal | date | Formula | None


@dataclass
class Worksheet:
    """One table. A row with one cell is a heading within it. `is_read` if other sheets' formulas refer to it."""

    name: str
    columns: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)
    is_read: bool = False

    @property
    def next_row(self) -> int:
        return FIRST_ROW + len(self.rows)


def places_of(cell: Decimal | Formula) -> int:
    """How many decimals to show: those that the figure has, and for a repeating one, eight."""
    if isinstance(cell, Formula):
        return places_of(cell.value) if cell.places is None else cell.places
    return min(max(-int(cell.as_tuple().exponent), 0), _MOST_PLACES)


def printed(cell: Cell) -> str:
    if isinstance(cell, Decimal | Formula):
        value = cell.value if isinstance(cell, Formula) else cell
        return f"{round_half_up(value, Decimal(1).scaleb(-places_of(cell))):,f}"
    return "" if cell is None else str(cell)
