"""The routes that print. ReportLab is imported by the first of them to run, as most commands never need it."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from citygate_console.client import segment
from citygate_console.gateway.deployment import peers, reader
from citygate_console.printing.gather import Delivery, brand_of, completed
from citygate_runtime.auth import CUSTOMER, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Routes
from citygate_schemas.fields import Day

if TYPE_CHECKING:
    from citygate_console.printing.runs import RunFile

routes = Routes("Statements", needs_utility=False)


def _file_of(media_type: str) -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


@routes.get("/accounts/{account}/statements/{statement_id}/pdf", STAFF | CUSTOMER, **_file_of("application/pdf"))
def print_statement(call: Call, account: str, statement_id: str) -> Response:
    """The statement as it would be mailed."""
    from citygate_console.printing.document import render

    statement = peers(call).get(f"/accounts/{segment(account)}/statements/{segment(statement_id)}")
    api = reader(call)
    document = render(completed(api, [statement]), brand_of(api))
    disposition = f'inline; filename="{statement["statement_id"]}.pdf"'
    return Response(document.pdf, media_type="application/pdf", headers={"Content-Disposition": disposition})


@routes.get("/print-runs/{bill_date}", STAFF, **_file_of("application/zip"))
def print_statements(
    call: Call,
    bill_date: Day,
    delivery: Annotated[Delivery, Query(description="Whose statements: paperless customers' are `email`")] = "paper",
) -> Response:
    """A day's statements, streamed as a ZIP archive of PDFs with 200 in each, and manifest.csv."""
    from citygate_console.printing.runs import print_run

    return _archive(print_run(peers(call), bill_date, delivery), f"statements-{bill_date}.zip")


@routes.get("/notice-runs/{day}", STAFF, **_file_of("application/zip"))
def print_notices(call: Call, day: Day) -> Response:
    """A day's notices that go on paper, as letters, in an archive like that of statements."""
    from citygate_console.printing.runs import notice_run

    return _archive(notice_run(peers(call), day), f"notices-{day}.zip")


def _archive(files: Iterator["RunFile"], name: str) -> Response:
    from citygate_console.printing.runs import zipped

    first = next(files)  # so that a refusal is still answered as one
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return StreamingResponse(zipped(chain([first], files)), media_type="application/zip", headers=headers)
