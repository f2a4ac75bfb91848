"""The rules in a utility's budget.yaml."""

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from citygate_schemas.fields import Month
from citygate_schemas.rules.base import Cited, Section


def _in_every_year(text: str) -> str:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}"
    except ValueError:
        raise ValueError("write a day that every year has, as MM-DD") from None


MonthDay = Annotated[str, AfterValidator(_in_every_year)]
Percent = Annotated[Decimal, Field(ge=0, le=1000)]


class BudgetEligibility(Cited):
    schedules: list[str] = Field(min_length=1)
    history_months: int = Field(ge=12, le=120, description="Consecutive months of usage at the location")
    reviewed_transfer: bool = Field(default=False, description="From another deferred plan, on a clerk's review")


class BudgetEnrollment(Cited):
    """When, and by whom, a budget plan may be joined. With no dates, enrollment is always open."""

    opens: MonthDay | None = None
    closes: MonthDay | None = None
    new_customers: bool = Field(default=True, description="They may join during the plan year")
    movers: bool = Field(default=True, description="The plan and its deferred balance follow a move")

    @model_validator(mode="after")
    def _both_dates_or_neither(self) -> Self:
        if (self.opens is None) != (self.closes is None):
            raise ValueError("give both `opens` and `closes`, or neither")
        return self


class OtherPlanYear(Cited):
    """A plan year of another length, by the months of its first and last bills."""

    first: Month
    last: Month

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.last <= self.first:
            raise ValueError("a plan year's last month must come after its first")
        return self


class BudgetYear(Cited):
    first_month: int | None = Field(default=None, ge=1, le=12, description="If none, each plan has a year of its own")
    level_months: int = Field(ge=11, le=12, description="What a year's estimate is divided by")
    other_years: list[OtherPlanYear] = []

    @model_validator(mode="after")
    def _years_do_not_overlap(self) -> Self:
        if self.other_years and self.first_month is None:
            raise ValueError("`other_years` needs `first_month`")
        if any(later.first <= earlier.last for earlier, later in pairwise(self.other_years)):
            raise ValueError("list `other_years` in order, with no month in two of them")
        return self


class BudgetAmount(Cited):
    max_history_months: int = Field(ge=12, le=120)
    rounding_step: Decimal = Field(gt=0, le=100, decimal_places=2)


class BudgetReviews(Cited):
    """When a plan's budget amount is reviewed, and how far it may move. Each percentage is of that amount."""

    dates: list[MonthDay] = []
    tolerance_percent: Percent = Field(description="A projected miss up to this leaves the amount as it is")
    max_change_percent: Percent = Field(description="The most that one review moves the amount")
    max_changes: int = Field(ge=0, le=12, description="By reviews, in one plan year")
    large_percent: Percent = Field(description="A projected miss above this is listed as large")


class SettlementOffer(Cited):
    above_percent: Percent = Field(description="Offered when the settlement exceeds the budget amount by more")
    months: int = Field(ge=1, le=24)


class BudgetTermination(Cited):
    delinquent_cycles: int | None = Field(default=None, ge=1, le=12, description="If none, only a clerk removes")
    grace_days: int = Field(default=5, ge=1, le=25, description="After the last day to pay, for a payment to be posted")
    wait_for_enrollment: bool = Field(default=False, description="No return before the next enrollment period")


class BudgetRules(Section):
    eligibility: BudgetEligibility
    enrollment: BudgetEnrollment
    year: BudgetYear
    amount: BudgetAmount
    reviews: BudgetReviews
    offer: SettlementOffer | None = None
    termination: BudgetTermination

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.enrollment.opens and self.year.first_month is None:
            raise ValueError("an enrollment period needs `year.first_month`")
        if self.termination.wait_for_enrollment and not self.enrollment.opens:
            raise ValueError("`termination.wait_for_enrollment` needs an enrollment period")
        if self.amount.max_history_months < self.eligibility.history_months:
            raise ValueError("`amount.max_history_months` is less than `eligibility.history_months`")
        return self
