"""The exception queue, and the edits that people make to reads."""

from datetime import UTC, datetime
from typing import Literal

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.metering.read_exceptions import (
    EditRead,
    ExceptionResolution,
    ExceptionState,
    ReadEdit,
    ReadException,
    ResolutionAction,
)
from citygate_metering import meters, store
from citygate_metering.domain.cycles import local_day
from citygate_metering.domain.reads import DAY, Edit
from citygate_metering.ingest import Ingest, request_reviews
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.fields import Id
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind

router = Router()


_STATES: dict[ResolutionAction, ExceptionState] = {
    "accept": "accepted",
    "correct": "corrected",
    "estimate": "estimated",
}
_WANT_A_REGISTER_READ = (ExceptionKind.MISSING_READ, ExceptionKind.READ_OVERDUE)
_A_PERIOD = 70 * DAY  # an edit may show that the read before it was the wrong one
_exceptions, _edits = store.exceptions, store.read_edits


def _actions(row: Row) -> list[ResolutionAction]:
    if row.state != "open":
        return []
    if row.kind in (ExceptionKind.CONFLICT, ExceptionKind.WRONG_UNIT) and row.holds:
        return ["correct", "estimate"]
    if row.value is not None:
        return ["accept", "correct", "estimate"]
    return ["accept", "correct"] if row.kind in _WANT_A_REGISTER_READ else ["accept"]


def _shown(tx: Tx, row: Row) -> ReadException:
    at, until = (datetime.fromtimestamp(instant, tx.rules.zone) if instant else None for instant in (row.at, row.until))
    value = None if row.value is None else plain(row.value)
    return ReadException.model_validate(
        row._asdict() | {"at": at, "until": until, "value": value, "actions": _actions(row)}
    )


def _exception(tx: Tx, exception_id: str) -> Row:
    if row := tx.first(tx.select(_exceptions, exception_id=exception_id)):
        return row
    raise NotFound(f"there is no exception {exception_id!r}")


@router.serve(contract.list_read_exceptions)
def list_read_exceptions(
    tx: Tx,
    paging: Pager,
    state: ExceptionState | Literal["all"] = "open",
    kind: ExceptionKind | None = None,
    account: Id | None = None,
    meter: Id | None = None,
) -> Page[ReadException]:
    wanted = {"state": None if state == "all" else state, "kind": kind, "account": account, "meter": meter}
    query = tx.select(_exceptions, **{name: str(value) for name, value in wanted.items() if value})
    return paging.page(tx, query, [_exceptions.c.raised_on, _exceptions.c.exception_id], lambda row: _shown(tx, row))


@router.serve(contract.get_read_exception)
def get_read_exception(tx: Tx, exception_id: Id) -> ReadException:
    return _shown(tx, _exception(tx, exception_id))


@router.serve(contract.resolve_read_exception)
def resolve_read_exception(tx: Tx, exception_id: Id, order: ExceptionResolution) -> ReadException:
    row = _exception(tx, exception_id)
    if row.state != "open":
        raise Conflict(f"exception {exception_id} is already {row.state}")
    if order.action not in _actions(row):
        raise Refusal(f"for an exception of kind {row.kind}, the choices are: {', '.join(_actions(row))}")
    if (order.action == "correct") != (order.value is not None):
        raise Refusal("a correction needs a value, and no other action takes one")
    if order.action == "estimate":
        _record(tx, row.meter, Edit(row.at, row.until, row.seconds, None), order.action, order.reason)
    elif order.action == "correct":
        _record(tx, row.meter, Edit(row.at, row.at, row.seconds, order.value), order.action, order.reason)
    elif row.holds:
        _record(tx, row.meter, Edit(row.at, row.until, row.seconds, None, accepts=True), order.action, order.reason)
    who = {"resolved_by": tx.actor, "resolved_at": datetime.now(UTC), "reason": order.reason}
    tx.update(_exceptions, [{"exception_id": exception_id, "state": _STATES[order.action], **who}])
    return _shown(tx, _exception(tx, exception_id))


@router.serve(contract.edit_read)
def edit_read(tx: Tx, meter: Id, order: EditRead) -> ReadEdit:
    at = int(order.at.timestamp())
    seconds = at - int(order.start.timestamp()) if order.start else 0
    if order.start and seconds <= 0:
        raise Refusal("an interval must start before it ends")
    Ingest(tx, arrival=int(datetime.now(UTC).timestamp())).check(at, seconds)
    action: ResolutionAction = "estimate" if order.value is None else "correct"
    edit_id = _record(tx, meter, Edit(at, at, seconds, order.value), action, order.reason)
    return _shown_edit(tx, tx.execute(tx.select(_edits, meter=meter, edit_id=edit_id)).one())


@router.serve(contract.list_read_edits)
def list_read_edits(tx: Tx, paging: Pager, meter: Id) -> Page[ReadEdit]:
    return paging.page(tx, tx.select(_edits, meter=meter), [_edits.c.edit_id], lambda row: _shown_edit(tx, row))


def _record(tx: Tx, meter: str, edit: Edit, action: ResolutionAction, reason: str) -> str:
    place = meters.installation_of(tx, meter, local_day(edit.at, tx.rules.zone))
    who = {"made_by": tx.actor, "made_at": datetime.now(UTC), "reason": reason}
    what = {"at": edit.at, "until": edit.until, "seconds": edit.seconds, "value": edit.value, "action": action}
    edit_id = new_id()
    tx.insert(_edits, [{"meter": meter, "edit_id": edit_id, **what, **who}])
    since = edit.at - (edit.seconds or _A_PERIOD)
    request_reviews(tx, {place.premises: since}, "edit", "A meter reading was corrected")
    return edit_id


def _shown_edit(tx: Tx, row: Row) -> ReadEdit:
    at, start = (datetime.fromtimestamp(instant, tx.rules.zone) for instant in (row.at, row.at - row.seconds))
    value = None if row.value is None else plain(row.value)
    return ReadEdit.model_validate(row._asdict() | {"at": at, "start": start if row.seconds else None, "value": value})
