"""One version of one rate schedule, as its YAML file states it."""

from datetime import date
from decimal import Decimal
from typing import Literal, TypeVar

from pydantic import Field

from citygate_schemas.fields import Day, Id, Name
from citygate_schemas.messages.accounts import ServiceClass
from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.units import Unit
from citygate_tariff.charges import (
    AnyCharge,
    Charge,
    Code,
    DemandCharge,
    FixedCharge,
    FuelInKind,
    ImbalanceCharge,
    InterruptibleVolumes,
    InterruptionPenalty,
    MonthDay,
    Percent,
    Rates,
    Size,
)

C = TypeVar("C", bound=Charge)

ALL_YEAR = "all"


class MonthRule(Cited):
    """How days count as months: `min_days` to `max_days` is one month, and any other length is days / `days`."""

    min_days: int = Field(gt=0, le=366)
    max_days: int = Field(gt=0, le=366)
    days: int = Field(gt=0, le=366)

    def months_in(self, days: int) -> Decimal:
        return Decimal(1) if self.min_days <= days <= self.max_days else Decimal(days) / self.days


class Term(Section):
    """Something agreed with each customer. With no `default`, it must be given unless it is `optional`."""

    label: Name
    kind: Literal["choice", "number", "date"] = "choice"
    choices: list[str] = []
    default: str | None = None
    optional: bool = False


class WeatherRule(Cited):
    """The bounds of weather normalization: off below `min_degree_days`, and a change of `max_percent` at most."""

    min_degree_days: Size = Field(gt=0)
    max_percent: Percent


class AnnualUse(Section):
    at_least: Size | None = None
    above: Size | None = None
    at_most: Size | None = None
    below: Size | None = None
    grace_from: Size | None = Field(default=None, description="From here up, a customer may stay one year")
    per_mile: Size | None = Field(default=None, description="Added to the floor for each of `pipeline_miles`")
    unless: dict[str, str] = Field(default={}, description="Terms that excuse an account from this test")


class LoadFactor(Section):
    """Average daily use over `years`, as a percentage of the peak winter day."""

    at_least: Percent
    grace_from: Percent | None = None
    years: int = Field(default=1, ge=1, le=5)


class Eligibility(Cited):
    classes: list[ServiceClass] = Field(default=[], description="Empty for all")
    annual_use: AnnualUse | None = None
    load_factor: LoadFactor | None = None
    winter_months: list[int] = Field(default=[11, 12, 1, 2, 3], description="In which a peak winter day can fall")
    instead: list[str] = Field(default=[], description="The schedules to try for a customer who no longer qualifies")


class Version(Section):
    """A rate schedule from a date. Once it has priced a bill it never changes: a higher `revision` corrects it."""

    schedule: Id
    name: Name
    effective: Day
    until: Day | None = Field(default=None, description="The first day it no longer holds; else until the next version")
    revision: int = Field(default=1, ge=1, le=999)
    unit: Unit
    month: MonthRule
    seasons: dict[str, MonthDay] = Field(
        default={ALL_YEAR: "01-01"}, min_length=1, max_length=12, description="Each season's first day, as MM-DD"
    )
    terms: dict[Code, Term] = {}
    weather: WeatherRule | None = None
    charges: list[AnyCharge] = Field(min_length=1, max_length=100)
    total_rate: Rates = Field(
        default={}, description="As the sheet prints it; the volumetric charges must add up to it"
    )
    eligibility: Eligibility | None = None

    @property
    def title(self) -> str:
        return f"{self.schedule} {self.effective}" + (f" revision {self.revision}" if self.revision > 1 else "")

    @property
    def all_terms(self) -> dict[str, Term]:
        """The declared terms, and those that a charge's `by` or `per` implies."""
        implied = {}
        for charge in self.charges:
            if isinstance(charge, FixedCharge) and charge.by:
                implied[charge.by] = Term(label=charge.label, choices=list(charge.amounts))
            elif isinstance(charge, DemandCharge):
                implied[charge.per] = Term(label=charge.label, kind="number")
        return implied | self.terms

    @property
    def has_daily_rules(self) -> bool:
        daily = (FuelInKind, ImbalanceCharge, InterruptibleVolumes, InterruptionPenalty)
        return any(isinstance(charge, daily) for charge in self.charges)

    def charges_of(self, shape: type[C]) -> list[C]:
        return [charge for charge in self.charges if isinstance(charge, shape)]

    def season_on(self, day: date) -> str:
        starts = sorted(self.seasons, key=self.seasons.__getitem__)
        today = day.isoformat()[5:]
        return next((season for season in reversed(starts) if self.seasons[season] <= today), starts[-1])
