"""An account's budget plan, as it now stands."""

from dataclasses import dataclass, replace
from datetime import date

from citygate_budget.domain.calendar import settlement_month
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.budget import CreditChoice, EndReason, PlanStatus
from citygate_schemas.rules.budget import BudgetRules


@dataclass(slots=True, kw_only=True)
class Plan:
    """An account's budget plan. Months are numbers, as in `calendar`. The rules return a changed copy."""

    account: str
    customer: str
    enrolled_on: date
    signed_by: str
    credit_choice: CreditChoice
    read_day: int
    amount: Money
    first_month: int  # of this plan year
    billed_month: int  # the latest whose budget amount has been billed
    billed_through: date
    deferred: Money = ZERO
    made_up: Money = ZERO  # billed on top of the budget amount by make-up bills, in this plan year
    changes: int = 0  # by reviews, in this plan year
    held: bool = False  # a clerk set the amount, so reviews leave it until the year ends
    first_billed_on: date | None = None
    ended_on: date | None = None
    end_reason: EndReason | None = None
    entries: int = 0
    check_on: date | None = None  # the day at whose close the plan may have to end
    warned_of: date | None = None  # the last day to pay that the customer has been told of
    projected_on: date | None = None
    projected_settlement: Money | None = None
    large_miss: Money | None = None

    @property
    def status(self) -> PlanStatus:
        return "ended" if self.ended_on else "active" if self.first_billed_on else "pending"

    @property
    def is_open(self) -> bool:
        return self.ended_on is None

    @property
    def next_month(self) -> int:
        """The month of the next bill. A mover's first may be one whose budget amount the old address has billed."""
        return self.billed_month + 1 if self.first_billed_on else self.first_month

    def without_projection(self) -> "Plan":
        return replace(self, projected_on=None, projected_settlement=None, large_miss=None)

    def last_month(self, rules: BudgetRules) -> int:
        """The settlement month. It is not stored, so a plan year that is lengthened reaches the plans already in it."""
        return settlement_month(self.first_month, rules.year)

    def has_level_bill_left(self, rules: BudgetRules) -> bool:
        return self.billed_month + 1 < self.last_month(rules)


@dataclass(slots=True, frozen=True)
class ReportedStanding:
    """What `payments` last said of an account."""

    past_due: Money = ZERO
    oldest_past_due_bill_date: date | None = None
    on_arrangement: bool = False
    arrangement_current: bool = True
    arrangement_balance: Money = ZERO
