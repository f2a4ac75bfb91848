"""The rules in a utility's gas_cost.yaml: a section for each mechanism that it runs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from citygate_schemas.fields import Id, Month, Name, Quantity
from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.units import Unit

MonthOfYear = Annotated[int, Field(ge=1, le=12)]
Days = Annotated[int, Field(ge=0, le=366)]
Percent = Annotated[Decimal, Field(ge=0, lt=100, decimal_places=6)]
Classes = Annotated[dict[Id, Annotated[list[str], Field(min_length=1)]], Field(min_length=1)]


class PublishedRate(Cited):
    first_month: Month
    last_month: Month
    percent: Percent


class InterestRules(Cited):
    series: Id = Field(description="The name under which its rates are entered")
    base: Literal["opening", "average"]
    compounding: Literal["monthly", "quarterly"]
    monthly_factor: Literal["twelfths", "days"] = Field(description="annual / 12; or annual / 365 x days, to 4 places")
    published: list[PublishedRate] = Field(default=[], description="Used for a month that has no entered rate")


class TypicalBill(Cited):
    label: Name
    schedule: str
    usage: Quantity = Field(description="For one month, in the mechanism's unit")
    terms: dict[str, str] = {}


class MechanismRules(Cited):
    name: Name
    unit: Unit = Field(description="Of its volumes and factors")
    places: int = Field(ge=2, le=8, description="Decimal places of a factor")
    notice_days: Days
    annual_month: MonthOfYear = Field(description="The annual filing takes effect on the first of this month")
    classes: Classes = Field(description="The rate schedules of each class that pays")
    interest: InterestRules | None = None
    typical_bills: list[TypicalBill] = []

    @model_validator(mode="after")
    def _each_schedule_is_in_one_class(self) -> Self:
        schedules = [schedule for listed in self.classes.values() for schedule in listed]
        if len(schedules) != len(set(schedules)):
            raise ValueError("a rate schedule may be in only one class")
        return self


class GcaRules(MechanismRules):
    component: str
    balance_month: MonthOfYear = Field(description="The annual filing uses the balance at the end of this month")
    months_between_revisions: int = Field(ge=0, le=12)
    contract_notice_days: Days
    interruption_notice_days: Days
    report_days: Days = Field(description="From a quarter's end to its report")
    trigger_percent: Percent
    trigger_days: Days


class PgaRules(MechanismRules):
    commodity_component: str
    demand_component: str
    commodity_amortization_component: str
    demand_amortization_component: str
    demand_allocator: Name


class ResidentialCap(Cited):
    customer_class: Id
    rate: Decimal = Field(ge=0, lt=1000, decimal_places=8)
    sales_schedules: list[str] = Field(min_length=1)
    delivery_schedules: list[str] = Field(min_length=1)
    company_capacity_terms: dict[str, str] = Field(min_length=1, description="Mark a delivery customer who uses it")


class GsraRules(MechanismRules):
    current_component: str
    reconciliation_component: str
    year_end_month: MonthOfYear
    revenue_tax_percent: Percent
    allocator: Name
    cap: ResidentialCap | None = None

    @model_validator(mode="after")
    def _the_cap_covers_its_class(self) -> Self:
        if cap := self.cap:
            capped = sorted([*cap.sales_schedules, *cap.delivery_schedules])
            if capped != sorted(self.classes.get(cap.customer_class, ())):
                raise ValueError("the cap's sales and delivery schedules must together be those of its class")
        return self


class NonFirmRules(MechanismRules):
    component: str
    interruptible_schedules: list[str] = Field(min_length=1)
    revenue_components: list[str] = Field(min_length=1, description="Those that count as delivery revenue")


class LpcoRules(MechanismRules):
    component: str
    allocator: Name


class GasCostRules(Section):
    gca: GcaRules | None = None
    pga: PgaRules | None = None
    gsra: GsraRules | None = None
    non_firm: NonFirmRules | None = None
    lpco: LpcoRules | None = None
