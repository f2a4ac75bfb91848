"""Closing the day, parked messages, the audit trail, and the reconciliation of the services."""

import json
from datetime import date, timedelta
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import Page, Request, accounts, operations
from citygate_api.operations import SERVICES
from citygate_api.roles import ADMINISTRATORS
from citygate_console.reports.audit import audit
from citygate_console.web.site import Down
from citygate_console.web.staff.actions import Action, Field, Typed, action, reason
from citygate_console.web.staff.lookups import PAGE_SIZE, listed, paged, today
from citygate_console.web.visit import Staff, Visit, answered
from citygate_console.web.wording import day, sentence, words
from citygate_schemas.errors import Invalid
from citygate_schemas.fields import fields_of

router = APIRouter()

Trails = dict[str, Page[operations.AuditLine] | Down]


@action(router, "/close-day", accounts.close_day.roles)
def close_day(visit: Visit) -> Action[accounts.Utility]:
    def not_ahead(typed: Typed) -> Request[accounts.Utility]:
        if typed[close.day] > str(date.today() + timedelta(days=1)):  # noqa: DTZ011
            raise Invalid({str(close.day): "this day has not come yet"})
        return accounts.close_day(accounts.CloseDay(**typed))

    close = fields_of(accounts.CloseDay)
    return Action(
        title="Close the day",
        intro="Its cycle is billed, its drafts are made and late accounts are noted. A closed day cannot be reopened.",
        fields=[Field(close.day, "Business day", "date", required=True, value=today(visit))],
        send=not_ahead,
        back="/overview",
        notice=lambda utility: f"The open day is now {day(utility.business_date)}.",
    )


@router.get("/parked")
def parked(visit: Staff) -> Response:
    pages = {name: visit.ask(operations.list_parked(name).page(PAGE_SIZE)) for name in SERVICES}
    return visit.render("staff/parked.html", pages=answered(pages))


@action(router, "/parked/{service}/retry", operations.retry_all_parked.roles)
def retry_all_parked(visit: Visit, service: str) -> Action[operations.Retried]:
    return Action(
        title="Retry all",
        about=words(service),
        intro="Each of this service's parked messages is handled again. One whose cause remains is parked again.",
        send=lambda _: operations.retry_all_parked(service),
        back="/parked",
        notice=lambda done: f"Messages tried again: {done.retried:,}. Any that are still listed show their cause.",
    )


@action(router, "/parked/{service}/{seq:int}/retry", operations.retry_parked.roles)
def retry_parked(visit: Visit, service: str, seq: int) -> Action[operations.Retried]:
    return Action(
        title="Retry",
        send=lambda _: operations.retry_parked(service, seq, operations.Retry()),
        back="/parked",
        notice="The message was tried again. If it is still listed, its cause remains.",
    )


@action(router, "/parked/{service}/{seq:int}/correct", ADMINISTRATORS)
def correct_parked(visit: Visit, service: str, seq: int) -> Action[operations.Retried]:
    message = _parked_message(visit, service, seq)
    body = _indented(visit.api.call(operations.get_parked(service, seq)).body) if message else ""
    retry = fields_of(operations.Retry)
    return Action(
        title="Correct and retry",
        intro="The corrected message takes this one's place. The old one stays on record.",
        facts=_facts_of(message),
        fields=[Field(retry.body, "Message, as JSON", "code", required=True, value=body)],
        send=lambda typed: operations.retry_parked(
            service, seq, operations.Retry(body=_from_json(retry.body, typed[retry.body]))
        ),
        back="/parked",
        notice="The corrected message was tried. If it is still listed, it has another fault.",
    )


@action(router, "/parked/{service}/{seq:int}/dismiss", operations.dismiss_parked.roles)
def dismiss_parked(visit: Visit, service: str, seq: int) -> Action[operations.Retried]:
    return Action(
        title="Dismiss message",
        intro="It is set aside for good and stays on record. Those that wait behind it go on.",
        facts=_facts_of(_parked_message(visit, service, seq)),
        fields=[reason(fields_of(operations.Dismissal).reason)],
        danger=True,
        send=lambda typed: operations.dismiss_parked(service, seq, operations.Dismissal(**typed)),
        back="/parked",
        notice="The message is dismissed.",
    )


@router.get("/audit-trail")
def audit_trail(visit: Staff) -> Response:
    service, account = visit.query("service"), visit.passed_on("account")
    if service in _audited(visit):
        pages = answered({service: paged(visit, operations.audit_trail(service, account))})
    else:
        pages = trails(visit, account)
    return visit.render("staff/audit_trail.html", pages=pages, lines=newest_of(pages), services=_audited(visit))


@router.get("/reconciliation")
def reconciliation(visit: Staff) -> Response:
    result = audit(visit.api.of(""), visit.login.utility) if visit.query("run") else None
    return visit.render("staff/reconciliation.html", result=result)


def trails(visit: Visit, account: str | None) -> Trails:
    """The newest page of each service's audit trail."""
    requests = [operations.audit_trail(name, account).page(PAGE_SIZE) for name in _audited(visit)]
    return answered({request.service: visit.ask(request) for request in requests})


def newest_of(pages: Trails) -> list[operations.AuditLine]:
    lines = [line for page in pages.values() if page for line in page.items]
    return sorted(lines, key=lambda line: line.entry_id, reverse=True)[:PAGE_SIZE]


def _audited(visit: Visit) -> tuple[str, ...]:
    """The services whose trails the visitor may read. The console's own tells of logins and keys."""
    return (*SERVICES, "console") if visit.may(ADMINISTRATORS) else SERVICES


def _parked_message(visit: Visit, service: str, seq: int) -> operations.ParkedMessage | None:
    return listed(visit, operations.list_parked(service), lambda message: message.seq == seq)


def _facts_of(message: operations.ParkedMessage | None) -> list[tuple[str, str]]:
    if not message:
        return []
    which = f"{words(message.topic)} {message.key.partition('/')[2]}"
    return [("Message", which), ("Cause", sentence(message.cause))]


def _indented(body: str) -> str:
    try:
        return json.dumps(json.loads(body, parse_float=str), indent=2, ensure_ascii=False)
    except (ValueError, RecursionError):
        return body


def _from_json(name: object, text: str) -> Any:
    try:
        return json.loads(text, parse_float=str)
    except json.JSONDecodeError as error:
        raise Invalid({str(name): f"this is not JSON: see line {error.lineno}, column {error.colno}"}) from None
    except (ValueError, RecursionError):
        raise Invalid({str(name): "this is not JSON that can be read: it is too deep, or a number too long"}) from None
