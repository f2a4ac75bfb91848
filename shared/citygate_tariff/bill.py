"""What goes into pricing, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from citygate_schemas.messages.accounts import Terms
from citygate_schemas.money import Money
from citygate_schemas.units import Unit


@dataclass(slots=True)
class BillingInput:
    """Usage for [start, end). `rates_on` prices it with that date's rates; seasons still follow its own dates."""

    start: date
    end: date
    usage: Decimal
    unit: Unit
    terms: Sequence[Terms]
    bill_date: date | None = None
    rates_on: date | None = None
    jurisdiction: str = ""
    service_class: str = "residential"


@dataclass(slots=True)
class PricedLine:
    label: str
    amount: Money
    components: dict[str, Money]


@dataclass(slots=True)
class PricedBill:
    """`unrounded` is the sum before any rounding. `assumed` names the assumed figures that the bill rests on."""

    lines: list[PricedLine]
    total: Money
    unrounded: Decimal
    assumed: list[str]
