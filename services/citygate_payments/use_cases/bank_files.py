"""Makes the debit files that go to the bank, and acts on the returns and notifications of change that come back."""

from collections import Counter
from datetime import datetime
from string import ascii_uppercase, digits

from citygate_api import Upload
from citygate_api.payments.bank_files import SHOWN_ROWS, BankAnswer, BankFile, BankOutcome, BankReturns
from citygate_api.payments.payments import PaymentView
from citygate_payments.domain import autopay, bank_drafts, payments
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import MethodOnFile, Payment
from citygate_payments.formats.nacha import AchEntry, read_entries
from citygate_payments.formats.nacha_writer import Debit, batch_key, trace_of, write_file
from citygate_payments.store import queues
from citygate_payments.store.bank_files import add_bank_file, claim_answers, claim_trace_numbers
from citygate_payments.store.methods import block_method, correct_bank_account, mark_prenoted
from citygate_payments.store.queries.bank_files import SentEntry, files_made_today, sealed_file, sent_entries
from citygate_payments.store.queries.connections import load_connection
from citygate_payments.store.queries.methods import (
    bank_account_of,
    methods_by_id,
    methods_due_a_prenote,
    stored_method,
    usable_method,
)
from citygate_payments.store.queries.payments import queued_bank_drafts
from citygate_payments.store.vault import Vault
from citygate_payments.use_cases.calls import vault_of
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.http.calls import Call
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal, TooLarge
from citygate_schemas.money import ZERO
from citygate_schemas.records.connections import BankConnection
from citygate_schemas.records.payments import check_routing_number

_MODIFIERS = ascii_uppercase + digits
_MAX_BANK_FILE_BYTES = 32 * 2**20


def make_debit_file(tx: Tx, vault: Vault) -> BankFile:
    """Put the waiting drafts and prenotes into a file. A draft goes into exactly one, and is credited as it does."""
    if (bank := load_connection(tx, vault, BankConnection)) is None:
        raise Conflict("this utility has no bank connected", code="not_connected")
    effective, made_today = bank_drafts.settlement_day(tx.today), files_made_today(tx)
    if made_today >= len(_MODIFIERS):
        raise Conflict(f"a bank takes at most {len(_MODIFIERS)} files in a day", code="bank_file_limit")
    file_id = f"{tx.today}-{_MODIFIERS[made_today]}"
    prenotes = methods_due_a_prenote(tx)
    with Subledger(tx) as books:
        drafts = _ready_drafts(books)
        for _, payment in drafts:
            payment.first_settled_on, payment.reference = payment.first_settled_on or effective, f"File {file_id}"
            payments.receive(books[payment.account], payment)
    if not (drafts or prenotes):
        earlier = f"; the last of today's went in file {tx.today}-{_MODIFIERS[made_today - 1]}" if made_today else ""
        raise Conflict(f"no draft or prenote is ready for the bank{earlier}", code="no_drafts_ready")

    unsorted: list[tuple[MethodOnFile, Payment | None]] = [*drafts, *((method, None) for method in prenotes)]
    waiting = [(bank_account_of(vault, m), bool(p and p.presentment > 1), m, p) for m, p in unsorted]
    waiting.sort(key=lambda entry: batch_key(entry[0], entry[1]))
    debits, entries = [], []
    for number, (held, retry, method, draft) in enumerate(waiting, claim_trace_numbers(tx, len(waiting))):
        amount, payment_id = (draft.amount, draft.payment_id) if draft else (ZERO, None)
        debits.append(Debit(number, held, int(amount * 100), method.account, not draft or draft.automatic, retry))
        entries.append(SentEntry(trace_of(bank, number), file_id, method.account, method.method_id, payment_id, amount))
    created = datetime.combine(tx.today, datetime.now(tx.rules.zone).time())
    content = write_file(bank, debits, created, _MODIFIERS[made_today], effective)

    mark_prenoted(tx, prenotes, usable_from=bank_drafts.first_live_day(effective))
    counts = {"debits": len(drafts), "prenotes": len(prenotes), "total": sum((p.amount for _, p in drafts), ZERO)}
    file = BankFile.model_validate({"file_id": file_id, "created_on": tx.today, "effective_on": effective, **counts})
    add_bank_file(tx, vault, file, entries, content)
    return file


def _ready_drafts(books: Subledger) -> list[tuple[MethodOnFile, Payment]]:
    """The queued drafts that can go today, each with its bank account. A draft waits for that account's prenote."""
    tx = books.tx
    found = books.find_payments(queued_bank_drafts(tx))
    methods = methods_by_id(tx, (payment.method_id or "" for payment in found.values()))
    ready = []
    for _, payment in sorted(found.items()):
        method = methods[payment.method_id or ""]
        if bank_drafts.is_too_late(payment, tx.today):
            payments.cancel(books[payment.account], payment, "it is too late to present the draft again")
        payments.lower_to_what_is_owed(books[payment.account], payment)
        if payment.state == "queued" and method.state == "active" and (method.usable_from or tx.today) <= tx.today:
            ready.append((method, payment))
    return ready


def download(call: Call, file_id: str) -> bytes:
    """A file's content. It is read in a write that takes no lock, so that the audit trail has a line for it."""
    return vault_of(call).open(f"bank file {file_id}", call.write(lambda tx: sealed_file(tx, file_id), ()))


def import_returns(call: Call, file: Upload, dry_run: bool = False) -> BankReturns:
    """Read a NACHA file before taking the utility's lock, and then act on it in one transaction."""
    if file.path.stat().st_size > _MAX_BANK_FILE_BYTES:
        raise TooLarge(f"{file.name} is over the limit of {_MAX_BANK_FILE_BYTES >> 20} MiB for a bank file")
    entries = read_entries(file.path.read_bytes(), file.name)
    answers = [entry for entry in entries if entry.answer]

    def apply(tx: Tx) -> BankReturns:
        with tx.savepoint(keep=not dry_run):
            outcomes = _apply_answers(tx, vault_of(call), answers)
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


def present_again(tx: Tx, payment_id: str) -> PaymentView:
    with Subledger(tx) as books:
        payment = books.payment(payment_id)
        if why := bank_drafts.why_not_present_again(books[payment.account], payment):
            raise Conflict(why, code="draft_not_presentable")
        usable_method(tx, payment.account, payment.method_id or "")
        again = bank_drafts.present_again(books[payment.account], payment)
    return PaymentView.model_validate(again)


def _apply_answers(tx: Tx, vault: Vault, entries: list[AchEntry]) -> list[BankOutcome]:
    """Match returns and changes on their original trace, and act on each once, in whatever file it comes."""
    sent = sent_entries(tx, (entry.original_trace for entry in entries))
    labels = {name: m.label for name, m in methods_by_id(tx, (debit.method_id for debit in sent.values())).items()}
    originals = [_original(entry, sent, labels) for entry in entries]
    names = [_answer_id(entry, original) for entry, original in zip(entries, originals, strict=True)]
    fresh = claim_answers(tx, names)
    outcomes: list[BankOutcome] = []
    with Subledger(tx) as books:
        books.find_payments(debit.payment_id for debit in sent.values() if debit.payment_id)
        for place, (entry, original, name) in enumerate(zip(entries, originals, names, strict=True)):
            try:
                outcomes.append(_apply_answer(books, vault, entry, original) if place in fresh else "duplicate")
            except Refusal as refusal:
                what = f"return for {entry.reason}" if entry.answer == "return" else f"change {entry.code}"
                cause = f"{what}, trace {entry.original_trace}, account ending {entry.account_ending}: {refusal}"
                account = original.account if original else None
                queues.open_case(tx, f"bank-{name}", "bank", cause, amount=entry.amount, account=account)
                outcomes.append("review")
    return outcomes


def _original(entry: AchEntry, sent: dict[str, SentEntry], labels: dict[str, str]) -> SentEntry | None:
    """The debit that an answer is about, if the answer also names the same gas account or bank account.

    A trace is not enough: the numbers start again, and a former billing system or another utility may use them too.
    """
    row = sent.get(entry.original_trace)
    if row is None:
        return None
    same_customer = entry.identification.upper() == row.account[-15:].upper()
    return row if same_customer or labels[row.method_id].endswith(f" {entry.account_ending}") else None


def _answer_id(entry: AchEntry, original: SentEntry | None) -> str:
    code, whose = ("".join(filter(str.isalnum, text)) for text in (entry.code, entry.account_ending))
    return f"{entry.original_trace}-{code}-{entry.cents}-{original.file_id if original else whose}"


def _apply_answer(books: Subledger, vault: Vault, entry: AchEntry, original: SentEntry | None) -> BankOutcome:
    if original is None or (entry.answer == "return" and not entry.is_debit):
        raise Refusal("it matches no debit that was sent from here")
    method = stored_method(books.tx, original.method_id)
    if entry.answer == "change":
        _correct(books.tx, vault, method, entry)
        return "corrected"
    if entry.amount != original.amount:
        raise Refusal(f"the debit was for {original.amount}")
    if entry.code == bank_drafts.DUPLICATE:
        raise Refusal(f"if file {original.file_id} reached the bank twice, the first debit stands; if not, reverse it")
    if entry.code == bank_drafts.RECALLED:
        if original.payment_id and (payment := books.payment(original.payment_id)).state == "paid":
            payment.return_code = entry.code
            payments.reverse(books[payment.account], payment, entry.reason)
        return "returned"
    if original.payment_id is None:
        _block(books, method, entry.reason)
        return "blocked"
    payment = books.payment(original.payment_id)
    book = books[payment.account]
    if entry.code not in bank_drafts.MAY_BE_PRESENTED_AGAIN:
        _block(books, method, entry.reason)  # first, as it holds whatever has become of the payment
    if payment.state != "returned":  # a clerk may have recorded it already
        payments.give_back(book, payment, entry.reason)
    payment.return_code = entry.code
    book.keep(payment)
    if method.state == "active" and _is_retried(book, payment):
        bank_drafts.present_again(book, payment)
    return "returned"


def _is_retried(book: Book, payment: Payment) -> bool:
    allowed = book.rules.bank_drafts.automatic_retries
    return payment.presentment <= allowed and bank_drafts.why_not_present_again(book, payment) is None


def _correct(tx: Tx, vault: Vault, method: MethodOnFile, entry: AchEntry) -> None:
    if method.state == "removed":
        return
    account = bank_drafts.corrected(bank_account_of(vault, method), entry.code, entry.corrected)
    if account is None:
        raise Refusal("its corrected data cannot be applied; ask the customer for the right details")
    try:
        check_routing_number(account.routing_number)
    except ValueError as error:
        raise Refusal(f"its correction is {error}") from None
    correct_bank_account(tx, vault, method.method_id, account)


def _block(books: Subledger, method: MethodOnFile, cause: str) -> None:
    """Block a bank account, and cancel its drafts and its auto-pay, until the customer gives it or another again."""
    tx, book = books.tx, books[method.account]
    if method.state != "removed":
        block_method(tx, method.method_id, cause)
    for payment_id in list(book.state.pending):
        payment = book.payments.get(payment_id) or books.payment(payment_id)
        if payment.method_id == method.method_id:
            payments.cancel(book, payment, f"the bank account cannot be used: {cause}")
    if book.state.auto_pay and book.state.auto_pay.method_id == method.method_id and autopay.is_enrolled(book):
        autopay.discontinue(book, f"Your bank refused our debit: {cause}.")
