"""Meters: their records, and setting, exchanging and removing them."""

from datetime import date
from decimal import Decimal

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.metering.meters import (
    AmendChange,
    CorrectMeter,
    ExchangeMeter,
    Meter,
    Nameplate,
    RemoveMeter,
    SetMeter,
)
from citygate_metering import amendments, lines, meters, store
from citygate_metering.domain.meters import FOUND, Installation, pressure_factor
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.fields import Id
from citygate_schemas.messages.metering import MeterRemoved
from citygate_schemas.periods import add_months

router = Router()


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


@router.serve(contract.list_meters)
def list_meters(tx: Tx, paging: Pager, premises: Id | None = None) -> Page[Meter]:
    table = store.installations
    query = tx.select(table, *([table.c.premises == premises] if premises else []))
    return paging.page(tx, query, [table.c.premises, table.c.meter, table.c.set_on], _shown)


@router.serve(contract.get_meter)
def get_meter(tx: Tx, meter: Id) -> Meter:
    return _shown(meters.installation_of(tx, meter))


@router.serve(contract.list_account_meters)
def list_account_meters(tx: Tx, account: str) -> Page[Meter]:
    return Page(items=[_shown(place) for place in meters.serving(tx, tx.account(account))])


@router.serve(contract.correct_meter)
def correct_meter(tx: Tx, meter: Id, order: CorrectMeter) -> Meter:
    place = _with_nameplate(tx, meters.installation_of(tx, meter), order)
    tx.update(store.installations, [place._asdict()])
    tx.update(store.meters, [meters.screen(tx, place)])
    meters.review_from(tx, place, place.set_on, order.reason)
    return _shown(place)


@router.serve(contract.set_meter)
def set_meter(tx: Tx, order: SetMeter) -> Meter:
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


@router.serve(contract.remove_meter)
def remove_meter(tx: Tx, meter: Id, order: RemoveMeter) -> Meter:
    _check_date(tx, order.on)
    old = meters.remove_meter(tx, meter, order.on, order.reading)
    tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    return _shown(old)


@router.serve(contract.exchange_meter)
def exchange_meter(tx: Tx, meter: Id, order: ExchangeMeter) -> Meter:
    _check_date(tx, order.on)
    old = meters.remove_meter(tx, meter, order.on, order.old_reading)
    if order.new_meter != meter:
        tx.publish(MeterRemoved(utility=tx.utility, meter=meter, premises=old.premises))
    new = old._replace(
        meter=order.new_meter, set_on=order.on, set_reading=order.new_reading, unit=order.unit or old.unit
    )
    new = new._replace(removed_on=None, removal_reading=None)
    return _shown(meters.set_meter(tx, _with_nameplate(tx, new, order)))


@router.serve(contract.amend_meter_change)
def amend_meter_change(tx: Tx, meter: Id, order: AmendChange) -> Page[Meter]:
    if (order.on, order.old_reading, order.new_reading) == (None, None, None):
        raise Refusal("give the right date, the right old reading or the right new reading")
    if order.on:
        _check_date(tx, order.on)
    change = amendments.find_change(tx, meter, order.recorded_on)
    amended = amendments.amend(tx, change, order.on or change.day, order.old_reading, order.new_reading, order.reason)
    return Page(items=[_shown(place) for place in amended.stays])
