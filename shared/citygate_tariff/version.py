"""One version of one rate schedule, as its YAML file states it."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.units import Unit

ALL_YEAR = "all"


class MonthRule(Cited):
    """A period of `min_days` to `max_days` is one month. Any other is days / `days` of a month."""

    min_days: int
    max_days: int
    days: int = Field(gt=0)


class Term(Section):
    label: str
    choices: list[str] = []
    default: str | None = None


class Component(Section):
    code: str
    label: str
    rates: dict[str, list[Decimal]] = Field(description="By season, a rate for each block")
    monthly_cap: Decimal | None = None


class FixedCharge(Cited):
    kind: Literal["fixed"]
    code: str
    label: str
    by: str | None = Field(default=None, description="The term that picks among `amounts`")
    amount: Decimal | None = None
    amounts: dict[str, Decimal] = {}


class VolumetricCharge(Cited):
    kind: Literal["volumetric"]
    label: str
    blocks: list[Decimal] = Field(default=[], description="Where each block but the last ends, per month")
    components: list[Component]


class FactorCharge(Cited):
    """Priced by the filed factor in force on the bill date."""

    kind: Literal["factor"]
    code: str
    label: str
    name: str = ""
    required: bool = True


class PercentCharge(Cited):
    """A share of the printed lines above it."""

    kind: Literal["percent"]
    code: str
    label: str
    percent: Decimal


Charge = Annotated[FixedCharge | VolumetricCharge | FactorCharge | PercentCharge, Field(discriminator="kind")]


class Version(Section):
    schedule: str
    name: str
    effective: date
    unit: Unit
    month: MonthRule
    seasons: dict[str, str] = Field(default={ALL_YEAR: "01-01"}, description="Each season's first day, as MM-DD")
    terms: dict[str, Term] = {}
    charges: list[Charge]

    @model_validator(mode="after")
    def _every_block_has_a_rate(self) -> Self:
        for charge in self.charges:
            for component in charge.components if isinstance(charge, VolumetricCharge) else ():
                for season in self.seasons:
                    if len(component.rates.get(season, ())) != len(charge.blocks) + 1:  # type: ignore[union-attr]
                        raise ValueError(f"{component.label} needs a {season} rate for each block")
        return self

    def season_on(self, day: date) -> str:
        starts = sorted(self.seasons, key=self.seasons.__getitem__)
        return next((s for s in reversed(starts) if self.seasons[s] <= f"{day:%m-%d}"), starts[-1])
