"""What a proposal would do to stored bills, or to a file of usage. Nothing is stored."""

import io
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from pydantic import ValidationError

from citygate_api import File, TableOptions, Upload, rating as contract
from citygate_api.rating.what_if import StoredWhatIf, TermText, WhatIf, WhatIfFindings, WhatIfFormat
from citygate_rating.formats.usage_file import RowDefaults, read_usage
from citygate_rating.store.queries.bills import inputs_of_live_bills
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.tables import write_csv
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.fields import Id
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, RateBook, parse_versions
from citygate_tariff.terms import check_term_names
from citygate_tariff.what_if import Proposal, Study, chart
from citygate_tariff.what_if.report import TABLES, BillChange, columns_of, table_of
from citygate_tariff.what_if.study import bill_change

router = Router()

_IN_MEMORY = 2**20


@router.serve(contract.study_stored_bills)
def study_stored_bills(call: Call, asked: StoredWhatIf, format: WhatIfFormat = "json") -> WhatIfFindings | File:
    with call.read() as tx:
        proposal = _proposal(asked, tx.rate_book)
        return _answer(Study(tx.rate_book, proposal), _stored(tx, asked, proposal), format)


@router.serve(contract.study_usage_file)
def study_usage_file(
    call: Call,
    upload: Upload,
    options: TableOptions,
    proposal: str,
    schedule: Id | None = None,
    term: list[TermText] | None = None,
    unit: Unit | None = None,
    format: WhatIfFormat = "json",
) -> WhatIfFindings | File:
    with call.read() as tx:
        book = tx.rate_book
    try:
        asked = WhatIf.model_validate_json(proposal)
    except ValidationError as error:
        raise Refusal("the proposal is not valid", validation_problems(error)) from None
    study = Study(book, _proposal(asked, book))
    terms = {name.strip(): value for name, _, value in (pair.partition("=") for pair in term or ())}
    check_term_names(book, terms, strict=True)
    periods = read_usage(upload.path, upload.name, options, book, RowDefaults(schedule, terms, unit))
    return _answer(study, periods, format)


def _proposal(asked: WhatIf, book: RateBook) -> Proposal:
    return Proposal(parse_versions(asked.files, book), asked.to_schedule, asked.terms, asked.rates_on)


def _stored(tx: Tx, asked: StoredWhatIf, proposal: Proposal) -> Iterator[tuple[str, BillingInput]]:
    for schedule in asked.schedules:
        tx.rate_book.timeline(schedule)  # refuses an unknown one
    only_versions = not (proposal.schedule or proposal.terms)
    schedules = asked.schedules or [version.schedule for version in proposal.versions if only_versions]
    found = inputs_of_live_bills(tx, after=asked.start, through=asked.end, schedules=schedules, accounts=asked.accounts)
    yield from ((inputs.usage.account, inputs.period()) for inputs in found)


def _answer(study: Study, periods: Iterable[tuple[str, BillingInput]], format: WhatIfFormat) -> WhatIfFindings | File:
    if format == "bills.csv":
        return _csv([*columns_of(BillChange), "problem"], (_bill_row(study, *each) for each in periods))
    for account, period in periods:
        study.add(account, period)
    report = study.report()
    if format in TABLES:
        return _csv(*table_of(report, format))
    if format == "svg":
        return File(chart(report).encode(), "image/svg+xml")
    return WhatIfFindings(**vars(report), chart=chart(report))


def _bill_row(study: Study, account: str, period: BillingInput) -> dict[str, Any]:
    totals = study.add(account, period)
    if isinstance(totals, Refusal):
        return {"account": account, "start": period.start, "end": period.end, "problem": totals.cause}
    return vars(bill_change(account, period, *totals))


def _csv(columns: list[str], rows: Iterable[dict[str, Any]]) -> File:
    """A CSV answer. It is written out before it is sent, so that a refusal is still an answer of its own."""
    file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
    text = io.TextIOWrapper(file, "utf-8", newline="")
    write_csv(text, columns, rows)
    text.detach().seek(0)
    return File(_chunks(file), "text/csv")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while chunk := file.read(2**16):
            yield chunk
