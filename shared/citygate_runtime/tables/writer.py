"""Writes CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TextIO

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def as_text(value: Any) -> str:
    """A cell's text, with an apostrophe before anything that a spreadsheet would take for a formula."""
    text = "" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)
    if text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text):
        return f"'{text}"
    return text


def write_csv(out: TextIO, columns: Sequence[str], rows: Iterable[Mapping[str, Any]], *, header: bool = True) -> None:
    writer = csv.writer(out, lineterminator="\n")
    if header:
        writer.writerow(columns)
    for row in rows:
        writer.writerow([as_text(row.get(column)) for column in columns])
