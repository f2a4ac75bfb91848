"""Closing the day, parked messages, the audit trail, and the reconciliation of the services."""

import json
from datetime import date, timedelta
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.operations import SERVICES
from citygate_api.roles import ADMINISTRATORS, CLERKS
from citygate_console.reports.audit import audit
from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import REASON, Action, Body, Field, action
from citygate_console.web.staff.lookups import PAGE_SIZE, listed, paged, today
from citygate_console.web.visit import Staff, Visit, answered
from citygate_console.web.wording import day, sentence, words

router = APIRouter()


@action(router, "/close-day", CLERKS)
def close_day(visit: Visit) -> Action:
    def not_ahead(typed: Body) -> Body:
        if typed["day"] > str(date.today() + timedelta(days=1)):  # noqa: DTZ011
            raise invalid("day", "this day has not come yet")
        return typed

    return Action(
        title="Close the day",
        intro="Its cycle is billed, its drafts are made and late accounts are noted. A closed day cannot be reopened.",
        fields=[Field("day", "Business day", "date", required=True, value=today(visit))],
        body=not_ahead,
        path="/days",
        back="/overview",
        notice=lambda utility: f"The open day is now {day(utility['business_date'])}.",
    )


@router.get("/parked")
def parked(visit: Staff) -> Response:
    pages = {name: visit.ask(name, f"/services/{name}/parked", limit=PAGE_SIZE) for name in SERVICES}
    return visit.render("staff/parked.html", pages=answered(pages))


@action(router, "/parked/{service}/retry", CLERKS)
def retry_all_parked(visit: Visit, service: str) -> Action:
    return Action(
        title="Retry all",
        about=words(service),
        intro="Each of this service's parked messages is handled again. One whose cause remains is parked again.",
        path=f"{_parked_in(service)}/retry",
        back="/parked",
        notice=lambda done: f"Messages tried again: {done['retried']:,}. Any that are still listed show their cause.",
    )


@action(router, "/parked/{service}/{seq:int}/retry", CLERKS)
def retry_parked(visit: Visit, service: str, seq: int) -> Action:
    return Action(
        title="Retry",
        path=f"{_parked_in(service)}/{seq}/retry",
        back="/parked",
        notice="The message was tried again. If it is still listed, its cause remains.",
    )


@action(router, "/parked/{service}/{seq:int}/correct", ADMINISTRATORS)
def correct_parked(visit: Visit, service: str, seq: int) -> Action:
    message = listed(visit, _parked_in(service), seq=seq)
    body = _indented(visit.api.get(f"{_parked_in(service)}/{seq}")["body"]) if message else ""
    return Action(
        title="Correct and retry",
        intro="The corrected message takes this one's place. The old one stays on record.",
        facts=_facts_of(message),
        fields=[Field("body", "Message, as JSON", "code", required=True, value=body)],
        body=_as_json,
        path=f"{_parked_in(service)}/{seq}/retry",
        back="/parked",
        notice="The corrected message was tried. If it is still listed, it has another fault.",
    )


@action(router, "/parked/{service}/{seq:int}/dismiss", ADMINISTRATORS)
def dismiss_parked(visit: Visit, service: str, seq: int) -> Action:
    return Action(
        title="Dismiss message",
        intro="It is set aside for good and stays on record. Those that wait behind it go on.",
        facts=_facts_of(listed(visit, _parked_in(service), seq=seq)),
        fields=[REASON],
        danger=True,
        path=f"{_parked_in(service)}/{seq}/dismiss",
        back="/parked",
        notice="The message is dismissed.",
    )


@router.get("/audit-trail")
def audit_trail(visit: Staff) -> Response:
    service, account = visit.query("service"), visit.query("account") or None
    if service in _audited(visit):
        pages = answered({service: paged(visit, service, f"/services/{service}/audit-trail", account=account)})
    else:
        pages = answered(trails(visit, account))
    return visit.render("staff/audit_trail.html", pages=pages, lines=newest_of(pages), services=_audited(visit))


@router.get("/reconciliation")
def reconciliation(visit: Staff) -> Response:
    result = audit(visit.api.of(""), visit.login.utility) if visit.query("run") else None
    return visit.render("staff/reconciliation.html", result=result)


def trails(visit: Visit, account: str | None) -> dict[str, Any]:
    return {
        name: visit.ask(name, f"/services/{name}/audit-trail", account=account, limit=PAGE_SIZE)
        for name in _audited(visit)
    }


def newest_of(pages: dict[str, Any]) -> list[Any]:
    lines = [{**line, "service": service} for service, page in pages.items() if page for line in page["items"]]
    return sorted(lines, key=lambda line: line["entry_id"], reverse=True)[:PAGE_SIZE]


def _audited(visit: Visit) -> tuple[str, ...]:
    """The console's own trail tells of logins and keys."""
    return (*SERVICES, "console") if visit.may(ADMINISTRATORS) else SERVICES


def _parked_in(service: str) -> str:
    return f"/services/{segment(service)}/parked"


def _facts_of(message: Any) -> list[tuple[str, str]]:
    if not message:
        return []
    which = f"{words(message['topic'])} {message['key'].partition('/')[2]}"
    return [("Message", which), ("Cause", sentence(message["cause"]))]


def _indented(body: str) -> str:
    try:
        return json.dumps(json.loads(body, parse_float=str), indent=2, ensure_ascii=False)
    except (ValueError, RecursionError):
        return body


def _as_json(typed: Body) -> Body:
    try:
        return {"body": json.loads(typed["body"], parse_float=str)}
    except (ValueError, RecursionError) as error:
        raise invalid("body", f"this is not JSON: {error}") from None
