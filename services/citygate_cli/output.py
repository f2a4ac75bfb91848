"""Prints tables for people and JSON for programs. Users' text is never read as markup."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic_core import to_json
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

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


def print_table(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], title: str = "", empty: str = "None."
) -> None:
    cells = [[printable(row.get(column)) for column in columns] for row in rows]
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


def show(record: Mapping[str, Any], as_json: bool) -> None:
    """One record, a field a line."""
    if as_json:
        print_json(record)
        return
    width = max(map(len, record), default=0)
    for name, value in record.items():
        if text := printable(value):
            print(f"{name.replace('_', ' ').capitalize():<{width}}  {text}")


def show_all(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], as_json: bool, empty: str = "None.") -> None:
    if as_json:
        print_json(list(rows))
    else:
        print_table(rows, columns, empty=empty)


@contextmanager
def progress(what: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Gives a function that counts one step. The bar shows on standard error, and only in a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        yield lambda *_: bar.advance(task)
