"""Reads and writes within one transaction, scoped to one utility."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import orjson
import sqlalchemy as sa

from citygate_runtime.bulk import Values, bulk_writer

Row: TypeAlias = sa.Row[*tuple[Any, ...]]
Query: TypeAlias = sa.Select[*tuple[Any, ...]]
Condition: TypeAlias = sa.ColumnElement[bool]


class Sql:
    def __init__(self, connection: sa.Connection, utility: str) -> None:
        self.connection = connection
        self.utility = utility
        self.postgres = connection.dialect.name == "postgresql"
        self.cursor: Any = connection.connection.cursor()

    def select(self, table: sa.Table, *conditions: Condition, **equal: Any) -> Query:
        """The utility's rows of a table. Narrow it with `with_only_columns`, `order_by` and the rest."""
        matches = (table.c[name] == value for name, value in equal.items())
        return sa.select(table).where(table.c.utility == self.utility, *conditions, *matches)

    def execute(self, statement: sa.Executable, **parameters: Any) -> sa.CursorResult[*tuple[Any, ...]]:
        """Run a statement. One built at import may use `bindparam("this_utility")`, which is filled in here."""
        if isinstance(statement, sa.Select):
            parameters["this_utility"] = self.utility
        return self.connection.execute(statement, parameters)

    def rows(self, query: sa.Executable, **parameters: Any) -> Sequence[Row]:
        return self.execute(query, **parameters).all()

    def first(self, query: sa.Executable, **parameters: Any) -> Row | None:
        return self.execute(query, **parameters).first()

    def scalar(self, query: sa.Executable, **parameters: Any) -> Any:
        return self.execute(query, **parameters).scalar()

    def value(self, sql: str, *parameters: Any) -> Any:
        """One value by plain SQL, whose first `?` is the utility. For the few queries of every transaction."""
        rows = self.cursor.execute(
            sql.replace("?", "%s") if self.postgres else sql, (self.utility, *parameters)
        ).fetchall()
        return rows[0][0] if rows else None

    def count(self, table: sa.Table, *conditions: Condition, **equal: Any) -> int:
        return int(self.scalar(self.select(table, *conditions, **equal).with_only_columns(sa.func.count())))

    def totals(self, by: sa.ColumnElement[Any], column: sa.Column[Any], *conditions: Condition) -> dict[Any, Any]:
        """The sum of a column for each value of `by`."""
        query = self.select(column.table, *conditions).with_only_columns(by, sa.func.sum(column)).group_by(by)
        return {row[0]: row[1] for row in self.rows(query)}

    def fetch(
        self, column: sa.Column[Any], values: Iterable[str], *conditions: Condition, only: Sequence[str] = ()
    ) -> Sequence[Row]:
        """The rows whose text `column` is among `values`, by an index probe for each, in no stated order."""
        wanted = list(dict.fromkeys(values))
        if not wanted:
            return []
        build = _fetch_query if conditions else _plain_fetch_query
        query = build(column.table, column.name, tuple(only), self.postgres, *conditions)
        return self.rows(query, wanted=orjson.dumps(wanted).decode())

    def insert(self, table: sa.Table, rows: Sequence[Values]) -> None:
        if rows:
            writer = bulk_writer(table, tuple(rows[0]), self.connection.dialect)
            writer.insert(self.cursor, writer.encode(self.utility, rows))

    def insert_new(self, table: sa.Table, rows: Sequence[Values]) -> list[int]:
        """Insert the rows that are not there yet, and return their positions in `rows`."""
        if not rows:
            return []
        writer = bulk_writer(table, tuple(rows[0]), self.connection.dialect)
        return writer.insert_new(self.cursor, writer.encode(self.utility, rows))

    def upsert(self, table: sa.Table, rows: Sequence[Values], add: Sequence[str] = ()) -> None:
        """Insert or overwrite by primary key, each key once. Columns in `add` are added to what is stored."""
        if rows:
            writer = bulk_writer(table, tuple(rows[0]), self.connection.dialect)
            writer.upsert(self.cursor, writer.encode(self.utility, rows), add)

    def update(self, table: sa.Table, rows: Sequence[Values]) -> None:
        """Change stored rows. Each gives its primary key and the columns to set."""
        if rows:
            writer = bulk_writer(table, tuple(rows[0]), self.connection.dialect, False)
            writer.update(self.cursor, writer.encode(self.utility, rows))

    def delete(self, table: sa.Table, *conditions: Condition, **equal: Any) -> int:
        matches = (table.c[name] == value for name, value in equal.items())
        return self.execute(sa.delete(table).where(table.c.utility == self.utility, *conditions, *matches)).rowcount


THIS_UTILITY: sa.BindParameter[str] = sa.bindparam("this_utility")


def _fetch_query(table: sa.Table, name: str, only: tuple[str, ...], postgres: bool, *conditions: Condition) -> Query:
    # Shown a utility that its statistics have not met, PostgreSQL expects no rows and takes any index that begins
    # with `utility`, so each probe would scan a new utility's whole import. A subquery hides the value from it.
    utility = sa.select(sa.cast(THIS_UTILITY, sa.Text)).scalar_subquery() if postgres else THIS_UTILITY
    query = sa.select(*(table.c[n] for n in only or table.c.keys())).where(table.c.utility == utility, *conditions)
    if not postgres:
        listed = sa.func.json_each(sa.bindparam("wanted")).table_valued("value")
        return query.where(table.c[name].in_(sa.select(listed.c.value)))
    # OFFSET 0 keeps the planner from trading the probes for a scan when a table's statistics are stale.
    as_json = sa.cast(sa.bindparam("wanted", type_=sa.Text), sa.JSON)  # the driver is slow to write an array
    wanted = sa.func.json_array_elements_text(as_json).table_valued("value")
    probe = query.where(table.c[name] == wanted.c.value).offset(sa.literal_column("0")).lateral()
    return sa.select(probe).select_from(wanted.join(probe, sa.true()))


_plain_fetch_query = cache(_fetch_query)


def matching(**filters: object) -> dict[str, object]:
    """The optional filters that were given, to pass to `select`."""
    return {name: value for name, value in filters.items() if value is not None}
