"""The requests and answers of budget plans."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from citygate_schemas.fields import Command, Name, Note, Reason, Record
from citygate_schemas.messages.budget import PostingKind
from citygate_schemas.money import Money
from citygate_schemas.records.budget import CreditChoice, EndReason, EventKind, Obstacle, PlanStatus, ReviewKind
from citygate_schemas.units import Unit

Date = date  # some records have a field named `date`


class BudgetElection(Command):
    """The customer's written election. Only a clerk may set the overrides, and must say why."""

    signed_by: Name
    credit_choice: CreditChoice = Field(default="carry", description="What to do with a credit at settlement")
    mid_year: bool | None = Field(
        default=None, description="Join the plan year under way; by default, the date decides"
    )
    quoted_amount: Annotated[Decimal, Field(ge=0, lt=10**12, decimal_places=2)] | None = Field(
        default=None, description="The amount that the customer was shown. If it has changed, nothing is done"
    )
    reviewed_transfer: bool = Field(default=False, description="Override: take over a current payment arrangement")
    waive_wait: bool = Field(default=False, description="Override: let one whose plan ended back in now")
    reason: Note = ""

    @property
    def overrides(self) -> bool:
        return self.reviewed_transfer or self.waive_wait

    @model_validator(mode="after")
    def _overrides_have_a_reason(self) -> Self:
        if self.overrides and not self.reason:
            raise ValueError("an override needs a reason")
        return self


class BudgetCreditChoice(Command):
    credit_choice: CreditChoice


class BudgetWithdrawal(Command):
    """The customer's written notice."""

    signed_by: Name
    credit_choice: CreditChoice | None = Field(default=None, description="The plan's own, if left out")


class BudgetRemoval(Command):
    reason: Reason


class BudgetAmountChange(Command):
    amount: Annotated[Decimal, Field(ge=0, lt=10**8, decimal_places=2)]
    reason: Reason = Field(description="It is printed in the customer's notice")
    hold: bool = Field(default=True, description="Reviews leave the amount alone until the plan year ends")


class BudgetReviewOrder(Command):
    kind: ReviewKind = "review"


class BudgetEligibilityAnswer(Record):
    eligible: bool
    reasons: list[Obstacle]
    first_month: str | None = Field(default=None, description="Of the first bill that the plan would reach")


class EstimatedMonth(Record):
    month: str
    start: date
    end: date
    usage: Decimal
    unit: Unit
    cost: Money


class BudgetQuote(Record):
    amount: Money
    estimate: Money = Field(description="The cost of the months below")
    filed_change: Money | None = Field(
        description="What rates filed for later dates add to that, if they can be priced"
    )
    transferred: Money
    payments: int
    first_month: str
    last_month: str
    history_months: int
    rates_on: date
    months: list[EstimatedMonth]
    working: list[str]
    eligible: bool
    reasons: list[Obstacle]


class ProjectedMonth(EstimatedMonth):
    billed: Money
    deferred_balance: Money


class BudgetProjection(Record):
    settlement: Money = Field(description="The last bill of the plan year; negative for a credit")
    miss: Money = Field(description="The settlement, less what a perfect estimate would leave to pay")
    final_bill_on: date | None = Field(description="Set if service stops within the year; that bill is the settlement")
    large: bool
    offer_expected: bool = Field(description="It would be large enough to spread over months")
    normal_weather: bool = Field(description="If not, the weather is that of the usage history")
    trend: Decimal = Field(description="This year's use as a multiple of the usual")
    months: list[ProjectedMonth]


class BudgetPlanSummary(Record):
    account: str
    status: PlanStatus
    amount: Money
    deferred_balance: Money
    first_month: str
    last_month: str | None
    enrolled_on: date
    signed_by: str
    credit_choice: CreditChoice
    changes: int = Field(description="Made by reviews in this plan year")
    held: bool
    ended_on: date | None
    end_reason: EndReason | None
    may_return_on: date | None
    projected_on: date | None
    projected_settlement: Money | None = Field(description="As of `projected_on`")


class BudgetPlan(BudgetPlanSummary):
    pay_by: date | None = Field(description="The plan ends unless what is past due is paid by this day")
    projection: BudgetProjection | None
    projection_problem: str = Field(default="", description="Why an open plan has no projection")


class BudgetEntry(Record):
    """Each entry's deferred balance is the one before, plus `actual`, less `billed`."""

    account: str
    number: int
    date: Date
    kind: PostingKind
    bill_id: str | None
    actual: Money
    billed: Money
    deferred_balance: Money
    budget_amount: Money
    offer_amount: Money | None


class BudgetEvent(Record):
    account: str
    date: Date
    kind: EventKind
    amount: Money
    actor: str
    detail: str
    review_id: str | None


class BudgetReview(Record):
    review_id: str
    kind: ReviewKind
    date: Date
    actor: str
    finished: bool
    plans: int
    changed: int
    failed: int


class UsedAtPremises(Record):
    start: date
    end: date
    quantity: Decimal
    unit: Unit
