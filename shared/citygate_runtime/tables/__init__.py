"""The one reader and writer of users' tables: CSV, TSV and xlsx, as people save them."""

from citygate_runtime.tables.reader import (
    DAY_HEADINGS,
    ColumnSpec,
    NoHeader,
    Table,
    TableRow,
    read_table,
    read_tables,
)
from citygate_runtime.tables.writer import write_csv

__all__ = [
    "DAY_HEADINGS",
    "ColumnSpec",
    "NoHeader",
    "Table",
    "TableRow",
    "read_table",
    "read_tables",
    "write_csv",
]
