"""The shapes of charge that a tariff sheet can state. Charges with one label share a printed line."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints, field_validator

from citygate_schemas.fields import Name
from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.validation import form

Code = Annotated[
    str,
    StringConstraints(
        pattern=form(
            r"^[a-z][a-z0-9_]{0,59}$", "up to 60 small letters, digits and underscores, beginning with a letter"
        )
    ),
]
Figure = Annotated[Decimal, Field(gt=-(10**9), lt=10**9, decimal_places=10)]
Size = Annotated[Decimal, Field(ge=0, lt=10**9, decimal_places=10)]
Percent = Annotated[Decimal, Field(ge=0, lt=100, decimal_places=10)]
MonthDay = Annotated[str, StringConstraints(pattern=form(r"^[0-9]{2}-[0-9]{2}$", "a month and day, written as MM-DD"))]
Rates = Annotated[dict[str, list[Figure]], Field(description="By season, a rate for each block")]
Basis = Literal["service_days", "bill_date", "read_date"]


class Charge(Cited):
    label: Name = Field(description="The printed line")
    applies_by: Basis = Field(default="service_days", description="Which date picks the version or factor")
    when: dict[str, str] = Field(default={}, description="Only for accounts with these terms")


class FixedCharge(Charge):
    """A charge of a fixed amount a month, whatever the usage."""

    kind: Literal["fixed"]
    code: Code
    by: Code | None = Field(default=None, description="The term that picks among `amounts`")
    amount: Figure | None = None
    amounts: dict[str, Figure] = {}
    whole_month: bool = Field(default=False, description="A short period still carries the full amount")


class Block(Section):
    over: Size
    up_to: Size | None = None


class Waiver(Cited):
    when: dict[str, str] = Field(min_length=1)


class Component(Section):
    code: Code
    label: Name
    rates: Rates
    monthly_cap: Size | None = None
    waived: Waiver | None = None
    applies_by: Basis | None = Field(default=None, description="The charge's own, if left out")


class VolumetricCharge(Charge):
    """Rates per unit, by season and monthly block."""

    kind: Literal["volumetric"]
    blocks: list[Block] = Field(default=[Block(over=Decimal(0))], min_length=1, max_length=20)
    components: list[Component] = Field(min_length=1, max_length=50)
    subtotal: Rates = Field(default={}, description="As the sheet prints it; the components must add up to it")
    weather_normalized: bool = False

    @field_validator("blocks", mode="before", json_schema_input_type=list[Block] | list[Size])
    @classmethod
    def _from_limits(cls, blocks: Any) -> Any:
        """Expand a list of limits into blocks: `[45, 200]` gives three that meet at 45 and 200."""
        if isinstance(blocks, list) and all(isinstance(limit, str | int | Decimal) for limit in blocks):
            return [{"over": over, "up_to": up_to} for over, up_to in pairwise([0, *blocks, None])]
        return blocks


class DemandComponent(Section):
    code: Code
    label: Name
    annual: Figure


class DemandCharge(Charge):
    """A charge of `monthly` per unit of contract demand, shared among its components by their annual figures."""

    kind: Literal["demand"]
    per: Code = Field(description="The term that holds the contract demand")
    components: list[DemandComponent] = Field(min_length=1, max_length=50)
    annual: Size
    monthly: Size


class FactorCharge(Charge):
    """A charge per unit whose rate is a filed factor, such as the cost of gas."""

    kind: Literal["factor"]
    code: Code
    name: str = Field(default="", description="The rider's own name, when it is folded into another line")
    required: bool = Field(default=True, description="With no factor in force the bill waits; otherwise it is zero")
    applies_by: Basis = "bill_date"


class PercentCharge(Charge):
    """A share of the schedule's other printed lines."""

    kind: Literal["percent"]
    code: Code
    percent: Percent


class MonthlyMinimum(Charge):
    kind: Literal["monthly_minimum"]
    code: Code
    amounts: dict[str, Size] = Field(description="By season")
    against: list[Code] = Field(min_length=1, description="The components that count toward it")


class LoadFactorMinimum(Section):
    """A yearly minimum of (peak winter day x `peak_days` - the year's use) x the rates of the line `rates_of`."""

    peak_days: int = Field(gt=0, le=366)
    rates_of: Name


class YearlyMinimum(Charge):
    """The least that a customer pays in a contract year. It is tested on the anniversary; a part year is prorated."""

    kind: Literal["yearly_minimum"]
    code: Code
    amount: Size
    against: list[Code] = Field(min_length=1, description="The components that count toward it")
    or_if_greater: LoadFactorMinimum | None = None


class YearlyCredit(Charge):
    """An untaxed credit, given once a season on the first bill read after `season_starts` and by `season_ends`."""

    kind: Literal["yearly_credit"]
    code: Code
    amount: Size
    season_starts: MonthDay
    season_ends: MonthDay


class FuelInKind(Charge):
    """Gas kept from what is delivered for the customer. It is no dollar charge."""

    kind: Literal["fuel_in_kind"]
    percent: Percent


class ImbalanceCharge(Charge):
    """A charge per unit of each day's imbalance (gas used against gas nominated) beyond a tolerance."""

    kind: Literal["imbalance"]
    code: Code
    rate: Size
    tolerance_percent: Percent


class InterruptionPenalty(Charge):
    """A penalty per unit used above what was allowed on a day of interruption."""

    kind: Literal["interruption_penalty"]
    code: Code
    rate: Size
    firm: Code | None = Field(default=None, description="The term that holds the daily volume never interrupted")


class InterruptibleVolumes(Charge):
    """A rule that prices each day's use above the firm demand at another schedule's volumetric rates."""

    kind: Literal["interruptible"]
    above: Code = Field(description="The term that holds the firm demand")
    rates_of: str = Field(description="A schedule")


AnyCharge = Annotated[
    FixedCharge
    | VolumetricCharge
    | DemandCharge
    | FactorCharge
    | PercentCharge
    | MonthlyMinimum
    | YearlyMinimum
    | YearlyCredit
    | FuelInKind
    | ImbalanceCharge
    | InterruptionPenalty
    | InterruptibleVolumes,
    Field(discriminator="kind"),
]


def assumptions(label: str, group: Cited) -> list[str]:
    """What a bill says when it rests on this group of figures."""
    if group.source.startswith("assumed"):
        return [f"{label}: {group.source}"]
    return [f"{label}: assumed: {why}" for why in group.assumed.values()]
