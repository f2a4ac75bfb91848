"""An account's periods: listed, exported, and closed off the cycle. And the summary of all metering."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import File
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Record
from citygate_schemas.messages.metering import DailyVolume, MeterUsage, UsageClosed
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import Unit


class PeriodUsage(Record):
    start: date
    end: date
    days: int
    quantity: Decimal
    unit: Unit
    billed: bool = Field(description="False for history from before the premises was billed here")
    estimated: bool
    basis: UsageBasis
    revision: int
    reason: str
    degree_days: Decimal | None
    normal_degree_days: Decimal | None
    heat_content: Decimal | None
    meters: list[MeterUsage]
    daily: list[DailyVolume] = Field(description="For daily-metered accounts")
    peak_winter_day: Decimal | None = Field(description="Within this period")


class ImportedUsage(Record):
    account: str
    start: date
    end: date
    quantity: Decimal
    unit: Unit
    estimated: bool


class ClosePeriod(Command):
    start: Day | None = Field(default=None, description="Where the last period ended, if left out")
    end: Day
    bill_date: Day | None = None
    estimate: bool = Field(default=False, description="Estimate what the reads do not cover")


class DayOfCycle(Record):
    day: date
    periods: int
    estimated: int = 0


class MeteringSummary(Record):
    meters: int
    reads: int
    meters_heard_in_last_day: int
    last_arrival: datetime | None
    periods_overdue: int
    due: list[DayOfCycle] = Field(description="From today, for 30 days")
    closed: list[DayOfCycle] = Field(description="By bill date, in the last 30 days")
    open_exceptions: dict[str, int] = Field(description="By kind")
    meter_tests_waiting: int


_route = Routes("metering", "Metering")


@_route.paged("/accounts/{account}/usage", STAFF | CUSTOMER)
def list_usage(account: str) -> Page[PeriodUsage]:
    """Usage by period, newest first, with each period's degree days."""


@_route("GET", "/imported-usage", STAFF)
def list_imported_usage(
    account: Annotated[list[str], Field(max_length=200)],
    after: Annotated[Day | None, Field(description="Only periods that end after this date")] = None,
) -> Page[ImportedUsage]:
    """These accounts' use from before they were billed here. A premises' history belongs to its first account."""


@_route("GET", "/accounts/{account}/green-button", STAFF | CUSTOMER, media=["application/atom+xml"])
def export_green_button(account: str) -> File:
    """The account's usage by period, as a Green Button file."""


@_route("POST", "/accounts/{account}/periods", CLERKS, status=201)
def close_period(account: str, order: ClosePeriod) -> UsageClosed:
    """Bill a period off the cycle."""


@_route("GET", "/metering-summary", STAFF)
def summarize_metering() -> MeteringSummary:
    """Reads arriving, periods due and closed, and what waits for a person."""
