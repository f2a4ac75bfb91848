"""Set-based writes: COPY and unnest on PostgreSQL, prepared statements on SQLite."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import Any

from sqlalchemy import ColumnDefault, Dialect, Table

Values = Mapping[str, Any]


class BulkWriter:
    """Writes rows that all give the same columns of one table."""

    def __init__(self, table: Table, given: tuple[str, ...], dialect: Dialect, defaults: bool) -> None:
        self.postgres = dialect.name == "postgresql"
        self.defaults = {
            column.name: column.default.arg
            for column in table.columns
            if defaults and isinstance(column.default, ColumnDefault) and column.name not in given
        }
        self.names = list(dict.fromkeys(("utility", *given, *self.defaults)))
        types = [table.c[name].type for name in self.names]
        self.encoders: list[Callable[[Any], Any] | None] = [
            t.dialect_impl(dialect).bind_processor(dialect) for t in types
        ]
        self.keys = [column.name for column in table.primary_key]
        self.table = f'"{table.name}"'
        self.columns = _quoted(self.names)
        if self.postgres:
            self.arrays = "unnest(" + ", ".join(f"%b::{t.compile(dialect)}[]" for t in types) + ")"
            self.insert_sql = f"INSERT INTO {self.table} ({self.columns}) SELECT * FROM {self.arrays}"
        else:
            self.insert_sql = f"INSERT INTO {self.table} ({self.columns}) VALUES ({', '.join('?' * len(types))})"

    def encode(self, utility: str, rows: Sequence[Values]) -> list[list[Any]]:
        """The rows as a list per column, in the driver's own types."""
        constants = {**self.defaults, "utility": utility}
        columns = []
        for name, encoder in zip(self.names, self.encoders, strict=True):
            values = repeat(constants[name], len(rows)) if name in constants else [row[name] for row in rows]
            columns.append(list(map(encoder, values) if encoder else values))
        return columns

    def insert(self, cursor: Any, columns: list[list[Any]]) -> None:
        if not self.postgres:
            self._run(cursor, self.insert_sql, columns)
            return
        with cursor.copy(f"COPY {self.table} ({self.columns}) FROM STDIN") as copy:
            for row in zip(*columns, strict=True):
                copy.write_row(row)

    def insert_new(self, cursor: Any, columns: list[list[Any]]) -> list[int]:
        """Insert the rows that break no unique key, and return their positions."""
        sql = f"{self.insert_sql} ON CONFLICT DO NOTHING"
        if not self.postgres:
            return [i for i, row in enumerate(zip(*columns, strict=True)) if cursor.execute(sql, row).rowcount]
        stored = cursor.execute(f"{sql} RETURNING {_quoted(self.keys)}", columns).fetchall()
        if len(stored) == len(columns[0]):
            return list(range(len(stored)))
        first: dict[tuple[Any, ...], int] = {}
        for position, row_key in enumerate(zip(*(columns[self.names.index(name)] for name in self.keys), strict=True)):
            first.setdefault(row_key, position)
        return sorted(first[row_key] for row_key in stored)

    def upsert(self, cursor: Any, columns: list[list[Any]], add: Sequence[str]) -> None:
        changes = ", ".join(
            f'"{name}" = ' + (f'{self.table}."{name}" + ' if name in add else "") + f'excluded."{name}"'
            for name in self.names
            if name not in self.keys and name not in self.defaults
        )
        action = f"UPDATE SET {changes}" if changes else "NOTHING"
        self._run(cursor, f"{self.insert_sql} ON CONFLICT ({_quoted(self.keys)}) DO {action}", columns)

    def update(self, cursor: Any, columns: list[list[Any]]) -> None:
        changed = [name for name in self.names if name not in self.keys]
        if self.postgres:
            changes = ", ".join(f'"{name}" = v."{name}"' for name in changed)
            match = " AND ".join(f'"{name}" = v."{name}"' for name in self.keys)
            # Found by a probe per row, so the cost follows the batch and not the table, whatever its statistics.
            probe = f"(SELECT ctid FROM {self.table} WHERE {match})"
            sql = f"UPDATE {self.table} t SET {changes} FROM {self.arrays} v ({self.columns}) WHERE t.ctid = {probe}"
        else:
            changes = ", ".join(f'"{name}" = ?' for name in changed)
            match = " AND ".join(f'"{name}" = ?' for name in self.keys)
            sql = f"UPDATE {self.table} SET {changes} WHERE {match}"
            columns = [columns[self.names.index(name)] for name in (*changed, *self.keys)]
        self._run(cursor, sql, columns)

    def _run(self, cursor: Any, sql: str, columns: list[list[Any]]) -> None:
        if self.postgres:
            cursor.execute(sql, columns)
        else:
            cursor.executemany(sql, zip(*columns, strict=True))


@cache
def bulk_writer(table: Table, given: tuple[str, ...], dialect: Dialect, defaults: bool = True) -> BulkWriter:
    return BulkWriter(table, given, dialect, defaults)


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)
