"""Whole lists as CSV. Each is sent as it is read, a page of rows at a time."""

from collections.abc import Iterator, Mapping, Sequence
from io import StringIO
from itertools import chain, islice
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response, StreamingResponse

from citygate_api import gas_cost, payments
from citygate_console.reports.exports import KINDS, Export, aging_columns, journal_columns, revenue_columns
from citygate_console.web.forms import ShownOn
from citygate_console.web.staff.actions import Field, labels_of, read_fields
from citygate_console.web.visit import Staff, Visit, attachment
from citygate_runtime.tables import write_csv
from citygate_schemas.errors import NotFound

router = APIRouter()

ROWS_AT_ONCE = 1000

_OFFERED = {
    "bills": ("Bills", "Every live bill, with its period, use and total.", KINDS["bills"]),
    "ledger": ("Ledger", "Every debit and credit, by account.", KINDS["ledger"]),
    "aging": (
        "Aging",
        "Each account's balance, by days past due.",
        Export(payments.list_aging_by_account(), aging_columns),
    ),
    "budget": ("Budget plans", "Actual charges, amounts billed and the deferred balance.", KINDS["budget"]),
    "revenue": (
        "Revenue",
        "Volume and revenue by month, schedule and rate component.",
        Export(gas_cost.list_revenue(), revenue_columns),
    ),
    "deferrals": ("Deferrals", "Each sub-account's closed months.", KINDS["deferrals"]),
}
_DAYS = [
    Field("since", "From", "date", hint="The first day, if left empty."),
    Field("through", "Through", "date", hint="The last closed day, if left empty."),
]


@router.api_route("/exports", methods=["GET", "POST"])
def exports(visit: Staff) -> Response:
    """The lists on offer, and a form that asks for the general ledger."""
    if visit.form.posted:
        with ShownOn(visit.form):
            journal = payments.list_general_ledger(**read_fields(visit.form, _DAYS))
            return _streamed(visit, "general-ledger", Export(journal, journal_columns))
    return visit.render("staff/exports.html", offered=_OFFERED, fields=_DAYS, labels=labels_of(_DAYS))


@router.get("/exports/{kind}.csv")
def export(visit: Staff, kind: str) -> Response:
    if kind not in _OFFERED:
        raise NotFound("there is no such export")
    return _streamed(visit, kind, _OFFERED[kind][2])


def _streamed(visit: Visit, name: str, export: Export[Any]) -> Response:
    """Send a list as it is read. A failure breaks the connection, so the browser does not take the file for whole."""
    parts = _in_parts(export.columns, export.rows(visit.api, limit=ROWS_AT_ONCE))
    first = next(parts)  # so that a refusal is still answered as one
    headers = {"Content-Disposition": attachment(f"{visit.login.utility}-{name}.csv")}
    return StreamingResponse(chain([first], parts), media_type="text/csv", headers=headers)


def _in_parts(columns: Sequence[str], rows: Iterator[Mapping[str, Any]]) -> Iterator[str]:
    def written(*, header: bool) -> str:
        text = StringIO()
        write_csv(text, columns, islice(rows, ROWS_AT_ONCE), header=header)
        return text.getvalue()

    yield "\N{BYTE ORDER MARK}" + written(header=True)  # by which a spreadsheet knows UTF-8
    while more := written(header=False):
        yield more
