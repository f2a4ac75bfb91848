"""Where a plan is heading, and the review that corrects its course (ENSTAR §705e(4)(c))."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from citygate_budget.domain.amounts import level_amount, usual_use
from citygate_budget.domain.calendar import billing_month, payments_left, read_date
from citygate_budget.domain.location import AccountLocation, MonthCost, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.domain.usage import MonthlyUse, PeriodUse, at_normal_weather, monthly_use
from citygate_schemas.money import ZERO, Money
from citygate_schemas.rules.budget import BudgetRules

# This year's use is weighed against the history as if the history were this share of a year's use.
_HISTORY_WEIGHT = Decimal("0.5")
# With one level bill left, a change would only move the settlement a month earlier.
_FEWEST_LEVEL_BILLS = 2


@dataclass(slots=True)
class Projection:
    """The rest of a plan year, if the budget amount stays as it is."""

    months: list[MonthCost]
    normal_weather: bool
    trend: Decimal
    to_collect: Money
    prepaid: int = 0  # the first months, if a mover's old address has billed their budget amount
    stops_on: date | None = None  # if a final bill settles the plan before the year does

    @property
    def level_bills(self) -> int:
        return len(self.months) - self.prepaid - 1

    def settlement(self, amount: Money) -> Money:
        return self.to_collect - amount * self.level_bills

    def payments(self, rules: BudgetRules) -> int:
        return payments_left(self.months[self.prepaid].month, self.months[-1].month, rules.year)

    def miss(self, amount: Money, rules: BudgetRules) -> Money:
        """How far the settlement is from a perfect estimate's: nothing for ENSTAR, one more payment for Utah."""
        return self.to_collect - amount * self.payments(rules)


def stop_within_year(plan: Plan, location: AccountLocation, rules: BudgetRules) -> date | None:
    end = location.account.end
    if end is None:
        return None
    return end if end <= read_date(max(plan.billed_month + 1, plan.last_month(rules)), location.read_day) else None


def nothing_to_project(plan: Plan, location: AccountLocation, rules: BudgetRules) -> str | None:
    """Why the plan has no settlement ahead of it at this address, if it has none."""
    if (end := stop_within_year(plan, location, rules)) is None:
        return None
    if moved_to := location.account.moved_to:
        return f"service moves to account {moved_to} on {end}, and the final bill says whether the plan follows"
    if end <= read_date(plan.next_month - 1, location.read_day):
        return f"service stops on {end}, before the plan's next month begins"
    return None


def project(
    plan: Plan, location: AccountLocation, prices: Prices, rules: BudgetRules, rates_on: date | None = None
) -> Projection:
    """Project the rest of a plan year, at normal weather if known, this year's trend, and the rates already filed."""
    normal = at_normal_weather(location.history, location.normals)
    use, trend = _use_and_trend(normal or location.history, plan, location)
    first_due = plan.billed_month + 1
    months = range(plan.next_month, max(first_due, plan.last_month(rules)) + 1)
    stops_on = stop_within_year(plan, location, rules)
    costs = prices.costs(location, months, lambda month: use.usual(month) * trend, rates_on, stops_on)
    to_collect = plan.deferred + sum((month.cost for month in costs), ZERO)
    prepaid = min(first_due - months.start, len(costs) - 1)
    return Projection(costs, normal is not None, trend, to_collect, prepaid, stops_on)


def _use_and_trend(history: Sequence[PeriodUse], plan: Plan, location: AccountLocation) -> tuple[MonthlyUse, Decimal]:
    """The use of earlier years, and how this year has run against it. More of a year counts for more."""
    earlier = len(history)
    while earlier and billing_month(history[earlier - 1].end, plan.read_day) >= plan.first_month:
        earlier -= 1
    before = monthly_use(history[:earlier], plan.read_day)
    if not before.is_whole_year:
        return usual_use(history, location), Decimal(1)
    if earlier == len(history):
        return before, Decimal(1)
    so_far = monthly_use(history[earlier:], plan.read_day)
    usual = [before.usual(month) for month in range(12)]
    expected = sum((use * months for use, months in zip(usual, so_far.months, strict=True)), ZERO)
    weight = sum(usual) * _HISTORY_WEIGHT
    return before, (sum(so_far.used) + weight) / (expected + weight) if weight else Decimal(1)


def reviewed_amount(plan: Plan, projection: Projection, rules: BudgetRules) -> Money:
    """The amount that brings the projected miss to nothing, within the rules' limits; or the same amount."""
    limits = rules.reviews
    if plan.held or plan.changes >= limits.max_changes or projection.level_bills < _FEWEST_LEVEL_BILLS:
        return plan.amount
    if projection.stops_on:
        return plan.amount
    if abs(projection.miss(plan.amount, rules)) <= plan.amount * limits.tolerance_percent / 100:
        return plan.amount
    wanted = level_amount(projection.to_collect, projection.payments(rules), rules)
    if not plan.amount:
        return wanted
    step = rules.amount.rounding_step
    most = plan.amount * limits.max_change_percent / 100 // step * step
    return max(plan.amount - most, min(wanted, plan.amount + most))


def is_large(projection: Projection, amount: Money, rules: BudgetRules) -> bool:
    return abs(projection.miss(amount, rules)) > amount * rules.reviews.large_percent / 100


def with_projection(plan: Plan, projection: Projection, today: date, rules: BudgetRules) -> Plan:
    large_miss = abs(projection.miss(plan.amount, rules)) if is_large(projection, plan.amount, rules) else None
    settlement = projection.settlement(plan.amount)
    return replace(plan, projected_on=today, projected_settlement=settlement, large_miss=large_miss)
