"""The parts of a compiled plan. A slot holds one component of a line, or the sum that a cap or minimum tests."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from citygate_schemas.money import ZERO
from citygate_tariff.pricing.bands import Band, Measure
from citygate_tariff.pricing.segments import ChargeItem

Row = list[tuple[Decimal, Decimal]]


class Curve(NamedTuple):
    """Price as a function of volume: every slot's base and slope, for each stretch between `knots`."""

    measure: Measure
    knots: list[Decimal]
    rows: list[Row]


class LineLayout(NamedTuple):
    """A line of the bill, and the slots that hold its components."""

    label: str
    codes: tuple[str, ...]
    slots: slice
    only_if_due: bool


@dataclass(slots=True)
class Limit:
    """A monthly cap or minimum, tested once on the whole period. The slot `probe` sums the bands that count."""

    item: ChargeItem
    amount: Decimal = ZERO
    bands: list[Band] = field(default_factory=list)
    slots: list[int] = field(default_factory=list)
    probe: int = 0
