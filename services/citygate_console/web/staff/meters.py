"""Read exceptions, corrections to reads, and meter tests."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import Request, accounts, metering
from citygate_console.web import wording
from citygate_console.web.staff.actions import Action, Field, Typed, action, reason
from citygate_console.web.staff.lookups import account_path, from_account, paged, today
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.errors import Invalid, NotFound
from citygate_schemas.fields import fields_of
from citygate_schemas.messages.metering import Read, UsageClosed

router = APIRouter()

_FIXES = {"accept": "Accept it as it is", "correct": "Correct the value", "estimate": "Leave it out, and estimate"}


def _moment(visit: Visit, at: datetime | None) -> str | None:
    return wording.moment(at, visit.utility.time_zone if visit.utility else "UTC") if at else None


def _instant(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise NotFound("the address names no read") from None


@router.get("/read-exceptions")
def read_exceptions(visit: Staff) -> Response:
    state = visit.passed_on("state", "open")
    page = paged(visit, metering.list_read_exceptions(state))
    return visit.render("staff/read_exceptions.html", page=page, state=state)


@action(router, "/read-exceptions/{exception_id}", metering.resolve_read_exception.roles)
def resolve_exception(visit: Visit, exception_id: str) -> Action[metering.ReadException]:
    found = visit.api.call(metering.get_read_exception(exception_id))
    value = None if found.value is None else wording.number(found.value)
    hint = "To correct the read, or to choose between two."
    order = fields_of(metering.ExceptionResolution)
    return Action(
        title=f"Resolve: {wording.words(found.kind).lower()}",
        about=" · ".join(filter(None, [f"Meter {found.meter}", found.account])),
        intro=wording.sentence(found.detail),
        facts=[("Read at", _moment(visit, found.at)), ("Value", value)],
        fields=[
            Field(order.action, "What to do", "select", options=[(fix, _FIXES[fix]) for fix in found.actions]),
            Field(order.value, "Right value", "number", hint=hint, shown="correct" in found.actions),
            reason(order.reason),
        ],
        submit="Resolve",
        send=lambda typed: metering.resolve_read_exception(exception_id, metering.ExceptionResolution(**typed)),
        back="/read-exceptions",
        notice=lambda resolved: f"The read is {resolved.state}. Any bill that it changes is issued again.",
    )


@action(router, "/accounts/{account}/meter/{meter}/new-read", metering.post_reads.roles)
def enter_read(visit: Visit, account: str, meter: str) -> Action[metering.ReadsStored]:
    def as_batch(typed: Typed) -> Request[metering.ReadsStored]:
        try:
            on = date.fromisoformat(typed["on"])
        except ValueError:
            raise Invalid({"on": "write a date such as 2025-01-31"}) from None
        utility = visit.api.call(accounts.get_utility())
        if on > utility.business_date:
            raise Invalid({"on": "this is after the business day"})
        at = datetime.combine(on, time(), ZoneInfo(utility.time_zone))
        return metering.post_reads([metering.MeterReads(meter=meter, reads=[Read(at=at, value=typed["value"])])])

    return Action(
        title="Enter a read",
        intro="From a visit, or from the customer. It is validated as any other, and if it fails is an exception.",
        facts=[("Meter", meter)],
        fields=[
            Field("on", "Read on", "date", required=True, value=today(visit)),
            Field("value", "Reading", "number", required=True, hint="As the dials show it."),
        ],
        submit="Record read",
        send=as_batch,
        notice="The read is recorded.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter/{meter}/read", metering.edit_read.roles)
def edit_read(visit: Visit, account: str, meter: str) -> Action[metering.ReadEdit]:
    """Correct the read that `at` and `start` in the address name."""
    at, start = visit.query("at"), visit.passed_on("start")
    order = fields_of(metering.EditRead)
    return Action(
        title="Correct a read",
        intro="The read stays on record as it came. Periods that this changes are billed again.",
        facts=[("Meter", meter), ("Read at", _moment(visit, _instant(at)))],
        fields=[
            Field(order.value, "Right value", "number", hint="Leave it empty to leave the read out."),
            reason(order.reason),
        ],
        send=lambda typed: metering.edit_read(meter, metering.EditRead(**typed, at=at, start=start)),
        notice="The read is corrected.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/bill-now", metering.close_period.roles)
def bill_off_cycle(visit: Visit, account: str) -> Action[UsageClosed]:
    order = fields_of(metering.ClosePeriod)
    return Action(
        title="Bill off the cycle",
        intro="Closes a period from where the last one ended.",
        fields=[
            Field(order.end, "Closing date", "date", required=True, value=today(visit)),
            Field(order.estimate, "Estimate what the reads do not cover", "checkbox"),
        ],
        submit="Issue bill",
        send=lambda typed: metering.close_period(account, metering.ClosePeriod(**typed)),
        notice=lambda period: f"{wording.number(period.quantity)} {wording.unit(period.unit)} went to be billed.",
        **from_account(visit, account, "/bills"),
    )


@router.get("/meter-tests")
def meter_tests(visit: Staff) -> Response:
    everything = bool(visit.query("all"))
    page = paged(visit, metering.list_meter_tests(waiting=not everything))
    return visit.render("staff/meter_tests.html", page=page, everything=everything)


def _which_meter(visit: Visit, account: str, name: str | None) -> Field:
    meters = [each.meter for each in visit.api.items(metering.list_account_meters(account))]
    return Field(name, "Meter", "select", options=[(meter, meter) for meter in reversed(meters)])


@action(router, "/accounts/{account}/meter-tests/request", metering.request_meter_test.roles)
def request_meter_test(visit: Visit, account: str) -> Action[metering.MeterTest]:
    order = fields_of(metering.RequestTest)
    return Action(
        title="Record the customer's request for a test",
        intro="Any deposit is charged to the account, and is due with the next bill.",
        fields=[
            _which_meter(visit, account, order.meter),
            Field(order.witness, "Witness", hint="Who will be present for the customer."),
        ],
        submit="Record request",
        send=lambda typed: metering.request_meter_test(account, metering.RequestTest(**typed)),
        notice=lambda test: f"The test is due by {wording.day(test.due_on)}.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/accounts/{account}/meter-tests/order", metering.order_meter_test.roles)
def order_meter_test(visit: Visit, account: str) -> Action[metering.MeterTest]:
    return Action(
        title="Order a meter test",
        intro="The utility's own test needs no notice and no deposit.",
        fields=[_which_meter(visit, account, fields_of(metering.OrderTest).meter)],
        submit="Order test",
        send=lambda typed: metering.order_meter_test(metering.OrderTest(**typed, account=account)),
        notice="The test is ordered. Record its result when it is done.",
        **from_account(visit, account, "/meter"),
    )


@action(router, "/meter-tests/{test_id}", metering.record_meter_test.roles)
def record_meter_test(visit: Visit, test_id: str) -> Action[metering.MeterTest]:
    def outcome(test: metering.MeterTest) -> str:
        if test.outcome in ("refund", "back_bill"):
            return f"The result is recorded, and past bills change by {wording.money(test.adjustment, True)}."
        return "The result is recorded. No bill changes."

    test = visit.api.call(metering.get_meter_test(test_id))
    result = fields_of(metering.RecordResult)
    return Action(
        title="Record the test's result",
        about=f"Meter {test.meter} · {test.account}",
        intro="The affected periods are billed again at their own rates, and the customer is sent the report.",
        fields=[
            Field(result.accuracy_percent, "Accuracy, percent", "number", required=True, hint="102 is 2% fast."),
            Field(result.tested_on, "Tested on", "date", value=today(visit)),
            Field(result.error_since, "Wrong since", "date", hint="If the cause has a known date."),
            Field(result.back_bill, "Back-bill if it is slow", "checkbox", value=True),
            Field(result.tampering, "It was tampered with", "checkbox"),
        ],
        submit="Record result",
        send=lambda typed: metering.record_meter_test(test_id, metering.RecordResult(**typed)),
        back=f"{account_path(test.account)}/meter",
        notice=outcome,
    )
