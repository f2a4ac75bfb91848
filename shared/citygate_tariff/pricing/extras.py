"""What one bill has beyond its plan: adjusted volumes, charges of its own, and remarks."""

from dataclasses import dataclass, field
from decimal import Decimal

from citygate_schemas.money import plain, round_half_up
from citygate_tariff.bill import Step
from citygate_tariff.pricing.bands import Measure

_SHOWN = Decimal("0.001")


@dataclass(slots=True)
class Extras:
    """The volumes, steps and remarks that one bill has beyond its plan. `credits` are steps that are not taxed."""

    volumes: dict[Measure, Decimal]
    steps: list[Step] = field(default_factory=list)
    credits: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def shown(quantity: Decimal) -> str:
    """A volume as a remark prints it."""
    return f"{plain(round_half_up(quantity, _SHOWN)):,}"
