"""Meters: their records, and setting, exchanging and removing them."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_metering import amendments, lines, meters, store
from citygate_metering.domain.meters import FOUND, Installation, pressure_factor
from citygate_runtime.auth import CLERKS, CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.fields import Command, Day, Id, Name, Quantity, Reason, Record
from citygate_schemas.messages.metering import MeterRemoved
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit

routes = Routes("Metering")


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


def _shown(place: Installation | Row) -> Meter:
    return Meter.model_validate(place._asdict() | {"set_on": None if place.set_on == FOUND else place.set_on})


def _with_nameplate(tx: Tx, place: Installation, given: Nameplate) -> Installation:
    pressure = tx.rules.metering.pressure
    return place._replace(
        dials=given.dials or place.dials,
        multiplier=given.multiplier or place.multiplier,
        capacity_cfh=given.capacity_cfh or place.capacity_cfh,
        pressure_factor=place.pressure_factor
        if given.delivery_psig is None
        else pressure_factor(given.delivery_psig, pressure),
    )


def _check_date(tx: Tx, on: date) -> None:
    if on.year < 1990 or on > add_months(tx.today, 12):
        raise Refusal(f"{on} is before 1990, or more than a year after today, {tx.today}")


@routes.get("/meters", STAFF)
def list_meters(tx: Tx, paging: Paging, premises: Id | None = None) -> Page[Meter]:
    table = store.installations
    query = tx.select(table, *([table.c.premises == premises] if premises else []))
    return paging.page(tx, query, [table.c.premises, table.c.meter, table.c.set_on], _shown)


@routes.get("/meters/{meter}", STAFF)
def get_meter(tx: Tx, meter: Id) -> Meter:
    return _shown(meters.installation_of(tx, meter))


@routes.get("/accounts/{account}/meters", STAFF | CUSTOMER)
def list_account_meters(tx: Tx, account: str) -> Page[Meter]:
    """The meters that the account is or was billed for, oldest first."""
    return Page(items=[_shown(place) for place in meters.serving(tx, tx.account(account))])


@routes.put("/meters/{meter}", CLERKS)
def correct_meter(tx: Tx, meter: Id, order: CorrectMeter) -> Meter:
    """Put right a meter's record, and bill again what that changes. For a change from a date, exchange it."""
    place = _with_nameplate(tx, meters.installation_of(tx, meter), order)
    tx.update(store.installations, [place._asdict()])
    tx.update(store.meters, [meters.screen(tx, place)])
    meters.review_from(tx, place, place.set_on, order.reason)
    return _shown(place)


@routes.post("/meters", CLERKS, status_code=201)
def set_meter(tx: Tx, order: SetMeter) -> Meter:
    """A second meter is billed apart, under an account that names it, or with approval added to the first (§704)."""
    _check_date(tx, order.on)
    if not tx.accounts_at([order.premises]):
        raise NotFound(f"{tx.utility} has no premises {order.premises!r}")
    there = lines.installations_at(tx, [order.premises])[order.premises]
    line, approved_by = _line_to_join(order, there)
    unit = order.unit or tx.rules.billing_unit
    place = Installation(order.premises, order.meter, order.on, line, unit, None, Decimal(1))
    place = _with_nameplate(tx, place._replace(set_reading=order.reading, approved_by=approved_by), order)
    return _shown(meters.set_meter(tx, place))


def _line_to_join(order: SetMeter, there: list[Installation]) -> tuple[str, str | None]:
    others = [place for place in meters.in_place(there, order.on) if place.meter != order.meter]
    if order.billing == "apart":
        return order.meter, None
    if not others:
        return max(there, key=lambda place: place.removed_on or date.max).line if there else order.meter, None
    if order.billing is None:
        raise Conflict(f"meter {others[0].meter} is in place there; say whether billing is apart or combined")
    if order.approved_by is None:
        raise Refusal("meters may be added together only with approval in advance; say who approved it")
    candidates = {place.line for place in others if order.combined_with in (None, place.meter)}
    if len(candidates) != 1:
        raise Conflict(f"say which meter it is combined with: {', '.join(place.meter for place in others)}")
    return candidates.pop(), order.approved_by


@routes.post("/meters/{meter}/removal", CLERKS)
def remove_meter(tx: Tx, meter: Id, order: RemoveMeter) -> Meter:
    _check_date(tx, order.on)
    old = meters.remove_meter(tx, meter, order.on, order.reading)
    tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    return _shown(old)


@routes.post("/meters/{meter}/exchange", CLERKS, status_code=201)
def exchange_meter(tx: Tx, meter: Id, order: ExchangeMeter) -> Meter:
    """Remove a meter and set another in its place. The period's gas is the sum of the two."""
    _check_date(tx, order.on)
    old = meters.remove_meter(tx, meter, order.on, order.old_reading)
    if order.new_meter != meter:
        tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    new = old._replace(
        meter=order.new_meter, set_on=order.on, set_reading=order.new_reading, unit=order.unit or old.unit
    )
    new = new._replace(removed_on=None, removal_reading=None)
    return _shown(meters.set_meter(tx, _with_nameplate(tx, new, order)))


@routes.post("/meters/{meter}/amendments", CLERKS)
def amend_meter_change(tx: Tx, meter: Id, order: AmendChange) -> Page[Meter]:
    """Put right a setting, exchange or removal, and bill again what that changes. Either meter names an exchange."""
    if (order.on, order.old_reading, order.new_reading) == (None, None, None):
        raise Refusal("give the right date, the right old reading or the right new reading")
    if order.on:
        _check_date(tx, order.on)
    change = amendments.find_change(tx, meter, order.recorded_on)
    amended = amendments.amend(tx, change, order.on or change.day, order.old_reading, order.new_reading, order.reason)
    return Page(items=[_shown(place) for place in amended.stays])
