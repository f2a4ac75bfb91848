"""Shares an amount among classes."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from citygate_schemas.errors import Conflict
from citygate_schemas.money import Money, apportion
from citygate_schemas.records.gas_cost_inputs import Allocator, normalized


def weights_in(shares: Sequence[Allocator], allocator: str, month: str, classes: Sequence[str]) -> dict[str, Decimal]:
    """The allocator's latest weights as of a month."""
    begun = [share for share in shares if normalized(share.allocator) == normalized(allocator) and share.month <= month]
    latest = max((share.month for share in begun), default="")
    weights = {share.customer_class: share.weight for share in begun if share.month == latest}
    if not any(weights.values()):
        raise Conflict(
            f"the allocator {allocator!r} has no weights for {month}; enter them, or name a class",
            code="allocator_unusable",
        )
    if strangers := sorted(weights.keys() - set(classes)):
        raise Conflict(
            f"the allocator {allocator!r} has a weight for {', '.join(strangers)}, which does not pay this",
            code="allocator_unusable",
        )
    return {name: weights[name] for name in classes if name in weights}


def allocate(amount: Money, weights: Mapping[str, Decimal]) -> dict[str, Money]:
    """Share an amount by weight, in cents that add up to it."""
    whole = sum(weights.values())
    return dict(zip(weights, apportion(amount, [amount * weight / whole for weight in weights.values()]), strict=True))
