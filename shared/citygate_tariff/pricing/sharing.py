"""Shares compiled plans among periods that price alike, in bounded memory."""

from bisect import bisect_right
from datetime import date
from itertools import pairwise

from citygate_tariff.bill import BillingInput
from citygate_tariff.pricing.plan import PricingPlan
from citygate_tariff.pricing.segments import days_in
from citygate_tariff.rate_book import RateBook

MAX_PERIODS = 8192
MAX_PLANS = 1024


def plan_for(book: RateBook, period: BillingInput) -> PricingPlan:
    terms = period.terms
    if len(terms) == 1:
        agreed: object = (terms[0].schedule, *terms[0].values.items())
    else:
        agreed = tuple((max(each.start, period.start), each.schedule, *each.values.items()) for each in terms)
    facts = (
        period.unit,
        period.heat_content,
        period.jurisdiction,
        period.service_class,
        period.weather is None,
        not period.gas_days,
    )
    key = (period.start, period.end, period.rates_on, period.bill_date, agreed, facts)
    plan: PricingPlan | None = book.plans.get(key)
    if plan is None:
        if len(book.plans) >= MAX_PERIODS or len(book.shapes) >= MAX_PLANS:
            book.plans.clear()
        if len(book.shapes) >= MAX_PLANS:
            book.shapes.clear()
        shape = (facts, *_shape(book, period))
        plan = book.plans[key] = book.shapes[shape] = book.shapes.get(shape) or PricingPlan(book, period)
    return plan


def _shape(book: RateBook, period: BillingInput) -> list[object]:
    """A period less its dates: how many days it has of each season, set of terms and era between changes of rates."""
    days_in(period)
    start, end, changes, seasons = period.start, period.end, book.change_dates, book.season_starts

    def era(day: date) -> int:
        return bisect_right(changes, period.rates_on or day)

    cuts = {date(year, *first) for year in range(start.year, end.year + 1) for first in seasons}
    cuts.update(terms.start for terms in period.terms)
    cuts.update(changes[era(start) : era(end)])
    shape: list[object] = [era(end), era(period.bill_date or end)]
    for first, last in pairwise([start, *sorted(day for day in cuts if start < day < end), end]):
        terms = next((terms for terms in reversed(period.terms) if terms.start <= first), period.terms[0])
        season = bisect_right(seasons, (first.month, first.day))
        shape.append(((last - first).days, era(first), season, terms.schedule, *terms.values.items()))
    return shape
