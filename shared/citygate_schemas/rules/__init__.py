"""A utility's rules: utility.yaml, and a section for each other YAML file beside it."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import field_validator

from citygate_schemas.fields import Name
from citygate_schemas.rules.base import Section
from citygate_schemas.rules.budget import BudgetRules
from citygate_schemas.rules.gas_cost import GasCostRules
from citygate_schemas.rules.metering import MeteringRules
from citygate_schemas.rules.payments import PaymentsRules
from citygate_schemas.rules.statement import StatementRules
from citygate_schemas.units import Unit

SECTIONS = ("metering", "payments", "budget", "gas_cost", "statement")


class UtilityRules(Section):
    name: Name
    time_zone: str
    billing_unit: Unit
    payments: PaymentsRules
    metering: MeteringRules = MeteringRules()
    budget: BudgetRules | None = None
    gas_cost: GasCostRules = GasCostRules()
    statement: StatementRules = StatementRules()

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("not an IANA time zone, such as America/Denver") from None
        return name

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)
