"""What a printed statement says, whichever services it came from."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from citygate_schemas.fields import Record
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.rules.statement import StatementRules


@dataclass(frozen=True)
class Brand:
    name: str
    rules: StatementRules


class PrintedActivity(Record):
    """A change to the balance between two statements. A payment is negative."""

    date: date
    description: str
    amount: Money


@dataclass(frozen=True)
class PastUse:
    start: date
    end: date
    usage: Decimal
    estimated: bool = False


@dataclass(frozen=True)
class PrintedNotice:
    """A notice that goes on paper."""

    notice_id: str
    account: Account
    day: date
    kind: str
    subject: str
    text: str


class PrintedStatement(Record):
    """A statement as `payments` issued it, with its account, its earlier use, and the working of each line."""

    statement_id: str
    account: Account
    history: list[PastUse] = []
    workings: list[list[str]] = []
    bill_date: date
    due_date: date
    previous_balance: Money
    activity: list[PrintedActivity] = []
    payments: Money
    other_charges: Money = ZERO
    balance_forward: Money
    bill: RatedBill | None = None
    cancels: list[RatedBill] = []
    reason: str = ""
    budget: BudgetPosting | None = None
    current_charges: Money
    not_yet_due: Money = ZERO
    amount_due: Money
    past_due: Money = ZERO
    draft_amount: Money | None = None
    draft_date: date | None = None
    notices: list[str] = []

    @property
    def late_and_not_drafted(self) -> Money:
        return max(ZERO, min(self.past_due, self.amount_due - (self.draft_amount or ZERO)))
