"""A table of payments from a lockbox, a pay station or a bill aggregator."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import get_args

from citygate_runtime.tables import ColumnSpec, Table, TableRow, read_table
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.money import ZERO, Money, dollars, round_half_up
from citygate_schemas.rules.payments import Tender
from citygate_schemas.table_options import TableOptions

MAX_ROWS = 100_000
_MAX_TEXT = 200
_COLUMNS = {
    "account": ColumnSpec("text", ["account number", "account no", "account id", "acct", "acct no"], required=True),
    "amount": ColumnSpec("number", ["amount paid", "payment amount", "payment", "paid"], required=True),
    "date": ColumnSpec("date", ["paid on", "payment date", "date paid", "received", "deposit date"]),
    "tender": ColumnSpec("text", ["method", "payment method", "type", "payment type"]),
    "reference": ColumnSpec("text", ["check number", "check no", "check", "ref", "confirmation", "transaction id"]),
}
_TENDERS: dict[str, Tender] = {tender: tender for tender in get_args(Tender)} | {
    "cheque": "check",
    "wire_transfer": "wire",
    "3rd_party": "third_party",
    "bill_pay": "third_party",
    "ach": "bank_debit",
    "eft": "bank_debit",
    "credit_card": "card",
    "debit_card": "card",
}
_TOTAL = re.compile(r"(grand )?totals?:?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class RemittedPayment:
    line: int
    account: str
    amount: Money
    paid_on: date | None
    tender: Tender
    reference: str

    @property
    def content(self) -> str:
        reference = self.reference.upper().lstrip("0")  # a spreadsheet drops a check number's leading zeros
        return repr((self.account.upper(), str(self.amount), str(self.paid_on), reference))


def read_remittance(
    path: Path, name: str, options: TableOptions, today: date, tender: Tender, total: Money | None
) -> list[RemittedPayment]:
    """Read a file's payments. A row headed `Total`, and `total` if it is given, must equal their sum."""
    table = read_table(path, _COLUMNS, options, name)
    if any(number >= MAX_ROWS for number, _ in enumerate(table)):
        raise TooLarge(f"{name} has more than {MAX_ROWS:,} rows; split it")
    payments = table.parse(lambda row: _remitted(row, today, tender))
    if not payments:
        raise Refusal(f"{name} has no payments")
    found = sum((row.amount for row in payments), ZERO)
    for where, stated in [*_stated_totals(table), *([("the total given is", total)] if total is not None else [])]:
        if stated != found:
            raise Refusal(f"{name} adds up to {dollars(found)}, but {where} {dollars(stated)}, so nothing was stored")
    return payments


def _stated_totals(table: Table) -> Iterator[tuple[str, Money]]:
    """The totals that the file states. They are read from its source, since a table's rows leave them out."""
    for line, cells in table.source():
        row = TableRow(table, line, cells)
        is_total = line > table.header_line and _TOTAL.fullmatch(next(filter(None, cells), ""))
        if is_total and any(map(str.isdigit, row.text("amount"))):
            yield f"line {line} says", row.number("amount") or ZERO


def identities(rows: list[RemittedPayment]) -> list[str]:
    """An id for each payment, the same however the file is saved, sorted or named.

    A row with a date and a reference is known in any file. Others are known only among the same rows, because two
    real payments may look alike.
    """
    whole = sha256("".join(sorted(row.content for row in rows)).encode()).hexdigest()
    seen: Counter[str] = Counter()
    ids = []
    for row in rows:
        content = row.content
        seen[content] += 1
        scope = "" if row.reference.strip("0") and row.paid_on else whole
        ids.append("F" + sha256(f"{scope}{content}{seen[content]}".encode()).hexdigest()[:24])
    return ids


def _remitted(row: TableRow, today: date, default: Tender) -> RemittedPayment:
    amount, account, reference = row.number("amount") or ZERO, row.text("account"), row.text("reference")
    if not 0 < amount < 10**8:
        raise Refusal("the amount must be above zero and under 100,000,000")
    if amount != round_half_up(amount):
        raise Refusal(f"{amount} has a fraction of a cent")
    if any(_TOTAL.fullmatch(cell) for cell in row.cells):
        raise Refusal("it looks like a total; keep only the word Total and the figure, or remove the row")
    if not (account or reference or row.text("date")):
        raise Refusal("it has only an amount; if it is the total, write Total in its first cell")
    if max(len(account), len(reference)) > _MAX_TEXT or "\0" in account + reference:
        raise Refusal(f"the account and the reference must be plain text of at most {_MAX_TEXT} characters")
    paid_on = row.day("date")
    if paid_on and not date(1900, 1, 1) <= paid_on <= today:
        raise Refusal(f"{paid_on} is after the business date, {today}, or before 1900")
    written = re.sub(r"[\W_]+", "_", row.text("tender").lower())
    if written and written not in _TENDERS:
        raise Refusal(f"{row.text('tender')[:40]!r} is not one of {', '.join(get_args(Tender))}")
    return RemittedPayment(row.line, account, round_half_up(amount), paid_on, _TENDERS.get(written, default), reference)
