"""Tries the utility's budget rules on households' past usage. Nothing is stored."""

from datetime import date
from decimal import Decimal
from statistics import median
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from citygate_budget.domain.backtest import replay
from citygate_budget.domain.calendar import month_text
from citygate_budget.domain.usage import Used
from citygate_budget.locations import budget_rules, prices_of
from citygate_runtime.auth import STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Routes
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Command, Day, Id, Name, Record
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.money import Money, round_half_up
from citygate_schemas.units import Unit, convert

routes = Routes("Budget plans")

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


@routes.post("/budget-backtests", STAFF)
def backtest_budget_rules(call: Call, order: BacktestOrder) -> Backtest:
    """Replay a plan from each month that the households' usage allows, with and without reviews."""
    if len({household.name for household in order.households}) < len(order.households):
        raise Refusal("two households have the same name; give each household once, under a name of its own")
    with call.read() as tx:
        rules, prices, rates_on = budget_rules(tx), prices_of(tx), order.rates_on or tx.today
    terms = Terms(start=date.min, schedule=order.schedule, values=order.terms)
    years = []
    for household in order.households:
        usage = [
            Used(period.start, period.end, convert(period.quantity, household.unit, prices.unit, order.heat_content))
            for period in sorted(household.periods, key=lambda period: period.start)
        ]
        years += [
            BacktestYear(
                household=household.name,
                first_month=month_text(year.first_month),
                last_month=month_text(year.last_month),
                mid_year=year.mid_year,
                amount=year.amount,
                without_reviews=year.miss_without_reviews,
                with_reviews=year.miss_with_reviews,
                changes=year.changes,
            )
            for year in replay(usage, terms, rates_on, prices, rules)
        ]
    if not years:
        needed = rules.eligibility.history_months
        raise Refusal(f"no household has {needed} months of usage, and then two or more up to a plan year's end")
    whole, replayed = [year for year in years if not year.mid_year], {year.household for year in years}
    return Backtest(
        **vars(_summary(years)),
        whole_years=_summary(whole) if whole else None,
        left_out=[household.name for household in order.households if household.name not in replayed],
        years=years,
    )


def _summary(years: list[BacktestYear]) -> BacktestSummary:
    return BacktestSummary(
        plans=len(years),
        households=len({year.household for year in years}),
        settlements=len({(year.household, year.last_month) for year in years}),
        median_without_reviews=round_half_up(median(abs(year.without_reviews) for year in years)),
        median_with_reviews=round_half_up(median(abs(year.with_reviews) for year in years)),
        mean_changes=round_half_up(Decimal(sum(year.changes for year in years)) / len(years)),
        most_changes=max(year.changes for year in years),
    )
