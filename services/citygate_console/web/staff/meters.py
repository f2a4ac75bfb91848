"""Read exceptions, corrections to reads, and meter tests."""

from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import CLERKS
from citygate_console.web import wording
from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import REASON, Action, Body, Field, action
from citygate_console.web.staff.lookups import account_path, from_account, on_account, paged, today
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.errors import NotFound

router = APIRouter()

_FIXES = {"accept": "Accept it as it is", "correct": "Correct the value", "estimate": "Leave it out, and estimate"}


def _moment(visit: Visit, at: str | None) -> str | None:
    return at and wording.moment(at, visit.utility["time_zone"] if visit.utility else "UTC")


def _instant(text: str) -> str:
    try:
        return datetime.fromisoformat(text).isoformat()
    except ValueError:
        raise NotFound("the address names no read") from None


@router.get("/read-exceptions")
def read_exceptions(visit: Staff) -> Response:
    state = visit.query("state") or "open"
    page = paged(visit, "metering", "/read-exceptions", state=state)
    return visit.render("staff/read_exceptions.html", page=page, state=state)


@action(router, "/read-exceptions/{exception_id}", CLERKS)
def resolve_exception(visit: Visit, exception_id: str) -> Action:
    path = f"/read-exceptions/{segment(exception_id)}"
    found = visit.api.get(path)
    hint = "To correct the read, or to choose between two."
    return Action(
        title=f"Resolve: {wording.words(found['kind']).lower()}",
        about=" · ".join(filter(None, [f"Meter {found['meter']}", found["account"]])),
        intro=wording.sentence(found["detail"]),
        facts=[("Read at", _moment(visit, found["at"])), ("Value", found["value"] and wording.number(found["value"]))],
        fields=[
            Field("action", "What to do", "select", options=[(fix, _FIXES[fix]) for fix in found["actions"]]),
            Field("value", "Right value", "number", hint=hint, shown="correct" in found["actions"]),
            REASON,
        ],
        submit="Resolve",
        path=f"{path}/resolution",
        back="/read-exceptions",
        notice=lambda resolved: f"The read is {resolved['state']}. Any bill that it changes is issued again.",
    )


@action(router, "/accounts/{account}/meter/{meter}/new-read", CLERKS)
def enter_read(visit: Visit, account: str, meter: str) -> Action:
    def as_batch(typed: Body) -> list[Body]:
        try:
            on = date.fromisoformat(typed["on"])
        except ValueError:
            raise invalid("on", "write a date such as 2025-01-31") from None
        utility = visit.api.get("")
        if str(on) > utility["business_date"]:
            raise invalid("on", "this is after the business day")
        at = datetime.combine(on, time(), ZoneInfo(utility["time_zone"]))
        return [{"meter": meter, "reads": [{"at": at, "value": typed["value"]}]}]

    return Action(
        title="Enter a read",
        intro="From a visit, or from the customer. It is validated as any other, and if it fails is an exception.",
        facts=[("Meter", meter)],
        fields=[
            Field("on", "Read on", "date", required=True, value=today(visit)),
            Field("value", "Reading", "number", required=True, hint="As the dials show it."),
        ],
        body=as_batch,
        submit="Record read",
        notice="The read is recorded.",
        path="/reads",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/read", CLERKS)
def edit_read(visit: Visit, account: str, meter: str) -> Action:
    """The read is named by `at` and `start` in the address."""
    which = {"at": visit.query("at"), "start": visit.query("start") or None}
    return Action(
        title="Correct a read",
        intro="The read stays on record as it came. Periods that this changes are billed again.",
        facts=[("Meter", meter), ("Read at", _moment(visit, _instant(visit.query("at"))))],
        fields=[Field("value", "Right value", "number", hint="Leave it empty to leave the read out."), REASON],
        body=lambda typed: typed | which,
        notice="The read is corrected.",
        path=f"/meters/{segment(meter)}/read-edits",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/bill-now", CLERKS)
def bill_off_cycle(visit: Visit, account: str) -> Action:
    return Action(
        title="Bill off the cycle",
        intro="Closes a period from where the last one ended.",
        fields=[
            Field("end", "Closing date", "date", required=True, value=today(visit)),
            Field("estimate", "Estimate what the reads do not cover", "checkbox"),
        ],
        submit="Issue bill",
        notice=lambda period: f"{wording.number(period['quantity'])} {wording.unit(period['unit'])} went to be billed.",
        **on_account(visit, account, "/periods", "/bills"),
    )


@router.get("/meter-tests")
def meter_tests(visit: Staff) -> Response:
    everything = bool(visit.query("all"))
    page = paged(visit, "metering", "/meter-tests", waiting=not everything)
    return visit.render("staff/meter_tests.html", page=page, everything=everything)


def _which_meter(visit: Visit, account: str) -> Field:
    meters = [each["meter"] for each in visit.api.items(f"{account_path(account)}/meters")]
    return Field("meter", "Meter", "select", options=[(meter, meter) for meter in reversed(meters)])


@action(router, "/accounts/{account}/meter-tests/request", CLERKS)
def request_meter_test(visit: Visit, account: str) -> Action:
    return Action(
        title="Record the customer's request for a test",
        intro="Any deposit is charged to the account, and is due with the next bill.",
        fields=[
            _which_meter(visit, account),
            Field("witness", "Witness", hint="Who will be present for the customer."),
        ],
        submit="Record request",
        notice=lambda test: f"The test is due by {wording.day(test['due_on'])}.",
        **on_account(visit, account, "/meter-tests", "/meter"),
    )


@action(router, "/accounts/{account}/meter-tests/order", CLERKS)
def order_meter_test(visit: Visit, account: str) -> Action:
    return Action(
        title="Order a meter test",
        intro="The utility's own test needs no notice and no deposit.",
        fields=[_which_meter(visit, account)],
        body=lambda typed: {**typed, "account": account},
        submit="Order test",
        notice="The test is ordered. Record its result when it is done.",
        path="/meter-tests",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/meter-tests/{test_id}", CLERKS)
def record_meter_test(visit: Visit, test_id: str) -> Action:
    def outcome(test: Any) -> str:
        if test["outcome"] in ("refund", "back_bill"):
            return f"The result is recorded, and past bills change by {wording.money(test['adjustment'], True)}."
        return "The result is recorded. No bill changes."

    path = f"/meter-tests/{segment(test_id)}"
    test = visit.api.get(path)
    return Action(
        title="Record the test's result",
        about=f"Meter {test['meter']} · {test['account']}",
        intro="The affected periods are billed again at their own rates, and the customer is sent the report.",
        fields=[
            Field("accuracy_percent", "Accuracy, percent", "number", required=True, hint="102 is 2% fast."),
            Field("tested_on", "Tested on", "date", value=today(visit)),
            Field("error_since", "Wrong since", "date", hint="If the cause has a known date."),
            Field("back_bill", "Back-bill if it is slow", "checkbox", value=True),
            Field("tampering", "It was tampered with", "checkbox"),
        ],
        submit="Record result",
        path=f"{path}/result",
        back=f"{account_path(test['account'])}/meter",
        notice=outcome,
    )
