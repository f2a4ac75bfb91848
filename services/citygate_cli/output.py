"""Prints tables for people and JSON for programs. Users' text is never read as markup."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic_core import to_json, to_jsonable_python
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from citygate_schemas.fields import names_of

T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
Fields = Callable[[T], tuple[object, ...]]  # picks some fields of a record: `lambda bill: (bill.start, bill.total)`

_NUMBER = re.compile(r"-?\$?[\d,]+(\.\d+)?%?|")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={printable(item)}" for name, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(printable, value))
    return "" if value is None else _CONTROL.sub("?", str(value))


def say(text: str = "") -> None:
    print(printable(text))


def print_json(value: Any) -> None:
    print(to_json(value, indent=2).decode())


def cause_of_failure(error: Exception) -> str:
    """An error's words for a person. For one of the operating system's, they are the file and the reason."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def json_fields(record: M, without: Fields[M] | None = None) -> dict[str, object]:
    """A record's fields as the API writes them, for printing."""
    return record.model_dump(mode="json", by_alias=True, exclude=set(names_of(without)) if without else None)


def print_table(rows: Iterable[T], columns: Fields[T], title: str = "", empty: str = "None.") -> None:
    """Print records as a table, with each column headed by its field's name."""
    print_cells(names_of(columns), map(columns, rows), title, empty)


def print_cells(
    columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", empty: str = "None."
) -> None:
    cells = [[printable(cell) for cell in to_jsonable_python(row)] for row in rows]
    if title:
        say(title)
    if not cells:
        say(empty)
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, column in enumerate(columns):
        numeric = all(_NUMBER.fullmatch(row[place]) for row in cells)
        table.add_column(column.replace("_", " ").capitalize(), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 160).print(table)


def show(record: M, as_json: bool, *, hiding: Fields[M] | None = None) -> None:
    """Print one record, a field a line. JSON has all of its fields, whatever `hiding` picks."""
    show_fields(json_fields(record, None if as_json else hiding), as_json)


def show_fields(fields: Mapping[str, object], as_json: bool = False) -> None:
    if as_json:
        print_json(fields)
        return
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        if text := printable(value):
            print(f"{name.replace('_', ' ').capitalize():<{width}}  {text}")


def show_all(rows: Iterable[T], columns: Fields[T], as_json: bool, empty: str = "None.") -> None:
    """Print some columns of records as a table, or the whole of each as JSON."""
    if as_json:
        print_json(list(rows))
    else:
        print_table(rows, columns, empty=empty)


def show_cells(columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool) -> None:
    if as_json:
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print_cells(columns, rows)


@contextmanager
def progress(what: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Gives a function that counts one step. The bar shows on standard error, and only in a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        yield lambda *_: bar.advance(task)
