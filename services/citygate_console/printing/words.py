"""Periods, quantities and money as a customer reads them."""

from datetime import date
from decimal import Decimal

from citygate_schemas.money import dollars, plain, round_half_up
from citygate_schemas.written_dates import long_day, short_day


def period(start: date, end: date) -> str:
    return f"{short_day(start) if start.year == end.year else long_day(start)} to {long_day(end)}"


def days(count: int) -> str:
    return f"{count} {'day' if count == 1 else 'days'}"


def figure(value: Decimal, places: int = 3) -> str:
    return f"{plain(round_half_up(value, Decimal(10) ** -places)):,f}"


def money(amount: Decimal) -> str:
    return dollars(round_half_up(amount)).replace("-", "−")


def rate(price: Decimal) -> str:
    """A price, to six places at most and two at least."""
    shown = plain(round_half_up(price, Decimal("0.000001")))
    return money(shown) if shown == round(shown, 2) else f"{'−' if shown < 0 else ''}${abs(shown):,f}"
