"""The one rounding of a printed line, and the sharing of its cents among its components."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from operator import sub

from citygate_schemas.money import CENT, ZERO, Money, apportion

# Sharing by days leaves repeating decimals; this removes their last-digit noise before a half cent is judged.
NOISE = Decimal("1e-12")
LESS_A_CENT = -CENT

quantize = Context(rounding=ROUND_HALF_UP).quantize


def to_cents(exact: Decimal) -> Money:
    return quantize(quantize(exact, NOISE), CENT) or ZERO


def shares_of(amount: Money, codes: Sequence[str], parts: Sequence[Decimal]) -> dict[str, Money]:
    """Share a line's amount among its codes as `apportion` does, but faster with no odd cent or only one."""
    shares = {}
    odd = amount
    for code, part in zip(codes, parts):  # noqa: B905
        share = shares[code] = quantize(part, CENT) or ZERO
        odd -= share
    if not odd:
        return shares
    lost = list(map(sub, parts, shares.values()))
    if odd == CENT:
        shares[codes[lost.index(max(lost))]] += odd
    elif odd == LESS_A_CENT:
        shares[codes[lost.index(min(lost))]] += odd
    else:
        shares.update(zip(codes, apportion(amount, parts), strict=True))
    return shares
