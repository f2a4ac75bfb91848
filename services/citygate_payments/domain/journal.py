"""The chart of accounts, numbered after FERC's uniform system. A debit is positive and a credit is negative."""

from datetime import date
from typing import NamedTuple

from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money

CASH = "131 Cash"
RECEIVABLE = "142 Customer accounts receivable"
DEFERRED = "142.1 Budget billing deferred balances"
AT_PROCESSOR = "143 Due from the payment processor"
UNCOLLECTIBLE = "144 Provision for uncollectible accounts"
TRANSFERS = "184 Budget transfers clearing"
DEPOSITS = "235 Customer deposits"
TAXES = "241 Tax collections payable"
SUSPENSE = "242 Unapplied payments"
PRE_PAY_CREDITS = "431 Pre-pay credits"
REVENUE = "480 Gas sales"
LATE_FEES = "487 Late payment charges"
SERVICE_REVENUE = "488 Miscellaneous service revenues"
ADJUSTMENTS = "495 Billing adjustments"
PROCESSOR_FEES = "903 Dispute fees"


class JournalEntry(NamedTuple):
    number: int
    day: date
    kind: str
    reference: str
    memo: str
    lines: dict[str, Money]


def entry_id(account: str, number: int) -> str:
    return f"{account}-E{number:05d}"


def bill_postings(bill: RatedBill, sign: int) -> dict[str, Money]:
    taxes = sum((line.amount for line in bill.lines if line.kind == "tax"), ZERO)
    return {RECEIVABLE: sign * bill.total, REVENUE: sign * (taxes - bill.total), TAXES: -sign * taxes}
