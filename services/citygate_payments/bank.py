"""Bank drafts: saved accounts, the debit file that goes out, and the returns and changes that come back."""

from datetime import datetime
from string import ascii_uppercase, digits
from typing import Any

from citygate_api.payments.bank_files import BankOutcome
from citygate_payments import store
from citygate_payments.books import Books
from citygate_payments.cases import open_case
from citygate_payments.domain import autopay, bank_drafts, payments
from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import Payment
from citygate_payments.formats.nacha import Entry, ending
from citygate_payments.formats.nacha_writer import Debit, batch_key, trace_of, write_file
from citygate_payments.vault import Vault
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.money import ZERO
from citygate_schemas.records.connections import BankConnection
from citygate_schemas.records.payments import check_routing_number

_MODIFIERS = ascii_uppercase + digits
_TRACE_NUMBERS = 10**7 - 1
_methods = store.methods


def sealed_method(vault: Vault, method_id: str, account: BankAccount) -> dict[str, Any]:
    token = vault.seal(f"bank account {method_id}", account.model_dump_json().encode())
    return {"method_id": method_id, "token": token, "label": f"{account.kind.title()} ending {ending(account.number)}"}


def _opened(vault: Vault, method: Row) -> BankAccount:
    return BankAccount.model_validate_json(vault.open(f"bank account {method.method_id}", method.token))


def make_debit_file(tx: Tx, vault: Vault, bank: BankConnection) -> dict[str, Any]:
    """Each waiting draft goes into exactly one file, and is credited as it does. A return takes that back."""
    effective, made_today = bank_drafts.settlement_day(tx.today), tx.count(store.bank_files, created_on=tx.today)
    if made_today >= len(_MODIFIERS):
        raise Conflict(f"a bank takes at most {len(_MODIFIERS)} files in a day")
    file_id = f"{tx.today}-{_MODIFIERS[made_today]}"
    prenotes = tx.rows(tx.select(_methods, state="prenote_due").order_by(_methods.c.method_id))
    with Books(tx) as books:
        drafts = _ready_drafts(books)
        for _, payment in drafts:
            payment.first_settled_on, payment.reference = payment.first_settled_on or effective, f"File {file_id}"
            payments.receive(books[payment.account], payment)
    if not (drafts or prenotes):
        earlier = f"; the last of today's went in file {tx.today}-{_MODIFIERS[made_today - 1]}" if made_today else ""
        raise Conflict(f"no draft or prenote is ready for the bank{earlier}")

    unsorted: list[tuple[Row, Payment | None]] = [*drafts, *((method, None) for method in prenotes)]
    waiting = [(_opened(vault, m), bool(p and p.presentment > 1), m, p) for m, p in unsorted]
    waiting.sort(key=lambda entry: batch_key(entry[0], entry[1]))
    debits, entries = [], []
    for number, (held, retry, method, draft) in enumerate(waiting, _claim_trace_numbers(tx, len(waiting))):
        amount, payment_id = (draft.amount, draft.payment_id) if draft else (0, None)
        debits.append(Debit(number, held, int(amount * 100), method.account, not draft or draft.automatic, retry))
        about = {"account": method.account, "method_id": method.method_id, "payment_id": payment_id, "amount": amount}
        entries.append({"trace": trace_of(bank, number), "file_id": file_id, **about})
    created = datetime.combine(tx.today, datetime.now(tx.rules.zone).time())
    content = write_file(bank, debits, created, _MODIFIERS[made_today], effective)

    live = {"state": "active", "usable_from": bank_drafts.first_live_day(effective)}
    tx.update(_methods, [{"method_id": method.method_id, **live} for method in prenotes])
    tx.upsert(store.bank_entries, entries)
    counts = {"debits": len(drafts), "prenotes": len(prenotes), "total": sum((p.amount for _, p in drafts), ZERO)}
    file = {"file_id": file_id, "created_on": tx.today, "effective_on": effective, **counts}
    tx.insert(store.bank_files, [{**file, "sealed": vault.seal(f"bank file {file_id}", content)}])
    return file


def _ready_drafts(books: Books) -> list[tuple[Row, Payment]]:
    """A draft waits for its account's prenote."""
    tx, table = books.tx, store.payments
    queued = tx.rows(tx.select(table, state="queued", channel="nacha").with_only_columns(table.c.payment_id))
    found = books.find_payments(row.payment_id for row in queued)
    methods = {m.method_id: m for m in tx.fetch(_methods.c.method_id, (p.method_id or "" for p in found.values()))}
    ready = []
    for _, payment in sorted(found.items()):
        method = methods[payment.method_id]
        if bank_drafts.is_too_late(payment, tx.today):
            payments.cancel(books[payment.account], payment, "it is too late to present the draft again")
        payments.lower_to_what_is_owed(books[payment.account], payment)
        if payment.state == "queued" and method.state == "active" and (method.usable_from or tx.today) <= tx.today:
            ready.append((method, payment))
    return ready


def _claim_trace_numbers(tx: Tx, count: int) -> int:
    """The first of `count` numbers. They start again from 1 when seven digits run out."""
    last = tx.value("SELECT value FROM counters WHERE utility = ? AND name = ?", "trace") or 0
    last = 0 if last + count > _TRACE_NUMBERS else last
    tx.upsert(store.counters, [{"name": "trace", "value": last + count}])
    return last + 1


def apply_answers(tx: Tx, vault: Vault, entries: list[Entry]) -> list[BankOutcome]:
    """Returns and changes are matched on the original trace. Each is acted on once, in whatever file it comes."""
    sent = {row.trace: row for row in tx.fetch(store.bank_entries.c.trace, (e.original_trace for e in entries))}
    labels = {m.method_id: m.label for m in tx.fetch(_methods.c.method_id, (row.method_id for row in sent.values()))}
    originals = [_original(entry, sent, labels) for entry in entries]
    names = [_name(entry, original) for entry, original in zip(entries, originals, strict=True)]
    fresh = set(tx.insert_new(store.bank_answers, [{"answer": name, "day": tx.today} for name in names]))
    outcomes: list[BankOutcome] = []
    with Books(tx) as books:
        books.find_payments(row.payment_id for row in sent.values() if row.payment_id)
        for place, (entry, original, name) in enumerate(zip(entries, originals, names, strict=True)):
            try:
                outcomes.append(_apply(books, vault, entry, original) if place in fresh else "duplicate")
            except Refusal as refusal:
                what = f"return for {entry.reason}" if entry.answer == "return" else f"change {entry.code}"
                cause = f"{what}, trace {entry.original_trace}, account ending {entry.account_ending}: {refusal}"
                account = original.account if original else None
                open_case(tx, f"bank-{name}", "bank", cause, amount=entry.amount, account=account)
                outcomes.append("review")
    return outcomes


def _original(entry: Entry, sent: dict[str, Row], labels: dict[str, str]) -> Row | None:
    """Trace numbers start again, and a former billing system or another utility at the same bank uses them too.

    Budget amounts repeat as well, so an answer must name the same gas account or bank account.
    """
    row = sent.get(entry.original_trace)
    if row is None:
        return None
    same_customer = entry.identification.upper() == row.account[-15:].upper()
    return row if same_customer or labels[row.method_id].endswith(f" {entry.account_ending}") else None


def _name(entry: Entry, original: Row | None) -> str:
    code, whose = ("".join(filter(str.isalnum, text)) for text in (entry.code, entry.account_ending))
    return f"{entry.original_trace}-{code}-{entry.cents}-{original.file_id if original else whose}"


def _apply(books: Books, vault: Vault, entry: Entry, original: Row | None) -> BankOutcome:
    if original is None or (entry.answer == "return" and not entry.is_debit):
        raise Refusal("it matches no debit that was sent from here")
    (method,) = books.tx.fetch(_methods.c.method_id, [original.method_id])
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


def _correct(tx: Tx, vault: Vault, method: Row, entry: Entry) -> None:
    if method.state == "removed":
        return
    account = bank_drafts.corrected(_opened(vault, method), entry.code, entry.corrected)
    if account is None:
        raise Refusal("its corrected data cannot be applied; ask the customer for the right details")
    try:
        check_routing_number(account.routing_number)
    except ValueError as error:
        raise Refusal(f"its correction is {error}") from None
    tx.update(_methods, [sealed_method(vault, method.method_id, account)])


def _block(books: Books, method: Row, cause: str) -> None:
    """Nothing more is drawn on the bank account until the customer gives it, or another, again."""
    tx, book = books.tx, books[method.account]
    if method.state != "removed":
        tx.update(_methods, [{"method_id": method.method_id, "state": "blocked", "cause": cause}])
    for payment_id in list(book.state.pending):
        payment = book.payments.get(payment_id) or books.payment(payment_id)
        if payment.method_id == method.method_id:
            payments.cancel(book, payment, f"the bank account cannot be used: {cause}")
    if book.state.auto_pay and book.state.auto_pay.method_id == method.method_id and autopay.is_enrolled(book):
        autopay.discontinue(book, f"Your bank refused our debit: {cause}.")
