"""Tries the utility's budget rules on households' past usage. Nothing is stored."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from citygate_api.endpoint import Routes
from citygate_api.roles import STAFF
from citygate_schemas.fields import Command, Day, Id, Name, Record
from citygate_schemas.money import Money
from citygate_schemas.units import Unit

_Short = Annotated[str, StringConstraints(max_length=200)]


class BacktestPeriod(Command):
    start: Day
    end: Day
    quantity: Decimal = Field(ge=0, lt=10**9, decimal_places=6)

    @model_validator(mode="after")
    def _is_a_billing_period(self) -> Self:
        if not 0 < (self.end - self.start).days <= 366:
            raise ValueError("a period must end after it starts, and within a year")
        return self


class BacktestHousehold(Command):
    name: Name
    unit: Unit
    periods: list[BacktestPeriod] = Field(min_length=1, max_length=120)


class BacktestOrder(Command):
    households: list[BacktestHousehold] = Field(min_length=1, max_length=100)
    schedule: Id
    terms: dict[_Short, _Short] = Field(default={}, max_length=50)
    rates_on: Day | None = Field(
        default=None, description="Every month is priced at this date's rates; today's, if none"
    )
    heat_content: Decimal | None = Field(default=None, ge=100, le=5000, description="Btu per cubic foot")


class BacktestYear(Record):
    household: str
    first_month: str
    last_month: str
    mid_year: bool = Field(description="The customer joined a plan year that was under way")
    amount: Money
    without_reviews: Money
    with_reviews: Money
    changes: int


class BacktestSummary(Record):
    """Settlements are net of the level payment that a twelve-payment plan expects. Medians are of their sizes."""

    plans: int
    households: int
    settlements: int = Field(description="Plans of one household that settle in the same month count once")
    median_without_reviews: Money
    median_with_reviews: Money
    mean_changes: Decimal
    most_changes: int


class Backtest(BacktestSummary):
    """Its own figures are of every plan, whichever month it started in."""

    whole_years: BacktestSummary | None = Field(description="Without the plans that started mid-year")
    left_out: list[str] = Field(description="The households with too little usage for any plan")
    years: list[BacktestYear]


_route = Routes("budget", "Budget plans")


@_route("POST", "/budget-backtests", STAFF)
def backtest_budget_rules(order: BacktestOrder) -> Backtest:
    """Replay a plan from each month that the households' usage allows, with and without reviews."""
