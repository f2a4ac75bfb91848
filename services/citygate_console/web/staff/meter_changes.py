"""Setting, exchanging and removing meters, and putting their records right."""

from datetime import date
from decimal import Decimal

from fastapi import APIRouter

from citygate_api import Page, accounts, metering
from citygate_console.web.staff.actions import Action, Field, action, heading, reason
from citygate_console.web.staff.lookups import METER_UNITS, from_account, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, number
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import fields_of

router = APIRouter()


@action(router, "/accounts/{account}/meter/{meter}/correct", metering.correct_meter.roles)
def correct_meter(visit: Visit, account: str, meter: str) -> Action[metering.Meter]:
    now = visit.api.call(metering.get_meter(meter))
    order = fields_of(metering.CorrectMeter)
    return Action(
        title="Correct the meter's record",
        intro="For a record that was always wrong: its periods are billed again. For a change, exchange the meter.",
        facts=[("Meter", meter)],
        fields=[
            Field(order.dials, "Dials", "number", value=now.dials),
            Field(order.multiplier, "Multiplier", "number", value=now.multiplier),
            Field(order.delivery_psig, "Delivery pressure, psig", "number", hint="As now, if left empty."),
            reason(order.reason),
        ],
        submit="Correct and rebill",
        send=lambda typed: metering.correct_meter(meter, metering.CorrectMeter(**typed)),
        notice="The record is corrected. Any bill that it changes is issued again.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/exchange", metering.exchange_meter.roles)
def exchange_meter(visit: Visit, account: str, meter: str) -> Action[metering.Meter]:
    order = fields_of(metering.ExchangeMeter)
    return Action(
        title="Exchange the meter",
        facts=[("Meter taken out", meter)],
        fields=[
            Field(order.on, "Date", "date", required=True, value=today(visit)),
            Field(order.old_reading, "Its last reading", "number"),
            Field(order.new_meter, "New meter", required=True),
            Field(order.new_reading, "The new meter's reading", "number"),
            Field(order.dials, "Dials", "number", hint="As before, if left empty."),
            Field(order.multiplier, "Multiplier", "number", hint="As before, if left empty."),
        ],
        send=lambda typed: metering.exchange_meter(meter, metering.ExchangeMeter(**typed)),
        notice=lambda new: f"Meter {new.meter} is set.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/new-meter", metering.set_meter.roles)
def set_meter(visit: Visit, account: str) -> Action[metering.Meter]:
    premises = visit.api.call(accounts.get_account(account)).premises
    billing = [("", "No other meter"), ("combined", "Add the two together"), ("apart", "Bill it to another account")]
    order = fields_of(metering.SetMeter)
    return Action(
        title="Set a meter",
        intro="To put one in another's place, exchange that meter instead.",
        fields=[
            Field(order.meter, "Meter number", required=True),
            Field(order.on, "Date", "date", required=True, value=today(visit)),
            Field(order.reading, "Its reading", "number"),
            Field(order.unit, "Unit", "select", options=METER_UNITS),
            Field(order.dials, "Dials", "number"),
            Field(order.multiplier, "Multiplier", "number", hint="1, if left empty."),
            heading("If another meter is in place"),
            Field(order.billing, "Billing", "select", options=billing),
            Field(order.approved_by, "Approved by", hint="Needed to add meters together."),
            Field(order.combined_with, "Add it to meter", hint="If more than one is in place."),
        ],
        submit="Set meter",
        send=lambda typed: metering.set_meter(metering.SetMeter(**typed, premises=premises)),
        notice=lambda new: f"Meter {new.meter} is set.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/remove", metering.remove_meter.roles)
def remove_meter(visit: Visit, account: str, meter: str) -> Action[metering.Meter]:
    order = fields_of(metering.RemoveMeter)
    return Action(
        title="Remove the meter",
        intro="This does not stop service. If another meter takes its place, exchange it instead.",
        facts=[("Meter", meter)],
        fields=[
            Field(order.on, "Date", "date", required=True, value=today(visit)),
            Field(order.reading, "Its last reading", "number"),
        ],
        danger=True,
        send=lambda typed: metering.remove_meter(meter, metering.RemoveMeter(**typed)),
        notice=f"Meter {meter} is removed.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/amend", metering.amend_meter_change.roles)
def amend_meter_change(visit: Visit, account: str, meter: str) -> Action[Page[metering.Meter]]:
    """Amend the setting, exchange or removal that `on` in the address names."""
    on, stays = visit.query("on"), list(visit.api.items(metering.list_account_meters(account)))
    removed = [stay for stay in stays if stay.removed_on and str(stay.removed_on) == on]
    set_ = [stay for stay in stays if stay.set_on and str(stay.set_on) == on]
    is_on_record = any(stay.meter == meter for stay in (*removed, *set_))
    if not (is_on_record or visit.form.posted):
        raise NotFound(f"meter {meter} was not set or removed on that day; someone may have amended the change")

    def reading(stay_meter: str, value: Decimal | None) -> str:
        return f"{stay_meter}, at {number(value)}" if value is not None else f"{stay_meter}, with no reading"

    unchanged = "As recorded, if left empty."
    order = fields_of(metering.AmendChange)
    return Action(
        title="Amend the change of meter",
        intro="For a date or a reading that was keyed wrongly. Periods that this changes are billed again.",
        facts=[
            ("Recorded on", day(date.fromisoformat(on)) if is_on_record else None),
            *(("Taken out", reading(stay.meter, stay.removal_reading)) for stay in removed),
            *(("Set", reading(stay.meter, stay.set_reading)) for stay in set_),
        ],
        fields=[
            Field(order.on, "Right date", "date", hint=unchanged),
            Field(order.old_reading, "Reading of the meter taken out", "number", hint=unchanged, shown=bool(removed)),
            Field(order.new_reading, "Reading of the meter set", "number", hint=unchanged, shown=bool(set_)),
            reason(order.reason),
        ],
        submit="Amend and rebill",
        send=lambda typed: metering.amend_meter_change(meter, metering.AmendChange(**typed, recorded_on=on)),
        notice="The change is amended. Any bill that it alters is issued again.",
        **from_account(visit, account, "/meter"),
    )
