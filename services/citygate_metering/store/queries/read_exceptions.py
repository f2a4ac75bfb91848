"""The exception queue: the faults in reads that wait for a person, and those already settled."""

from collections.abc import Iterable
from datetime import datetime

from citygate_api import Page
from citygate_api.metering.read_exceptions import ReadException, ResolutionAction
from citygate_metering.domain.reads import ReadFinding
from citygate_metering.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind

_exceptions = tables.exceptions
_WANT_A_REGISTER_READ = (ExceptionKind.MISSING_READ, ExceptionKind.READ_OVERDUE)


def page_of_exceptions(tx: Tx, paging: Pager, **wanted: str | None) -> Page[ReadException]:
    """Exceptions, oldest first, narrowed by each column that is given a value."""
    query = tx.select(_exceptions, **{name: str(value) for name, value in wanted.items() if value})
    return paging.page(
        tx, query, [_exceptions.c.raised_on, _exceptions.c.exception_id], lambda row: _as_exception(tx, row)
    )


def get_exception(tx: Tx, exception_id: str) -> ReadException:
    return _as_exception(tx, _exception_row(tx, exception_id))


def finding_of(tx: Tx, exception_id: str) -> ReadFinding:
    """The finding behind an exception, which says which reads it is about."""
    row = _exception_row(tx, exception_id)
    return ReadFinding(ExceptionKind(row.kind), row.at, row.detail, row.seconds, row.value, row.holds, row.until)


def read_while_unknown(tx: Tx, meters: Iterable[str]) -> set[str]:
    """Those of the meters that sent reads before they were set."""
    rows = tx.fetch(_exceptions.c.meter, meters, only=["meter", "kind"])
    return {row.meter for row in rows if row.kind == ExceptionKind.UNKNOWN_METER}


def meters_awaiting_heat_content(tx: Tx) -> list[str]:
    return [row.meter for row in tx.rows(tx.select(_exceptions, state="open", kind=ExceptionKind.WRONG_UNIT.value))]


def _exception_row(tx: Tx, exception_id: str) -> Row:
    if row := tx.first(tx.select(_exceptions, exception_id=exception_id)):
        return row
    raise NotFound(f"there is no exception {exception_id!r}")


def _as_exception(tx: Tx, row: Row) -> ReadException:
    at, until = (datetime.fromtimestamp(instant, tx.rules.zone) if instant else None for instant in (row.at, row.until))
    value = None if row.value is None else plain(row.value)
    return ReadException.model_validate(
        row._asdict() | {"at": at, "until": until, "value": value, "actions": _actions(row)}
    )


def _actions(row: Row) -> list[ResolutionAction]:
    if row.state != "open":
        return []
    if row.kind in (ExceptionKind.CONFLICT, ExceptionKind.WRONG_UNIT) and row.holds:
        return ["correct", "estimate"]
    if row.value is not None:
        return ["accept", "correct", "estimate"]
    return ["accept", "correct"] if row.kind in _WANT_A_REGISTER_READ else ["accept"]
