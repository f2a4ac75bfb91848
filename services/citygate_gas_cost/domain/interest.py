"""Interest and carrying charges on a deferred balance."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from citygate_gas_cost.domain.months import last_day
from citygate_schemas.money import Money, round_half_up
from citygate_schemas.rules.gas_cost import InterestRules

_FERC_PLACES = Decimal("0.0001")
# A twelfth is a repeating decimal; this removes its last-digit noise before a half cent is judged.
_NOISE = Decimal("1e-9")


def published_percent(rules: InterestRules, month: str) -> Decimal | None:
    return next((rate.percent for rate in rules.published if rate.first_month <= month <= rate.last_month), None)


def monthly_factor(percent: Decimal, month: str, rules: InterestRules) -> Decimal:
    if rules.monthly_factor == "days":
        return round_half_up(percent / 100 * last_day(month).day / 365, _FERC_PLACES)
    return percent / 1200


def part_of_month(paid_on: date | None, rules: InterestRules) -> tuple[int, int]:
    """The fraction of its month for which an amount bears interest. With a date, that is the days after it."""
    if paid_on:
        days = last_day(f"{paid_on:%Y-%m}").day
        return days - paid_on.day, days
    return (1, 2) if rules.base == "average" else (0, 1)


def interest_base(
    opening: Money, quarter_interest: Money, activity: Iterable[tuple[Money, date | None]], rules: InterestRules
) -> Decimal:
    """The balance that bears a month's interest.

    `quarter_interest` was accrued earlier in the calendar quarter; under quarterly compounding it bears none yet
    (18 CFR 154.501(d)).
    """
    base = opening - quarter_interest if rules.compounding == "quarterly" else opening
    for amount, paid_on in activity:
        part, whole = part_of_month(paid_on, rules)
        base += amount * part / whole
    return base


def interest_on(base: Decimal, factor: Decimal) -> Money:
    return round_half_up((base * factor).quantize(_NOISE))
