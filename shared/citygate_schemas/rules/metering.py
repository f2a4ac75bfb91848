"""The rules in a utility's metering.yaml."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_schemas.rules.base import Cited, Section

_Class = Literal["residential", "commercial", "industrial"]
_Percent = Annotated[Decimal, Field(ge=0, le=100)]
_Months = Annotated[int, Field(ge=1, le=240)]
_Positive = Annotated[Decimal, Field(gt=0, lt=10**6)]
_DEFAULT = "assumed: Citygate's default"


class Validation(Cited):
    future_hours: int = Field(default=2, ge=0, le=720, description="How far a meter's clock may run ahead")
    rollover_percent: _Percent = Field(default=Decimal(25), description="The most of its range a register may wrap by")
    spike_factor: _Positive = Field(default=Decimal(50), description="Times a meter's usual hourly flow")
    spike_floor_cfh: Decimal = Field(default=Decimal(250), gt=0, le=10**12, description="No lower flow is a spike")
    high_use_factor: _Positive = Field(default=Decimal(4), description="Times the busiest period of a full year")
    hold_high_use: bool = False
    stuck_days: int = Field(default=25, ge=1, le=366)
    vacant_cubic_feet: _Positive = Decimal(500)
    mismatch_percent: _Percent = Field(default=Decimal(2), description="Between intervals and the register")


class Estimation(Cited):
    read_window_days: int = Field(default=2, ge=0, le=4, description="A read this near the cycle date stands for it")
    wait_days: int = Field(default=0, ge=0, le=20, description="How long a missing read is awaited")
    max_months_between_reads: _Months = 4
    max_in_a_row: int | None = Field(default=None, ge=0, le=24)
    default_cubic_feet_per_day: dict[_Class, _Positive] = {
        "residential": Decimal(200),
        "commercial": Decimal(1500),
        "industrial": Decimal(15000),
    }


class Pressure(Cited):
    atmospheric_psia: Annotated[Decimal, Field(gt=5, lt=20)] = Decimal("14.4")
    base_psia: Annotated[Decimal, Field(gt=5, lt=20)] = Decimal("14.65")
    standard_psig: Annotated[Decimal, Field(ge=0, lt=20)] = Decimal("0.25")


class DailyMetering(Cited):
    schedules: list[str] = []
    winter_months: list[Annotated[int, Field(ge=1, le=12)]] = [11, 12, 1, 2, 3]
    peak_months: _Months = Field(default=12, description="How far back the peak winter day is sought")


class BackBilling(Section):
    under_percent: _Percent = Field(description="A meter that registers less than this is back-billed")
    months: _Months
    known_period: bool = Field(default=False, description="A longer period of error counts, if it can be fixed")


class MeterTests(Cited):
    notice_days: int = Field(default=15, ge=0, le=365)
    deposit: Annotated[Decimal, Field(ge=0, lt=10**6, decimal_places=2)] = Decimal("0.00")
    deposit_tolerance_percent: _Percent = Decimal(1)
    fast_tolerance_percent: _Percent = Decimal(1)
    refund_months: _Months = 6
    back_billing: dict[_Class, BackBilling] = {}
    minimum_adjustment: Annotated[Decimal, Field(ge=0, lt=10**6, decimal_places=2)] = Decimal("1.00")


class Retention(Cited):
    read_months: Annotated[int, Field(ge=13, le=1200)] | None = Field(default=None, description="For ever, if left out")


class MeteringRules(Section):
    validation: Validation = Field(default_factory=lambda: Validation(source=_DEFAULT))
    estimation: Estimation = Field(default_factory=lambda: Estimation(source=_DEFAULT))
    pressure: Pressure = Field(default_factory=lambda: Pressure(source=_DEFAULT))
    daily: DailyMetering = Field(default_factory=lambda: DailyMetering(source=_DEFAULT))
    meter_tests: MeterTests = Field(default_factory=lambda: MeterTests(source=_DEFAULT))
    retention: Retention = Field(default_factory=lambda: Retention(source=_DEFAULT))
