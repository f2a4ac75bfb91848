"""The exception queue, and the edits that people make to reads."""

from typing import Literal

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.metering.read_exceptions import EditRead, ExceptionResolution, ExceptionState, ReadEdit, ReadException
from citygate_metering.store.queries.read_exceptions import get_exception, page_of_exceptions
from citygate_metering.store.queries.reads import page_of_edits
from citygate_metering.use_cases import edit_reads
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Id
from citygate_schemas.records.metering import ExceptionKind

router = Router()


@router.serve(contract.list_read_exceptions)
def list_read_exceptions(
    tx: Tx,
    paging: Pager,
    state: ExceptionState | Literal["all"] = "open",
    kind: ExceptionKind | None = None,
    account: Id | None = None,
    meter: Id | None = None,
) -> Page[ReadException]:
    wanted = None if state == "all" else state
    return page_of_exceptions(tx, paging, state=wanted, kind=kind, account=account, meter=meter)


@router.serve(contract.get_read_exception)
def get_read_exception(tx: Tx, exception_id: Id) -> ReadException:
    return get_exception(tx, exception_id)


@router.serve(contract.resolve_read_exception)
def resolve_read_exception(tx: Tx, exception_id: Id, order: ExceptionResolution) -> ReadException:
    return edit_reads.resolve_exception(tx, exception_id, order)


@router.serve(contract.edit_read)
def edit_read(tx: Tx, meter: Id, order: EditRead) -> ReadEdit:
    return edit_reads.edit_read(tx, meter, order)


@router.serve(contract.list_read_edits)
def list_read_edits(tx: Tx, paging: Pager, meter: Id) -> Page[ReadEdit]:
    return page_of_edits(tx, paging, meter)
