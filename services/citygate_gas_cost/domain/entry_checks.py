"""Finds entries that would count a cost twice, or turn a credit into a charge."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from decimal import Decimal

from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.money import ZERO, Money, dollars
from citygate_schemas.records.gas_cost_inputs import CostEntry, normalized


def _bare(text: str) -> str:
    """The text without case, punctuation, or the leading zeros that a spreadsheet drops."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\W_]+", "", text.casefold()))


class DuplicateInvoiceCheck:
    """Refuses a line that is already entered with its number typed another way, or with no supplier."""

    def __init__(self, entered: Iterable[CostEntry]) -> None:
        self._entered: dict[Hashable, list[CostEntry]] = defaultdict(list)
        for entry in entered:
            self._entered[self._figures(entry)].append(entry)

    @staticmethod
    def _figures(entry: CostEntry) -> Hashable:
        return entry.mechanism, entry.kind, entry.customer_class, _bare(entry.invoice), entry.amount, entry.volume

    def admit(self, entry: CostEntry) -> None:
        alike = self._entered[self._figures(entry)]
        for other in alike:
            suppliers = {_bare(entry.supplier), _bare(other.supplier)} - {""}
            if other.invoice_key != entry.invoice_key and len(suppliers) < 2:
                raise Conflict(
                    f"{entry.title} is repeated: {other.title}, for {other.month}, has the same figures",
                    code="duplicate_input",
                )
        alike.append(entry)


class CreditReversalCheck:
    """Refuses a negative credit with none to reverse. It is likely a credit copied from a ledger as (25.00)."""

    def __init__(self, entries: Iterable[CostEntry]) -> None:
        """`entries` are all that there will be, the reversals included."""
        self._net: dict[Hashable, Money] = defaultdict(Decimal)
        for entry in entries:
            months = {entry.service_month} if (entry.amount or 0) < 0 else {entry.service_month, entry.month}
            for month in months:
                self._net[entry.kind, normalized(entry.supplier), month] += entry.amount or ZERO

    def check_reversal(self, entry: CostEntry) -> None:
        if (left := self._net[entry.kind, normalized(entry.supplier), entry.service_month]) < 0:
            raise Refusal(
                f"{entry.kind} is a credit: enter it as a positive amount. A negative one reverses an earlier "
                f"{entry.kind} of the same supplier, and those for {entry.service_month} would come to {dollars(left)}"
            )
