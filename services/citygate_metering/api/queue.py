"""The exception queue, and the edits that people make to reads."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import Query
from pydantic import AwareDatetime, Field

from citygate_metering import meters, store
from citygate_metering.domain.cycles import local_day
from citygate_metering.domain.reads import DAY, Edit, Kind
from citygate_metering.ingest import Ingest, request_reviews
from citygate_runtime.auth import CLERKS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.fields import Command, Id, Quantity, Reason, Record
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import plain

routes = Routes("Metering")

Action = Literal["accept", "correct", "estimate"]
State = Literal["open", "accepted", "corrected", "estimated", "cleared"]

_STATES: dict[Action, State] = {"accept": "accepted", "correct": "corrected", "estimate": "estimated"}
_WANT_A_REGISTER_READ = (Kind.MISSING_READ, Kind.READ_OVERDUE)
_A_PERIOD = 70 * DAY  # an edit may show that the read before it was the wrong one
_exceptions, _edits = store.exceptions, store.read_edits


class ReadException(Record):
    exception_id: str
    kind: Kind
    meter: str
    account: str
    at: datetime | None
    until: datetime | None = Field(description="The last of a run of reads with the same fault")
    value: Decimal | None
    detail: str
    holds: bool = Field(description="Its reads are left out of bills while it is open")
    state: State = Field(description="`cleared`: later reads explained it")
    actions: list[Action]
    raised_on: date
    resolved_by: str | None
    resolved_at: datetime | None
    reason: str | None


class Resolution(Command):
    action: Action
    value: Quantity | None = Field(default=None, description="The right value, to correct a read or settle a conflict")
    reason: Reason


class EditRead(Command):
    at: AwareDatetime
    start: AwareDatetime | None = Field(default=None, description="For an interval")
    value: Quantity | None = Field(default=None, description="In the meter's unit. Left out, the read is not used")
    reason: Reason


class ReadEdit(Record):
    edit_id: str
    at: datetime
    start: datetime | None
    action: Action | Literal["amend"] = Field(description="`amend`: a setting, exchange or removal was put right")
    value: Decimal | None
    made_by: str
    made_at: datetime
    reason: str


def _actions(row: Row) -> list[Action]:
    if row.state != "open":
        return []
    if row.kind in (Kind.CONFLICT, Kind.WRONG_UNIT) and row.holds:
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


@routes.get("/read-exceptions", STAFF)
def list_read_exceptions(
    tx: Tx,
    paging: Paging,
    state: Annotated[State | Literal["all"], Query()] = "open",
    kind: Kind | None = None,
    account: Id | None = None,
    meter: Id | None = None,
) -> Page[ReadException]:
    """Oldest first."""
    wanted = {"state": None if state == "all" else state, "kind": kind, "account": account, "meter": meter}
    query = tx.select(_exceptions, **{name: str(value) for name, value in wanted.items() if value})
    return paging.page(tx, query, [_exceptions.c.raised_on, _exceptions.c.exception_id], lambda row: _shown(tx, row))


@routes.get("/read-exceptions/{exception_id}", STAFF)
def get_read_exception(tx: Tx, exception_id: Id) -> ReadException:
    return _shown(tx, _exception(tx, exception_id))


@routes.post("/read-exceptions/{exception_id}/resolution", CLERKS)
def resolve_read_exception(tx: Tx, exception_id: Id, order: Resolution) -> ReadException:
    """Accept the read as it is, correct it, or leave it out so that its time is estimated. Bills follow."""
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


@routes.post("/meters/{meter}/read-edits", CLERKS, status_code=201)
def edit_read(tx: Tx, meter: Id, order: EditRead) -> ReadEdit:
    """State what a read should be, whether or not one was received. The raw read stays as it came."""
    at = int(order.at.timestamp())
    seconds = at - int(order.start.timestamp()) if order.start else 0
    if order.start and seconds <= 0:
        raise Refusal("an interval must start before it ends")
    Ingest(tx, arrival=int(datetime.now(UTC).timestamp())).check(at, seconds)
    action: Action = "estimate" if order.value is None else "correct"
    edit_id = _record(tx, meter, Edit(at, at, seconds, order.value), action, order.reason)
    return _shown_edit(tx, tx.execute(tx.select(_edits, meter=meter, edit_id=edit_id)).one())


@routes.get("/meters/{meter}/read-edits", STAFF)
def list_read_edits(tx: Tx, meter: Id, paging: Paging) -> Page[ReadEdit]:
    """Who changed what, when and why; oldest first."""
    return paging.page(tx, tx.select(_edits, meter=meter), [_edits.c.edit_id], lambda row: _shown_edit(tx, row))


def _record(tx: Tx, meter: str, edit: Edit, action: Action, reason: str) -> str:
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
