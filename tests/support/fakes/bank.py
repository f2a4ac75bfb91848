"""A bank that takes NACHA debit files, keeps its own record of them, and writes returns and changes."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal as D

import achkit


@dataclass
class Debit:
    """With no amount, a prenote."""

    record: str
    file_id: str
    settles_on: date
    is_retry: bool
    returned_on: date | None = None

    @property
    def account(self):
        return self.record[39:54].strip()

    @property
    def bank_account(self):
        return self.record[12:29].strip()

    @property
    def amount(self):
        return D(self.record[29:39]) / 100

    @property
    def trace(self):
        return self.record[79:]


def debits_in(text, file_id):
    assert achkit.validate(text)["errors"] == []
    for record in text.splitlines():
        if record[0] == "5":
            settles_on, is_retry = date.fromisoformat(f"20{record[69:75]}"), record[53:63] == "RETRY PYMT"
        elif record[0] == "6":
            yield Debit(record, file_id, settles_on, is_retry)


def answer_to(entry, code, corrected=""):
    """What a bank sends back for an entry's record."""
    is_change = code[0] == "C"
    cents = "0" * 10 if is_change else entry[29:39]
    records = [
        f"5225{'Gas':36}1234567890{'COR' if is_change else 'PPD'}GAS BILL",
        f"626{entry[3:29]}{cents}{entry[39:78]}1231380100000001",
        f"7{98 if is_change else 99}{code}{entry[79:]}{'':6}{entry[3:11]}{corrected}",
        f"8225000002{entry[3:11]:0>10}{cents:0>12}{0:012}",
    ]
    return "\n".join(records).encode()
