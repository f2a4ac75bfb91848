"""NACHA's 94-character records. Files are read leniently, and their control totals are checked strictly."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from citygate_schemas.errors import Refusal
from citygate_schemas.money import Money, dollars

WIDTH = 94
HASH_MODULUS = 10**10

RETURN_REASONS = {
    "R01": "insufficient funds",
    "R02": "the bank account is closed",
    "R03": "the bank has no such account",
    "R04": "the account number is not valid",
    "R05": "the debit was not authorized",
    "R06": "returned at our bank's request",
    "R07": "the authorization was revoked",
    "R08": "payment was stopped",
    "R09": "uncollected funds",
    "R10": "the customer says it was not authorized",
    "R11": "the customer says it was not as authorized",
    "R13": "the routing number is not valid",
    "R15": "the account holder has died",
    "R16": "the bank account is frozen",
    "R20": "the account does not allow debits",
    "R24": "a duplicate entry",
    "R29": "the company says it was not authorized",
}


@dataclass(slots=True)
class AchEntry:
    """An entry, with its return or notification of change if it carries one."""

    line: int
    is_debit: bool
    routing_prefix: int
    cents: int
    account_ending: str
    identification: str = field(repr=False)
    records: int = 1
    answer: Literal["return", "change"] | None = None
    code: str = ""
    original_trace: str = ""
    corrected: str = field(default="", repr=False)

    @property
    def amount(self) -> Money:
        return Decimal(self.cents).scaleb(-2)

    @property
    def reason(self) -> str:
        return f"{RETURN_REASONS.get(self.code, 'a reason outside the usual codes')} ({self.code})"


@dataclass(frozen=True, slots=True)
class _Record:
    """One line of a file. Positions count from 1, and include both ends, as the specification's do."""

    line: int
    text: str = field(repr=False)

    def at(self, first: int, last: int) -> str:
        return self.text[first - 1 : last]

    def number(self, first: int, last: int, what: str) -> int:
        digits = self.at(first, last)
        if not (digits.isascii() and digits.isdigit()):
            raise self.fault(f"the {what}, at positions {first} to {last}, is not a number")
        return int(digits)

    def fault(self, cause: str) -> Refusal:
        return Refusal(f"line {self.line}: {cause}")


def read_entries(content: bytes, name: str) -> list[AchEntry]:
    try:
        return _entries(content)
    except Refusal as refusal:
        raise Refusal(f"{name} is refused whole: {refusal}") from None


def _entries(content: bytes) -> list[AchEntry]:
    entries: list[AchEntry] = []
    batch: list[AchEntry] | None = None
    batches, first_of_file, in_file = 0, 0, False
    record = None
    for record in _records(content):
        kind = record.text[0]
        if kind not in "156789":
            raise record.fault("this is not a NACHA record, which begins with 1, 5, 6, 7, 8 or 9")
        if (kind in "678") != (batch is not None):
            raise record.fault("the batch has no header" if batch is None else "the batch above has no control record")
        if kind == "1":
            if in_file:
                raise record.fault("the file above has no control record")
            batches, first_of_file, in_file = 0, len(entries), True
        elif kind == "5":
            batch = []
        elif kind == "9":
            if (stated := record.number(2, 7, "batch count")) != batches:
                raise record.fault(f"the batch count is {stated}, but the file has {batches}")
            _check_totals(record, entries[first_of_file:], count=(14, 21))
            batches, first_of_file, in_file = 0, len(entries), False
        elif batch is not None and kind == "6":
            batch.append(_entry(record))
        elif batch is not None and kind == "7":
            _add_addenda(record, batch)
        elif batch is not None:
            _check_totals(record, batch, count=(5, 10))
            entries += batch
            batch, batches = None, batches + 1
    if record is None:
        raise Refusal("it is empty")
    if batch is not None or in_file:
        raise record.fault("the file ends without its control record, so it may have been cut short")
    return entries


def _records(content: bytes) -> Iterator[_Record]:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    lines = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\r\n ").splitlines()
    for number, raw in enumerate(lines, 1):
        # A name in UTF-8 may have been padded by its bytes or by its characters.
        text = raw.decode("latin-1" if len(raw) % WIDTH == 0 else "utf-8", "replace").rstrip()
        if len(text) > WIDTH and len(lines) > 1:
            raise _Record(number, "").fault(f"it has {len(text)} characters, and a NACHA record has {WIDTH}")
        for place, start in enumerate(range(0, len(text), WIDTH)):
            if (part := text[start : start + WIDTH]).strip("9"):
                yield _Record(number + place, part.replace("\0", " ").ljust(WIDTH))


def _entry(record: _Record) -> AchEntry:
    return AchEntry(
        line=record.line,
        is_debit=record.number(2, 3, "transaction code") % 10 >= 5,
        routing_prefix=record.number(4, 11, "routing number"),
        cents=record.number(30, 39, "amount"),
        account_ending=ending(record.at(13, 29)),
        identification=record.at(40, 54).strip(),
    )


def _add_addenda(record: _Record, batch: list[AchEntry]) -> None:
    if not batch:
        raise record.fault("the addenda record follows no entry")
    entry = batch[-1]
    entry.records += 1
    if (kind := record.at(2, 3)) in ("98", "99"):
        entry.answer = "return" if kind == "99" else "change"
        entry.code, entry.original_trace = record.at(4, 6), f"{record.number(7, 21, 'original trace number'):015d}"
        entry.corrected = record.at(36, 64) if kind == "98" else ""


def _check_totals(record: _Record, entries: list[AchEntry], count: tuple[int, int]) -> None:
    """Check a batch's or a file's control record. In both, the hash and the two totals follow the count."""
    at = count[1]
    for what, first, last, found in [
        ("entry count", *count, sum(entry.records for entry in entries)),
        ("entry hash", at + 1, at + 10, sum(entry.routing_prefix for entry in entries) % HASH_MODULUS),
        ("debit total", at + 11, at + 22, sum(entry.cents for entry in entries if entry.is_debit)),
        ("credit total", at + 23, at + 34, sum(entry.cents for entry in entries if not entry.is_debit)),
    ]:
        if (stated := record.number(first, last, what)) != found:
            shown = [dollars(Decimal(n).scaleb(-2)) if what.endswith("total") else str(n) for n in (stated, found)]
            raise record.fault(f"the {what} is {shown[0]}, but the entries come to {shown[1]}")


def ending(account_number: str) -> str:
    """As much of an account number as may be shown: four characters, and never more than half."""
    number = account_number.strip()
    return number[len(number) - min(4, len(number) // 2) :]
