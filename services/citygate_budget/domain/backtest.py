"""Replays a household's real usage through the plan's own rules, with and without reviews."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from statistics import median_low

from citygate_budget.domain import amounts, calendar, reviews
from citygate_budget.domain.location import AccountLocation, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.domain.usage import PeriodUse, consecutive_months
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import add_months
from citygate_schemas.rules.budget import BudgetRules


@dataclass(frozen=True)
class ReplayedYear:
    """One replayed plan year. A miss is the settlement less what a perfect estimate would have left to pay."""

    first_month: int
    last_month: int
    mid_year: bool
    amount: Money
    miss_without_reviews: Money
    miss_with_reviews: Money
    changes: int


def replay(
    usage: Sequence[PeriodUse], terms: Terms, rates_on: date, prices: Prices, rules: BudgetRules
) -> Iterator[ReplayedYear]:
    """A plan from each month that one could start in, if there is enough history before it and usage to its settlement.

    No step sees usage from after its own date.
    """
    read_day = min(median_low(used.end.day for used in usage), 28)
    account = Account(
        account="",
        customer="",
        name="",
        premises="",
        cycle=read_day,
        start=add_months(usage[0].start, -1),
        terms=[terms],
    )
    by_month: dict[int, list[PeriodUse]] = {}
    for used in usage:
        by_month.setdefault(calendar.billing_month(used.end, read_day), []).append(used)

    def as_of(month: int) -> AccountLocation:
        known = (by_month.get(past, []) for past in range(month - rules.amount.max_history_months, month))
        return AccountLocation(account, [used for periods in known for used in periods], account.start)

    def actual(month: int) -> Money:
        used = sum((period.quantity for period in by_month[month]), ZERO)
        return prices.costs(as_of(month), range(month, month + 1), lambda _: used, rates_on)[0].cost

    review_months = {_first_bill_from(day, read_day) for day in rules.reviews.dates}
    for first in sorted(by_month):
        last = calendar.settlement_month(first, rules.year)
        year = range(first, last + 1)
        mid_year = rules.year.first_month is not None and calendar.settlement_month(first - 1, rules.year) == last
        if mid_year and rules.enrollment.opens and not rules.enrollment.new_customers:
            continue
        if first == last or not all(month in by_month for month in year):
            continue
        if consecutive_months(as_of(first).history) < rules.eligibility.history_months:
            continue
        quoted = amounts.quote(as_of(first), first, last, ZERO, rates_on, prices, rules)
        plan = _new_plan(account, first, quoted.amount)
        for month in year:
            if month % 12 in review_months:
                projection = reviews.project(plan, as_of(month), prices, rules, rates_on)
                amount = reviews.reviewed_amount(plan, projection, rules)
                plan = replace(plan, amount=amount, changes=plan.changes + (amount != plan.amount))
            paid = plan.amount if month - first < quoted.payments else ZERO
            plan = replace(plan, billed_month=month, deferred=plan.deferred + actual(month) - paid)
        unreviewed = sum(map(actual, year), ZERO) - quoted.amount * quoted.payments
        yield ReplayedYear(first, last, mid_year, quoted.amount, unreviewed, plan.deferred, plan.changes)


def _first_bill_from(month_day: str, read_day: int) -> int:
    """The month of the year, January as 0, of the first bill that a review on this MM-DD reaches."""
    month, day = map(int, month_day.split("-"))
    return (month - 1 + (day > read_day)) % 12


def _new_plan(account: Account, first: int, amount: Money) -> Plan:
    return Plan(
        account=account.account,
        customer=account.customer,
        enrolled_on=account.start,
        signed_by="",
        credit_choice="carry",
        read_day=account.cycle or 1,
        amount=amount,
        first_month=first,
        billed_month=first - 1,
        billed_through=account.start,
        first_billed_on=calendar.read_date(first, account.cycle or 1),
    )
