"""Builds the API's answers from plans, quotes and projections."""

from collections.abc import Iterator
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from citygate_api import budget as contract
from citygate_budget.domain import billing, exits, reviews
from citygate_budget.domain.amounts import Quote
from citygate_budget.domain.calendar import month_name, month_number, month_text
from citygate_budget.domain.eligibility import may_return_on
from citygate_budget.domain.location import MonthCost
from citygate_budget.domain.plan import Plan
from citygate_budget.store.queries.locations import location_of, prices_of
from citygate_budget.store.queries.plans import standings_of
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, Money, dollars, round_half_up
from citygate_schemas.records.budget import Obstacle
from citygate_schemas.rules.budget import BudgetRules


def plan_summary(tx: Tx, plan: Plan) -> contract.BudgetPlanSummary:
    rules = tx.rules.budget
    worked_out = {
        "status": plan.status,
        "deferred_balance": plan.deferred,
        "first_month": month_text(plan.first_month),
        "last_month": month_text(plan.last_month(rules)) if rules else None,
        "may_return_on": may_return_on(plan, rules) if rules else None,
    }
    return contract.BudgetPlanSummary.model_validate(asdict(plan) | worked_out)


def plan_in_full(tx: Tx, plan: Plan) -> contract.BudgetPlan:
    """A plan with its last day to pay and a fresh projection, or else the reason that it has none."""
    pay_by, projection, problem = None, None, ""
    if plan.is_open and (rules := tx.rules.budget):
        pay_by = exits.last_day_to_pay(plan, standings_of(tx, [plan.account])[plan.account], rules)
        try:
            projection = _projection(tx, plan, rules)
        except Refusal as refusal:
            problem = refusal.cause
    fields = vars(plan_summary(tx, plan))
    if projection and projection.final_bill_on:
        fields["last_month"] = projection.months[-1].month
    return contract.BudgetPlan(**fields, pay_by=pay_by, projection=projection, projection_problem=problem)


def _projection(tx: Tx, plan: Plan, rules: BudgetRules) -> contract.BudgetProjection:
    location = location_of(tx, tx.account(plan.account), rules)
    if why := reviews.nothing_to_project(plan, location, rules):
        raise Refusal(why)
    projection = reviews.project(plan, location, prices_of(tx), rules)
    settlement, balance, months = projection.settlement(plan.amount), plan.deferred, []
    for month in projection.months:
        level = plan.amount if month.month > plan.billed_month else ZERO
        billed = settlement if month is projection.months[-1] else level
        balance += month.cost - billed
        dated = month._replace(month=month_number(month.end))  # a final bill may come a month early
        months.append(contract.ProjectedMonth(**_month(tx, dated), billed=billed, deferred_balance=balance))
    offer = None if projection.stops_on else billing.arrangement_offer(settlement, plan.amount, rules)
    return contract.BudgetProjection(
        settlement=settlement,
        miss=projection.miss(plan.amount, rules),
        large=reviews.is_large(projection, plan.amount, rules),
        final_bill_on=projection.stops_on,
        offer_expected=offer is not None,
        normal_weather=projection.normal_weather,
        trend=round_half_up(projection.trend, Decimal("0.001")),
        months=months,
    )


def _month(tx: Tx, month: MonthCost) -> dict[str, Any]:
    return month._asdict() | {"month": month_text(month.month), "unit": tx.rules.billing_unit}


def quote_with_working(
    tx: Tx, quote: Quote, filed_change: Money | None, reasons: list[Obstacle], rules: BudgetRules
) -> contract.BudgetQuote:
    return contract.BudgetQuote(
        amount=quote.amount,
        estimate=quote.estimate,
        filed_change=filed_change,
        transferred=quote.deferred,
        payments=quote.payments,
        first_month=month_text(quote.months[0].month),
        last_month=month_text(quote.months[-1].month),
        history_months=quote.history_months,
        rates_on=tx.today,
        months=[contract.EstimatedMonth(**_month(tx, month)) for month in quote.months],
        working=list(_working(tx, quote, filed_change, rules)),
        eligible=not reasons,
        reasons=reasons,
    )


def _working(tx: Tx, quote: Quote, filed_change: Money | None, rules: BudgetRules) -> Iterator[str]:
    first, last = month_name(quote.months[0].month), month_name(quote.months[-1].month)
    total = quote.estimate + quote.deferred
    yield f"Each month's use is its average over {quote.history_months} months of history at this location."
    yield f"At the rates of {tx.today}, the bills of {first} to {last} come to {dollars(quote.estimate)}."
    if quote.deferred:
        yield f"With a transferred balance of {dollars(quote.deferred)}, that is {dollars(total)}."
    yield (
        f"{dollars(total)} / {quote.payments} = {dollars(round_half_up(total / quote.payments))}, "
        f"rounded up to a multiple of {dollars(rules.amount.rounding_step)}: {dollars(quote.amount)} a month."
    )
    if filed_change and filed_change > 0:
        yield f"Rates already filed for later dates add {dollars(filed_change)}, which this amount leaves out."
    yield f"The bill of {last} settles the difference from actual charges."
