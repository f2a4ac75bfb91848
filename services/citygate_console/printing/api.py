"""The routes that print. ReportLab is imported by the first of them to run, as most commands never need it."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

from citygate_api import File, console as contract, payments
from citygate_api.console.printing import Delivery
from citygate_console.gateway.deployment import peers, reader
from citygate_console.printing.gather import brand_of, completed
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_schemas.fields import Day

if TYPE_CHECKING:
    from citygate_console.printing.runs import RunFile

router = Router(needs_utility=False)


@router.serve(contract.print_statement)
def print_statement(call: Call, account: str, statement_id: str) -> File:
    from citygate_console.printing.document import render

    statement = peers(call).call(payments.get_statement(account, statement_id))
    api = reader(call)
    document = render(completed(api, [statement]), brand_of(api))
    return File(document.pdf, "application/pdf", f"{statement.statement_id}.pdf", inline=True)


@router.serve(contract.print_statements)
def print_statements(call: Call, bill_date: Day, delivery: Delivery = "paper") -> File:
    from citygate_console.printing.runs import print_run

    return _archive(print_run(peers(call), bill_date, delivery), f"statements-{bill_date}.zip")


@router.serve(contract.print_notices)
def print_notices(call: Call, day: Day) -> File:
    from citygate_console.printing.runs import notice_run

    return _archive(notice_run(peers(call), day), f"notices-{day}.zip")


def _archive(files: Iterator["RunFile"], name: str) -> File:
    from citygate_console.printing.runs import zipped

    first = next(files)  # so that a refusal is still answered as one
    return File(zipped(chain([first], files)), "application/zip", name)
