"""What a proposal would do to stored bills, or to a file of usage. Nothing is stored."""

import io
from collections.abc import Iterable, Iterator
from datetime import date
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Any, Literal

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field, StringConstraints, ValidationError
from sqlalchemy import or_

from citygate_rating import store
from citygate_rating.api.tariffs import VersionFiles
from citygate_rating.usage_file import Defaults, read_usage
from citygate_runtime.auth import STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.table_options import TableFormat
from citygate_runtime.http.uploads import Upload
from citygate_runtime.tables import write_csv
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.fields import Command, Day, Id
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, RateBook, parse_versions
from citygate_tariff.terms import check_term_names
from citygate_tariff.what_if import Proposal, Report, Study, chart
from citygate_tariff.what_if.report import TABLES, BillChange, columns_of, table_of
from citygate_tariff.what_if.study import bill_change

routes = Routes("What-if")

Format = Literal["json", "svg", "classes.csv", "components.csv", "spread.csv", "typical-bills.csv", "bills.csv"]
_Term = Annotated[str, StringConstraints(max_length=200)]
_ANSWERS: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, "image/svg+xml": {}}}}
_IN_MEMORY = 2**20


class WhatIf(Command):
    files: VersionFiles = {}
    to_schedule: Id | None = Field(default=None, description="Move the bills to this schedule")
    terms: dict[_Term, _Term] = Field(default={}, max_length=50, description="Laid over each account's own")
    rates_on: Day | None = Field(default=None, description="With files, their last effective date if left out")

    def proposal(self, book: RateBook) -> Proposal:
        return Proposal(parse_versions(self.files, book), self.to_schedule, self.terms, self.rates_on)


class StoredWhatIf(WhatIf):
    start: Day | None = Field(default=None, description="Bills read after this day")
    end: Day | None = Field(default=None, description="And on or before this one")
    schedules: list[Id] = Field(default=[], max_length=100, description="If empty, those of the files, or else all")
    accounts: list[Id] = Field(default=[], max_length=1000, description="Empty for all")


class Findings(Report):
    chart: str = Field(description="The spread, as SVG")


@routes.post("/what-ifs", STAFF, response_model=Findings, responses=_ANSWERS)
def study_stored_bills(call: Call, asked: StoredWhatIf, format: Format = "json") -> Response:
    """Price live bills as things stand, and as proposed. `bills.csv` has a row for each."""
    with call.read() as tx:
        proposal = asked.proposal(tx.rate_book)
        return _answer(Study(tx.rate_book, proposal), _stored(tx, asked, proposal), format)


@routes.post("/what-if-files", STAFF, response_model=Findings, responses=_ANSWERS)
def study_usage_file(
    call: Call,
    upload: Upload,
    options: TableFormat,
    proposal: Annotated[str, Query(max_length=60_000, description="JSON: files, to_schedule, terms and rates_on")],
    schedule: Annotated[Id | None, Query(description="For rows that name none")] = None,
    term: Annotated[list[_Term] | None, Query(max_length=50, description="KEY=VALUE, for rows that lack it")] = None,
    unit: Annotated[Unit | None, Query(description="For a file that states none")] = None,
    format: Format = "json",
) -> Response:
    """The same for a table of usage: from, to and usage, and optionally account, schedule, unit and terms."""
    with call.read() as tx:
        book = tx.rate_book
    try:
        asked = WhatIf.model_validate_json(proposal)
    except ValidationError as error:
        raise Refusal("the proposal is not valid", validation_problems(error)) from None
    study = Study(book, asked.proposal(book))
    terms = {name.strip(): value for name, _, value in (pair.partition("=") for pair in term or ())}
    check_term_names(book, terms, strict=True)
    periods = read_usage(upload.path, upload.name, options, book, Defaults(schedule, terms, unit))
    return _answer(study, periods, format)


def _stored(tx: Tx, asked: StoredWhatIf, proposal: Proposal) -> Iterator[tuple[str, BillingInput]]:
    bills = store.bills.c
    query = tx.select(
        store.bills, bills.live, bills.end > (asked.start or date.min), bills.end <= (asked.end or date.max)
    )
    for schedule in asked.schedules:
        tx.rate_book.timeline(schedule)
    only_versions = not (proposal.schedule or proposal.terms)
    if schedules := asked.schedules or [version.schedule for version in proposal.versions if only_versions]:
        query = query.where(or_(*(bills.versions.contains(f"|{each} ", autoescape=True) for each in schedules)))
    if asked.accounts:
        query = query.where(bills.account.in_(asked.accounts))
    for row in store.each_bill(tx, query.with_only_columns(bills.inputs)):
        yield row.inputs.usage.account, row.inputs.period()


def _answer(study: Study, periods: Iterable[tuple[str, BillingInput]], format: Format) -> Response:
    if format == "bills.csv":
        return _csv([*columns_of(BillChange), "problem"], (_bill_row(study, *each) for each in periods))
    for account, period in periods:
        study.add(account, period)
    report = study.report()
    if format in TABLES:
        return _csv(*table_of(report, format))
    if format == "svg":
        return Response(chart(report), media_type="image/svg+xml")
    return Response(Findings(**vars(report), chart=chart(report)).model_dump_json(), media_type="application/json")


def _bill_row(study: Study, account: str, period: BillingInput) -> dict[str, Any]:
    totals = study.add(account, period)
    if isinstance(totals, Refusal):
        return {"account": account, "start": period.start, "end": period.end, "problem": totals.cause}
    return vars(bill_change(account, period, *totals))


def _csv(columns: list[str], rows: Iterable[dict[str, Any]]) -> Response:
    """Written out before it is sent, so that a refusal is still an answer of its own."""
    file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
    text = io.TextIOWrapper(file, "utf-8", newline="")
    write_csv(text, columns, rows)
    text.detach().seek(0)
    return StreamingResponse(_chunks(file), media_type="text/csv")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(2**16):
            yield chunk
