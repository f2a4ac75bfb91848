"""The budget amount: at enrollment, on joining mid-year, and for each new year (ENSTAR §705e(4) and (6))."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from citygate_budget.domain.calendar import first_month_with_room, month_name, payments_left
from citygate_budget.domain.location import AccountLocation, MonthCost, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.domain.usage import MonthlyUse, PeriodUse, monthly_use
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.money import ZERO, Money, round_up
from citygate_schemas.rules.budget import BudgetRules


@dataclass(slots=True)
class Quote:
    months: list[MonthCost]
    history_months: int
    estimate: Money
    deferred: Money
    payments: int
    amount: Money


def level_amount(to_collect: Money, payments: int, rules: BudgetRules) -> Money:
    """The equal payment, rounded up to the rules' step (ENSTAR §705e(4)(a)(iii))."""
    return round_up(max(to_collect, ZERO) / payments, to=rules.amount.rounding_step)


def no_level_bill_left(last: int) -> str:
    return (
        f"only one month is left in the plan year: the bill of {month_name(last)} is the settlement, "
        "so there is no month for a level payment"
    )


def usual_use(history: Sequence[PeriodUse], location: AccountLocation) -> MonthlyUse:
    use = monthly_use(history, location.read_day)
    if not use.is_whole_year:
        raise Conflict(
            f"the usage history of premises {location.account.premises} does not cover every month",
            code="usage_history_incomplete",
        )
    return use


def quote(
    location: AccountLocation,
    first: int,
    last: int,
    deferred: Money,
    today: date,
    prices: Prices,
    rules: BudgetRules,
    prepaid: int = 0,
) -> Quote:
    """Each month's usual use at today's rates, plus any deferred balance, in equal payments (§705e(4)(a), (6)(c)).

    The first `prepaid` months have had their payment already.
    """
    if first + prepaid >= last:
        raise Conflict(no_level_bill_left(last), code="no_level_bill_left")
    use = usual_use(location.history, location)
    months = prices.costs(location, range(first, last + 1), use.usual, rates_on=today)
    estimate = sum((month.cost for month in months), ZERO)
    payments = payments_left(first + prepaid, last, rules.year)
    amount = level_amount(estimate + deferred, payments, rules)
    return Quote(months, use.months_seen, estimate, deferred, payments, amount)


def filed_change(quoted: Quote, location: AccountLocation, prices: Prices) -> Money | None:
    """How much more the quote's months cost at the rates filed for their own dates. None if those cannot price one."""
    months = range(quoted.months[0].month, quoted.months[-1].month + 1)
    try:
        filed = prices.costs(location, months, usual_use(location.history, location).usual, rates_on=None)
    except Refusal:
        return None
    return sum((month.cost for month in filed), ZERO) - quoted.estimate


def requote(plan: Plan, location: AccountLocation, today: date, prices: Prices, rules: BudgetRules) -> Quote:
    """A quote for what is left of a plan's year."""
    first, last = plan.next_month, plan.last_month(rules)
    return quote(location, first, last, plan.deferred, today, prices, rules, prepaid=plan.billed_month + 1 - first)


def next_year(plan: Plan, rules: BudgetRules) -> Plan:
    """The plan renewed after a settlement (§705e(3)). Its amount is still to be worked out again (§705e(4)(d))."""
    first = first_month_with_room(plan.billed_month + 1, rules.year)
    return replace(plan.without_projection(), first_month=first, billed_month=first - 1, changes=0, held=False)
