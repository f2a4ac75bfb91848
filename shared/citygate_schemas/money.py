"""Exact arithmetic on dollars, and the one rounding policy: half up, away from zero."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from typing import TypeAlias

Money: TypeAlias = Decimal

CENT = Decimal("0.01")
ZERO = Decimal("0.00")


def round_half_up(value: Decimal, to: Decimal = CENT) -> Decimal:
    """Round to the places of `to`. The result is never a negative zero."""
    return value.quantize(to, ROUND_HALF_UP) + 0


def round_up(value: Decimal, to: Decimal) -> Money:
    """The next multiple of `to`; a whole multiple stays."""
    return round_half_up((value / to).to_integral_value(ROUND_CEILING) * to)


def apportion(total: Money, parts: Sequence[Decimal]) -> list[Money]:
    """Round each part to the cent so that they add up to `total`. Odd cents go where rounding took most."""
    rounded = [round_half_up(part) for part in parts]
    odd = int((total - sum(rounded)) / CENT)
    if odd:
        step = CENT if odd > 0 else -CENT
        order = sorted(range(len(parts)), key=lambda i: parts[i] - rounded[i], reverse=odd > 0)
        for turn in range(abs(odd)):
            rounded[order[turn % len(order)]] += step
    return rounded


def plain(value: Decimal) -> Decimal:
    """The same number with no trailing zeros, and no exponent on a whole number."""
    return Decimal(format(value.normalize() + 0, "f"))


def dollars(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,.2f}"
