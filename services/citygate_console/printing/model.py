"""What a printed statement says, whichever services it came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.rules.statement import StatementRules


@dataclass(frozen=True)
class Brand:
    name: str
    rules: StatementRules


@dataclass(frozen=True)
class Activity:
    """A change to the balance between two statements. A payment is negative."""

    day: date
    label: str
    amount: Money


@dataclass(frozen=True)
class Draft:
    """What auto-pay will take, and when."""

    day: date
    amount: Money


@dataclass(frozen=True)
class PastUse:
    start: date
    end: date
    usage: Decimal
    estimated: bool = False


@dataclass(frozen=True)
class PrintedStatement:
    """`balance` = `previous_balance` + `activity` + `new_charges`. `amount_due` is the part of it to pay now."""

    statement_id: str
    account: Account
    bill_date: date
    due_date: date
    previous_balance: Money
    new_charges: Money
    amount_due: Money
    activity: Sequence[Activity] = ()
    bill: RatedBill | None = None
    cancels: Sequence[RatedBill] = ()
    reason: str = ""
    budget: BudgetPosting | None = None
    draft: Draft | None = None
    history: Sequence[PastUse] = ()
    notices: Sequence[str] = ()

    @property
    def balance_forward(self) -> Money:
        return self.previous_balance + sum((change.amount for change in self.activity), ZERO)

    @property
    def balance(self) -> Money:
        return self.balance_forward + self.new_charges
