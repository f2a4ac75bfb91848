"""Why one bill differs from another: the earlier becomes the later a step at a time, and each step is priced."""

from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from citygate_tariff.bill import BillingInput
from citygate_tariff.pricing.price import price
from citygate_tariff.pricing.sharing import plan_for
from citygate_tariff.rate_book import RateBook


class Effects(NamedTuple):
    """A bill's change by cause, in unrounded dollars. Daily and yearly charges do not recur, and are left out."""

    days: Decimal
    rates: Decimal
    usage: Decimal
    weather: Decimal


def effects(old_book: RateBook, old: BillingInput, new_book: RateBook, new: BillingInput) -> Effects:
    """Split the change between two bills by cause: first the days, then rates, season and terms, then the usage."""
    old_plain, new_plain = (replace(period, weather=None, gas_days=(), years=(), credits=()) for period in (old, new))

    def cost(book: RateBook, period: BillingInput, usage: Decimal) -> Decimal:
        return price(book, replace(period, usage=usage)).unrounded

    def weather(book: RateBook, plain: BillingInput, period: BillingInput) -> Decimal:
        return price(book, replace(plain, weather=period.weather)).unrounded - price(book, plain).unrounded

    same_pace = old.usage * (new.end - new.start).days / (old.end - old.start).days
    # Fixed charges and block limits scale with the months, so the old period can stand in for one of another length.
    stretch = plan_for(new_book, new_plain).months / plan_for(old_book, old_plain).months
    before = cost(old_book, old_plain, old.usage)
    with_days = cost(old_book, old_plain, same_pace / stretch) * stretch
    with_rates = cost(new_book, new_plain, same_pace)
    after = cost(new_book, new_plain, new.usage)
    return Effects(
        days=with_days - before,
        rates=with_rates - with_days,
        usage=after - with_rates,
        weather=weather(new_book, new_plain, new) - weather(old_book, old_plain, old),
    )
