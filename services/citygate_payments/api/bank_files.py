"""NACHA files, to the bank and back."""

from collections import Counter
from datetime import date
from typing import Literal

from fastapi import Response
from pydantic import Field

from citygate_payments import bank, store
from citygate_payments.api.common import vault_of
from citygate_payments.api.methods import usable_method
from citygate_payments.api.payments import PaymentView
from citygate_payments.books import Books
from citygate_payments.connections import BankConnection, load_connection
from citygate_payments.domain import bank_drafts
from citygate_payments.formats.nacha import read_entries
from citygate_runtime.auth import ADMINISTRATORS, CLERKS, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.uploads import Upload
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, TooLarge
from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money

routes = Routes("Bank files")

MAX_BANK_FILE_BYTES = 32 * 2**20
_SHOWN_ROWS = 100


class BankFile(Record):
    file_id: str
    created_on: date
    effective_on: date
    debits: int
    prenotes: int
    total: Money


class BankAnswer(Record):
    line: int
    kind: Literal["return", "change"]
    code: str
    original_trace: str
    amount: Money
    outcome: bank.Outcome


class BankReturns(Record):
    dry_run: bool
    entries: int = Field(description="All that the file holds; only returns and changes are acted on")
    debit_total: Money
    credit_total: Money
    returned: int
    blocked: int = Field(description="Bank accounts whose prenote was returned")
    corrected: int
    review: int
    duplicates: int
    rows: list[BankAnswer] = Field(description=f"The first {_SHOWN_ROWS} returns and changes")


@routes.post("/bank-files", ADMINISTRATORS, status_code=201)
def create_bank_file(call: Call) -> BankFile:
    """Put the waiting drafts and prenotes into a debit file. Download it, and send it to the bank today."""

    def create(tx: Tx) -> BankFile:
        connection = load_connection(tx, vault_of(call), BankConnection)
        if connection is None:
            raise Conflict("this utility has no bank connected")
        return BankFile.model_validate(bank.make_debit_file(tx, vault_of(call), connection))

    return call.write(create)


@routes.get("/bank-files", STAFF)
def list_bank_files(tx: Tx, paging: Paging) -> Page[BankFile]:
    """Newest first."""
    table = store.bank_files
    query = tx.select(table).with_only_columns(*(table.c[name] for name in BankFile.model_fields))
    return paging.page(tx, query, [table.c.file_id], BankFile.model_validate, newest_first=True)


@routes.get("/bank-files/{file_id}/content", ADMINISTRATORS, response_class=Response)
def download_bank_file(call: Call, file_id: str) -> Response:
    """The same bytes each time. They hold whole account numbers, so each download is in the audit trail."""

    def sealed(tx: Tx) -> str:
        if rows := tx.fetch(store.bank_files.c.file_id, [file_id]):
            return str(rows[0].sealed)
        raise NotFound(f"there is no bank file {file_id!r}")

    content = vault_of(call).open(f"bank file {file_id}", call.write(sealed, ()))
    headers = {"Content-Disposition": f'attachment; filename="{file_id}.ach"', "Cache-Control": "no-store"}
    return Response(content, media_type="text/plain", headers=headers)


@routes.post("/bank-returns", CLERKS)
def import_bank_returns(call: Call, file: Upload, dry_run: bool = False) -> BankReturns:
    """A NACHA file of returns and notifications of change. Wrong control totals refuse it whole."""
    if file.path.stat().st_size > MAX_BANK_FILE_BYTES:
        raise TooLarge(f"{file.name} is over the limit of {MAX_BANK_FILE_BYTES >> 20} MiB for a bank file")
    entries = read_entries(file.path.read_bytes(), file.name)
    answers = [entry for entry in entries if entry.answer]

    def apply(tx: Tx) -> BankReturns:
        with tx.savepoint(keep=not dry_run):
            outcomes = bank.apply_answers(tx, vault_of(call), answers)
        count = Counter(outcomes)
        return BankReturns(
            dry_run=dry_run,
            entries=len(entries),
            debit_total=sum((entry.amount for entry in entries if entry.is_debit), ZERO),
            credit_total=sum((entry.amount for entry in entries if not entry.is_debit), ZERO),
            returned=count["returned"],
            blocked=count["blocked"],
            corrected=count["corrected"],
            review=count["review"],
            duplicates=count["duplicate"],
            rows=[
                BankAnswer(
                    line=entry.line,
                    kind=entry.answer or "return",
                    code=entry.code,
                    original_trace=entry.original_trace,
                    amount=entry.amount,
                    outcome=outcome,
                )
                for entry, outcome in zip(answers[:_SHOWN_ROWS], outcomes, strict=False)
            ],
        )

    return call.write(apply)


@routes.post("/payments/{payment_id}/present-again", CLERKS, status_code=201)
def present_draft_again(tx: Tx, payment_id: str) -> PaymentView:
    """A draft returned for lack of funds may go into the next file: twice, within 180 days."""
    with Books(tx) as books:
        payment = books.payment(payment_id)
        if why := bank_drafts.why_not_present_again(books[payment.account], payment):
            raise Conflict(why)
        usable_method(tx, payment.account, payment.method_id or "")
        again = bank_drafts.present_again(books[payment.account], payment)
    return PaymentView.model_validate(again)
