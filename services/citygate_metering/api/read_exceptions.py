"""The exception queue, and the edits that people make to reads."""

from typing import Literal

from citygate_api import Page, metering as contract
from citygate_api.metering.read_exceptions import ExceptionState, ReadException
from citygate_metering.store.queries.read_exceptions import get_exception, page_of_exceptions
from citygate_metering.store.queries.reads import page_of_edits
from citygate_metering.use_cases import edit_reads
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Id
from citygate_schemas.records.metering import ExceptionKind

router = Router()
router.forward(contract.get_read_exception, get_exception)
router.forward(contract.resolve_read_exception, edit_reads.resolve_exception)
router.forward(contract.edit_read, edit_reads.edit_read)
router.forward(contract.list_read_edits, page_of_edits)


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
