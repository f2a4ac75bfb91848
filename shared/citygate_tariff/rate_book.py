"""All of a utility's tariff versions and filed factors."""

from datetime import date
from decimal import Decimal

from citygate_schemas.errors import Missing
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.rules.base import Section
from citygate_tariff.version import Version


class NoRate(Missing):
    """No version or factor covers a date. The usage waits until one does."""

    def __init__(self, cause: str) -> None:
        super().__init__("rates", cause)


class RateBook(Section):
    versions: list[Version] = []
    factors: list[Factor] = []

    @property
    def schedules(self) -> list[str]:
        return sorted({version.schedule for version in self.versions})

    def version_on(self, schedule: str, day: date) -> Version:
        versions = sorted((v for v in self.versions if v.schedule == schedule), key=lambda v: v.effective)
        if not versions:
            raise NoRate(f"there is no schedule {schedule!r}; the schedules are {', '.join(self.schedules)}")
        if day < versions[0].effective:
            raise NoRate(f"no rate was in force for {schedule} on {day}: its first is of {versions[0].effective}")
        return next(version for version in reversed(versions) if version.effective <= day)

    def factor_on(self, code: str, schedule: str, terms: dict[str, str], day: date) -> Factor:
        begun = [
            factor
            for factor in self.factors
            if factor.code == code
            and factor.effective <= day
            and (not factor.schedules or schedule in factor.schedules)
            and factor.terms.items() <= terms.items()
        ]
        if not begun:
            raise NoRate(f"no rate was in force for {code} on {day}")
        factor = max(reversed(begun), key=lambda factor: (factor.effective, bool(factor.filing), len(factor.terms)))
        return factor.model_copy(update={"rate": Decimal(0)}) if factor.until and factor.until <= day else factor
