"""Tries the utility's budget rules on households' past usage. Nothing is stored."""

from datetime import date
from decimal import Decimal
from statistics import median

from citygate_api import budget as contract
from citygate_api.budget.backtests import Backtest, BacktestOrder, BacktestSummary, BacktestYear
from citygate_budget.domain.backtest import replay
from citygate_budget.domain.calendar import month_text
from citygate_budget.domain.usage import PeriodUse
from citygate_budget.store.queries.locations import budget_rules, prices_of
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.money import round_half_up
from citygate_schemas.units import convert

router = Router()


@router.serve(contract.backtest_budget_rules)
def backtest_budget_rules(call: Call, order: BacktestOrder) -> Backtest:
    if len({household.name for household in order.households}) < len(order.households):
        raise Refusal("two households have the same name; give each household once, under a name of its own")
    with call.read() as tx:
        rules, prices, rates_on = budget_rules(tx), prices_of(tx), order.rates_on or tx.today
    terms = Terms(start=date.min, schedule=order.schedule, values=order.terms)
    years = []
    for household in order.households:
        usage = [
            PeriodUse(
                period.start, period.end, convert(period.quantity, household.unit, prices.unit, order.heat_content)
            )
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
        raise Refusal(
            f"no household has {needed} months of usage, and then two or more up to a plan year's end",
            code="backtest_history_too_short",
        )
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
