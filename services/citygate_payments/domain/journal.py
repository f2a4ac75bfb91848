"""The ledger entries that a bill makes. A debit is positive and a credit is negative."""

from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money

RECEIVABLE = "142 Customer accounts receivable"
REVENUE = "480 Gas sales"
TAXES = "241 Tax collections payable"


def bill_postings(bill: RatedBill, sign: int) -> dict[str, Money]:
    taxes = sum((line.amount for line in bill.lines if line.kind == "tax"), ZERO)
    postings = {RECEIVABLE: bill.total, REVENUE: taxes - bill.total} | ({TAXES: -taxes} if taxes else {})
    return {gl_account: sign * amount for gl_account, amount in postings.items()}
