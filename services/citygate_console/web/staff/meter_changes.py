"""Setting, exchanging and removing meters, and putting their records right."""

from fastapi import APIRouter

from citygate_api.endpoint import segment
from citygate_api.roles import CLERKS
from citygate_console.web.staff.actions import REASON, Action, Field, action, heading
from citygate_console.web.staff.lookups import METER_UNITS, account_path, from_account, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, number
from citygate_schemas.errors import NotFound

router = APIRouter()


@action(router, "/accounts/{account}/meter/{meter}/correct", CLERKS)
def correct_meter(visit: Visit, account: str, meter: str) -> Action:
    path = f"/meters/{segment(meter)}"
    now = visit.api.get(path)
    return Action(
        title="Correct the meter's record",
        intro="For a record that was always wrong: its periods are billed again. For a change, exchange the meter.",
        facts=[("Meter", meter)],
        fields=[
            Field("dials", "Dials", "number", value=now["dials"]),
            Field("multiplier", "Multiplier", "number", value=now["multiplier"]),
            Field("delivery_psig", "Delivery pressure, psig", "number", hint="As now, if left empty."),
            REASON,
        ],
        submit="Correct and rebill",
        method="PUT",
        notice="The record is corrected. Any bill that it changes is issued again.",
        path=path,
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/exchange", CLERKS)
def exchange_meter(visit: Visit, account: str, meter: str) -> Action:
    return Action(
        title="Exchange the meter",
        facts=[("Meter taken out", meter)],
        fields=[
            Field("on", "Date", "date", required=True, value=today(visit)),
            Field("old_reading", "Its last reading", "number"),
            Field("new_meter", "New meter", required=True),
            Field("new_reading", "The new meter's reading", "number"),
            Field("dials", "Dials", "number", hint="As before, if left empty."),
            Field("multiplier", "Multiplier", "number", hint="As before, if left empty."),
        ],
        notice=lambda new: f"Meter {new['meter']} is set.",
        path=f"/meters/{segment(meter)}/exchange",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/new-meter", CLERKS)
def set_meter(visit: Visit, account: str) -> Action:
    premises = visit.api.get(account_path(account))["premises"]
    billing = [("", "No other meter"), ("combined", "Add the two together"), ("apart", "Bill it to another account")]
    return Action(
        title="Set a meter",
        intro="To put one in another's place, exchange that meter instead.",
        fields=[
            Field("meter", "Meter number", required=True),
            Field("on", "Date", "date", required=True, value=today(visit)),
            Field("reading", "Its reading", "number"),
            Field("unit", "Unit", "select", options=METER_UNITS),
            Field("dials", "Dials", "number"),
            Field("multiplier", "Multiplier", "number", hint="1, if left empty."),
            heading("If another meter is in place"),
            Field("billing", "Billing", "select", options=billing),
            Field("approved_by", "Approved by", hint="Needed to add meters together."),
            Field("combined_with", "Add it to meter", hint="If more than one is in place."),
        ],
        body=lambda typed: {**typed, "premises": premises},
        submit="Set meter",
        notice=lambda new: f"Meter {new['meter']} is set.",
        path="/meters",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/remove", CLERKS)
def remove_meter(visit: Visit, account: str, meter: str) -> Action:
    return Action(
        title="Remove the meter",
        intro="This does not stop service. If another meter takes its place, exchange it instead.",
        facts=[("Meter", meter)],
        fields=[
            Field("on", "Date", "date", required=True, value=today(visit)),
            Field("reading", "Its last reading", "number"),
        ],
        danger=True,
        notice=f"Meter {meter} is removed.",
        path=f"/meters/{segment(meter)}/removal",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/amend", CLERKS)
def amend_meter_change(visit: Visit, account: str, meter: str) -> Action:
    """The change is named by `on` in the address."""
    on, stays = visit.query("on"), list(visit.api.items(f"{account_path(account)}/meters"))
    removed, set_ = ([stay for stay in stays if stay[edge] == on] for edge in ("removed_on", "set_on"))
    is_on_record = any(stay["meter"] == meter for stay in (*removed, *set_))
    if not (is_on_record or visit.form.posted):
        raise NotFound(f"meter {meter} was not set or removed on that day; someone may have amended the change")

    def reading(stay_meter: str, value: str | None) -> str:
        return f"{stay_meter}, at {number(value)}" if value else f"{stay_meter}, with no reading"

    unchanged = "As recorded, if left empty."
    return Action(
        title="Amend the change of meter",
        intro="For a date or a reading that was keyed wrongly. Periods that this changes are billed again.",
        facts=[
            ("Recorded on", day(on) if is_on_record else None),
            *(("Taken out", reading(stay["meter"], stay["removal_reading"])) for stay in removed),
            *(("Set", reading(stay["meter"], stay["set_reading"])) for stay in set_),
        ],
        fields=[
            Field("on", "Right date", "date", hint=unchanged),
            Field("old_reading", "Reading of the meter taken out", "number", hint=unchanged, shown=bool(removed)),
            Field("new_reading", "Reading of the meter set", "number", hint=unchanged, shown=bool(set_)),
            REASON,
        ],
        body=lambda typed: {**typed, "recorded_on": on},
        submit="Amend and rebill",
        notice="The change is amended. Any bill that it alters is issued again.",
        path=f"/meters/{segment(meter)}/amendments",
        **from_account(visit, account, "/meter"),
    )
