"""Writes a NACHA file of debits and prenotes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.formats.nacha import HASH_MODULUS, WIDTH
from citygate_schemas.errors import TooLarge
from citygate_schemas.records.connections import BankConnection

_BLOCK = 10
_DEBITS_ONLY = "225"
_CODES = {("checking", False): "27", ("checking", True): "28", ("savings", False): "37", ("savings", True): "38"}


@dataclass(frozen=True, slots=True)
class Debit:
    """One entry of a debit file. With no cents, it is a prenote."""

    trace_number: int
    bank_account: BankAccount
    cents: int
    account: str
    recurring: bool = True
    retry: bool = False


def trace_of(bank: BankConnection, number: int) -> str:
    return bank.routing_number[:8] + _digits(number, 7)


def batch_key(bank_account: BankAccount, retry: bool) -> tuple[str, bool]:
    """The batch that an entry goes in. Number entries in this order, since traces must ascend through the file."""
    return bank_account.entry_class, retry


def write_file(
    bank: BankConnection, debits: Sequence[Debit], created: datetime, modifier: str, effective: date
) -> bytes:
    origin = (bank.immediate_origin or bank.company_id).rjust(10)
    names = _text(bank.bank_name, 23) + _text(bank.company_name, 23)
    records = [f"101 {bank.routing_number}{origin}{created:%y%m%d%H%M}{modifier}094101{names}"]
    batches: dict[tuple[str, bool], list[Debit]] = defaultdict(list)
    for debit in debits:
        batches[batch_key(debit.bank_account, debit.retry)].append(debit)
    company = _text(bank.company_id, 10)
    for number, ((entry_class, retry), batch) in enumerate(batches.items(), 1):
        tail = bank.routing_number[:8] + _digits(number, 7)
        purpose = _text("RETRY PYMT" if retry else "GAS BILL", 10)
        head = f"5{_DEBITS_ONLY}{_text(bank.company_name, 16)}{'':20}{company}{entry_class}{purpose}"
        records.append(f"{head}{'':6}{effective:%y%m%d}{'':3}1{tail}")
        records += [_entry(bank, debit) for debit in batch]
        records.append(f"8{_DEBITS_ONLY}{_digits(len(batch), 6)}{_totals(batch)}{company}{'':25}{tail}")
    blocks = len(records) // _BLOCK + 1
    records.append(f"9{_digits(len(batches), 6)}{_digits(blocks, 6)}{_digits(len(debits), 8)}{_totals(debits)}")
    records += ["9" * WIDTH] * (blocks * _BLOCK - len(records))
    return "".join(f"{record:{WIDTH}}\r\n" for record in records).encode("ascii")


def _entry(bank: BankConnection, debit: Debit) -> str:
    held = debit.bank_account
    where = f"{_CODES[held.kind, not debit.cents]}{held.routing_number}{_text(held.number, 17)}"
    who = _text(debit.account[-15:], 15) + _text(held.holder, 22)
    payment_type = ("R " if debit.recurring else "S ") if held.entry_class == "WEB" else "  "
    return f"6{where}{_digits(debit.cents, 10)}{who}{payment_type}0{trace_of(bank, debit.trace_number)}"


def _totals(debits: Sequence[Debit]) -> str:
    entry_hash = sum(int(debit.bank_account.routing_number[:8]) for debit in debits) % HASH_MODULUS
    return _digits(entry_hash, 10) + _digits(sum(debit.cents for debit in debits), 12) + _digits(0, 12)


def _digits(number: int, width: int) -> str:
    if number >= 10**width:
        raise TooLarge(f"{number} does not fit a NACHA field of {width} digits")
    return f"{number:0{width}d}"


def _text(text: str, width: int) -> str:
    """Capitals, with accents dropped and anything else outside printable ASCII as a question mark."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.upper()) if not unicodedata.combining(c))
    return re.sub(r"[^ -~]", "?", bare)[:width].ljust(width)
