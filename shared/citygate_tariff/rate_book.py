"""All of a utility's tariff versions, filed factors and taxes."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from pydantic import Field

from citygate_schemas.errors import Missing
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.rules.base import Cited, Section
from citygate_tariff.taxes import Jurisdiction, Tax
from citygate_tariff.version import Version


class NoRate(Missing):
    """No version or factor covers a date. The usage waits until one does."""

    code = "no_rate"

    def __init__(self, cause: str) -> None:
        super().__init__("rates", cause)


class MakeUpRule(Cited):
    """The limit on back-billing: service older than `limit_months` cannot be billed for the first time, or for more."""

    limit_months: int = Field(gt=0, le=120)
    late_after_days: int = Field(ge=0, le=366, description="A first bill later than this after its read is a make-up")


class RatingRules(Section):
    make_up: MakeUpRule | None = None


class RateBook(Section):
    versions: list[Version] = []
    factors: list[Factor] = []
    jurisdictions: dict[str, Jurisdiction] = {}
    rules: RatingRules = RatingRules()

    @cached_property
    def plans(self) -> dict[Any, Any]:
        """Pricing's compiled plans, by period. A book never changes, so they never go stale."""
        return {}

    @cached_property
    def shapes(self) -> dict[Any, Any]:
        """The same plans, by the shape of the periods that share each."""
        return {}

    @cached_property
    def change_dates(self) -> list[date]:
        """Every day on which a version, factor or tax begins or ends."""
        taxes = [tax for place in self.jurisdictions.values() for tax in place.taxes]
        dated: list[Version | Factor | Tax] = [*self.versions, *self.factors, *taxes]
        return sorted({day for each in dated for day in (each.effective, each.until) if day})

    @cached_property
    def season_starts(self) -> list[tuple[int, int]]:
        """The month and day on which any schedule changes season."""
        firsts = {first for version in self.versions if len(version.seasons) > 1 for first in version.seasons.values()}
        return sorted((int(first[:2]), int(first[3:])) for first in firsts)

    @cached_property
    def accepted_terms(self) -> set[object]:
        """What `check_terms` has passed, so that a large import checks each combination once."""
        return set()

    @cached_property
    def timelines(self) -> dict[str, list[Version]]:
        """Each schedule's versions, oldest first, less those that a higher revision has corrected."""
        dated: dict[str, dict[date, Version]] = {}
        for version in sorted(self.versions, key=lambda v: (v.schedule, v.effective, v.revision)):
            dated.setdefault(version.schedule, {})[version.effective] = version
        return {schedule: list(versions.values()) for schedule, versions in dated.items()}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the book, with nothing cached."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**{**fields, **(update or {})})

    def with_versions(self, versions: Iterable[Version]) -> Self:
        """A copy with these versions added, each in place of any with the same schedule, date and revision."""
        merged = {version.title: version for version in (*self.versions, *versions)}
        return self.model_copy(update={"versions": list(merged.values())})

    @property
    def schedules(self) -> list[str]:
        return list(self.timelines)

    def canonical_schedule(self, schedule: str) -> str:
        """A schedule as the tariff spells it, whatever its case. An unknown one stays as it is."""
        if schedule in self.timelines:
            return schedule
        return next((known for known in self.timelines if known.casefold() == schedule.casefold()), schedule)

    def timeline(self, schedule: str) -> list[Version]:
        if schedule not in self.timelines:
            raise NoRate(f"there is no schedule {schedule!r}; the schedules are {', '.join(self.schedules)}")
        return self.timelines[schedule]

    def nearest_version(self, schedule: str, day: date) -> Version:
        """The last version to begin by that day, or else the first."""
        versions = self.timeline(schedule)
        return next((version for version in reversed(versions) if version.effective <= day), versions[0])

    def version_on(self, schedule: str, day: date) -> Version:
        version = self.nearest_version(schedule, day)
        if day < version.effective:
            raise NoRate(f"no rate was in force for {schedule} on {day}: its first is of {version.effective}")
        if version.until and version.until <= day:
            raise NoRate(f"no rate was in force for {schedule} on {day}: its last ended on {version.until}")
        return version

    def find_factor(self, code: str, schedule: str, terms: Mapping[str, str], day: date) -> Factor | None:
        """The factor in force: the latest to begin, then to be filed (unfiled ones last), then the most specific."""
        filings = {factor.filing: place for place, factor in enumerate(self.factors) if factor.filing}
        begun = [
            factor
            for factor in reversed(self.factors)
            if factor.code == code
            and factor.effective <= day
            and (not factor.schedules or schedule in factor.schedules)
            and factor.terms.items() <= terms.items()
        ]
        if not begun:
            return None
        factor = max(begun, key=lambda f: (f.effective, filings.get(f.filing, -1), len(f.terms), bool(f.schedules)))
        return factor.model_copy(update={"rate": Decimal(0)}) if factor.until and factor.until <= day else factor

    def factor_on(self, code: str, schedule: str, terms: Mapping[str, str], day: date) -> Factor:
        defaults = {}
        if schedule in self.timelines:
            declared = self.nearest_version(schedule, day).terms
            defaults = {name: term.default for name, term in declared.items() if term.default is not None}
        if factor := self.find_factor(code, schedule, {**defaults, **terms}, day):
            return factor
        raise NoRate(f"no rate was in force for {code} on {day}")

    def taxes_in(self, jurisdiction: str) -> list[Tax]:
        """A jurisdiction's taxes, then those of each wider one. It is found by id or name, in any case."""
        if not jurisdiction:
            return []
        known = {text.casefold(): key for key, place in self.jurisdictions.items() for text in (place.name, key)}
        key = known.get(jurisdiction.strip().casefold())
        if key is None:
            listed = ", ".join(self.jurisdictions) or "none"
            raise NoRate(f"there is no jurisdiction {jurisdiction!r}; taxes.yaml has {listed}")
        chain: dict[str, Jurisdiction] = {}
        while key in self.jurisdictions and key not in chain:
            chain[key] = self.jurisdictions[key]
            key = chain[key].within or ""
        return [tax for place in chain.values() for tax in place.taxes]
