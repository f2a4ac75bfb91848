"""A clerk's edits of reads, made directly or by resolving an exception. The raw reads never change."""

from citygate_api.metering import EditRead, ExceptionResolution, ReadEdit, ReadException, ResolutionAction
from citygate_metering.domain.cycles import local_day
from citygate_metering.domain.reads import DAY, Edit
from citygate_metering.store import read_exceptions
from citygate_metering.store.queries.meters import installation_of
from citygate_metering.store.queries.read_exceptions import finding_of, get_exception
from citygate_metering.store.queries.reads import get_edit
from citygate_metering.store.reads import add_edit
from citygate_metering.use_cases.ingest_reads import Ingest
from citygate_metering.use_cases.request_reviews import request_reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal

_STATES = {"accept": "accepted", "correct": "corrected", "estimate": "estimated"}
_A_PERIOD = 70 * DAY  # an edit may show that the read before it was the wrong one


def resolve_exception(tx: Tx, exception_id: str, order: ExceptionResolution) -> ReadException:
    queued = get_exception(tx, exception_id)
    if queued.state != "open":
        raise Conflict(f"exception {exception_id} is already {queued.state}", code="exception_not_open")
    if order.action not in queued.actions:
        cause = f"for an exception of kind {queued.kind}, the choices are: {', '.join(queued.actions)}"
        raise Refusal(cause, code="resolution_not_offered")
    if (order.action == "correct") != (order.value is not None):
        raise Refusal("a correction needs a value, and no other action takes one")
    found = finding_of(tx, exception_id)
    if order.action != "accept" or found.holds:
        until = found.at if order.action == "correct" else found.until
        edit = Edit(found.at, until, found.seconds, order.value, accepts=order.action == "accept")
        _record(tx, queued.meter, edit, order.action, order.reason)
    read_exceptions.resolve(tx, exception_id, _STATES[order.action], order.reason)
    return get_exception(tx, exception_id)


def edit_read(tx: Tx, meter: str, order: EditRead) -> ReadEdit:
    at = int(order.at.timestamp())
    seconds = at - int(order.start.timestamp()) if order.start else 0
    if order.start and seconds <= 0:
        raise Refusal("an interval must start before it ends")
    Ingest(tx).check(at, seconds)
    action: ResolutionAction = "estimate" if order.value is None else "correct"
    return get_edit(tx, meter, _record(tx, meter, Edit(at, at, seconds, order.value), action, order.reason))


def _record(tx: Tx, meter: str, edit: Edit, action: ResolutionAction, reason: str) -> str:
    place = installation_of(tx, meter, local_day(edit.at, tx.rules.zone))
    edit_id = add_edit(tx, meter, edit, action, reason)
    since = edit.at - (edit.seconds or _A_PERIOD)
    request_reviews(tx, {place.premises: since}, "edit", "A meter reading was corrected")
    return edit_id
