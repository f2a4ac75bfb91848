"""NACHA files, to the bank and back."""

from collections import Counter

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.files import File, Upload
from citygate_api.payments.bank_files import SHOWN_ROWS, BankAnswer, BankFile, BankReturns
from citygate_api.payments.payments import PaymentView
from citygate_payments import bank, store
from citygate_payments.api.common import vault_of
from citygate_payments.api.methods import usable_method
from citygate_payments.books import Books
from citygate_payments.connections import load_connection
from citygate_payments.domain import bank_drafts
from citygate_payments.formats.nacha import read_entries
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, TooLarge
from citygate_schemas.money import ZERO
from citygate_schemas.records.connections import BankConnection

router = Router()

MAX_BANK_FILE_BYTES = 32 * 2**20


@router.serve(contract.create_bank_file)
def create_bank_file(call: Call) -> BankFile:
    def create(tx: Tx) -> BankFile:
        connection = load_connection(tx, vault_of(call), BankConnection)
        if connection is None:
            raise Conflict("this utility has no bank connected")
        return BankFile.model_validate(bank.make_debit_file(tx, vault_of(call), connection))

    return call.write(create)


@router.serve(contract.list_bank_files)
def list_bank_files(tx: Tx, paging: Pager) -> Page[BankFile]:
    table = store.bank_files
    query = tx.select(table).with_only_columns(*(table.c[name] for name in BankFile.model_fields))
    return paging.page(tx, query, [table.c.file_id], BankFile.model_validate, newest_first=True)


@router.serve(contract.download_bank_file)
def download_bank_file(call: Call, file_id: str) -> File:
    def sealed(tx: Tx) -> str:
        if rows := tx.fetch(store.bank_files.c.file_id, [file_id]):
            return str(rows[0].sealed)
        raise NotFound(f"there is no bank file {file_id!r}")

    content = vault_of(call).open(f"bank file {file_id}", call.write(sealed, ()))
    return File(content, "text/plain", f"{file_id}.ach")


@router.serve(contract.import_bank_returns)
def import_bank_returns(call: Call, file: Upload, dry_run: bool = False) -> BankReturns:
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
                for entry, outcome in zip(answers[:SHOWN_ROWS], outcomes, strict=False)
            ],
        )

    return call.write(apply)


@router.serve(contract.present_draft_again)
def present_draft_again(tx: Tx, payment_id: str) -> PaymentView:
    with Books(tx) as books:
        payment = books.payment(payment_id)
        if why := bank_drafts.why_not_present_again(books[payment.account], payment):
            raise Conflict(why)
        usable_method(tx, payment.account, payment.method_id or "")
        again = bank_drafts.present_again(books[payment.account], payment)
    return PaymentView.model_validate(again)
