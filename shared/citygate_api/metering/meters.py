"""Meters: their records, and setting, exchanging and removing them."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Id, Name, Quantity, Reason, Record
from citygate_schemas.units import Unit


class Meter(Record):
    meter: str
    premises: str
    unit: Unit
    dials: int | None
    multiplier: Decimal
    pressure_factor: Decimal
    capacity_cfh: int | None
    set_on: date | None = Field(description="None if it was there when service began")
    set_reading: Decimal | None
    removed_on: date | None
    removal_reading: Decimal | None
    approved_by: str | None = Field(description="Who approved adding its gas to another meter's")


class Nameplate(Command):
    """What is left out stays as it is, or on an exchange as the old meter had it."""

    dials: int | None = Field(default=None, ge=3, le=12)
    multiplier: Annotated[Decimal, Field(gt=0, lt=10**6, decimal_places=6)] | None = None
    delivery_psig: Annotated[Decimal, Field(ge=0, le=2000, decimal_places=3)] | None = None
    capacity_cfh: int | None = Field(default=None, ge=1, le=10**9, description="Cubic feet an hour")


class CorrectMeter(Nameplate):
    reason: Reason


class SetMeter(Nameplate):
    meter: Id
    premises: Id
    on: Day
    reading: Quantity | None = Field(default=None, description="None for a meter that reports only intervals")
    unit: Unit | None = None
    billing: Literal["apart", "combined"] | None = Field(default=None, description="Where another meter is in place")
    combined_with: Id | None = Field(default=None, description="Where more than one is")
    approved_by: Name | None = None


class RemoveMeter(Command):
    on: Day
    reading: Quantity | None = None


class ExchangeMeter(Nameplate):
    on: Day
    old_reading: Quantity | None = None
    new_meter: Id
    new_reading: Quantity | None = None
    unit: Unit | None = None


class AmendChange(Command):
    """What is left out stays as it is."""

    recorded_on: Day | None = Field(default=None, description="The change's date now, if the meter has had several")
    on: Day | None = Field(default=None, description="The right date")
    old_reading: Quantity | None = Field(default=None, description="Of the meter that was removed")
    new_reading: Quantity | None = Field(default=None, description="Of the meter that was set")
    reason: Reason


_route = Routes("metering", "Metering")


@_route.paged("/meters", STAFF)
def list_meters(premises: Id | None = None) -> Page[Meter]:
    """Every installation of a meter, past ones too, by premises."""


@_route("GET", "/meters/{meter}", STAFF)
def get_meter(meter: Id) -> Meter:
    """The meter's latest installation."""


@_route("GET", "/accounts/{account}/meters", STAFF | CUSTOMER)
def list_account_meters(account: str) -> Page[Meter]:
    """The meters that the account is or was billed for, oldest first."""


@_route("PUT", "/meters/{meter}", CLERKS)
def correct_meter(meter: Id, order: CorrectMeter) -> Meter:
    """Put right a meter's record, and bill again what that changes. For a change from a date, exchange it."""


@_route("POST", "/meters", CLERKS, status=201)
def set_meter(order: SetMeter) -> Meter:
    """Install a meter. A second one is billed apart, or with approval added to the first (ENSTAR §704)."""


@_route("POST", "/meters/{meter}/removal", CLERKS)
def remove_meter(meter: Id, order: RemoveMeter) -> Meter: ...


@_route("POST", "/meters/{meter}/exchange", CLERKS, status=201)
def exchange_meter(meter: Id, order: ExchangeMeter) -> Meter:
    """Remove a meter and set another in its place. The period's gas is the sum of the two."""


@_route("POST", "/meters/{meter}/amendments", CLERKS)
def amend_meter_change(meter: Id, order: AmendChange) -> Page[Meter]:
    """Put right a setting, exchange or removal, and bill again what that changes. Either meter names an exchange."""
