"""Starting, stopping and transferring service, and changing an account's details."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter

from citygate_api.roles import CLERKS
from citygate_console.web.staff.actions import Action, Field, action, choices, heading
from citygate_console.web.staff.lookups import METER_UNITS, account_path, on_account, schedules, today
from citygate_console.web.visit import Down, Visit
from citygate_console.web.wording import day, shown
from citygate_schemas.errors import NotFound

router = APIRouter()

_TERMS = Field("terms", "Terms", "pairs", hint="Those the schedule asks for, one on each line, such as bsf_category=1.")
_CONTACT = [
    Field("name", "Customer name", required=True),
    Field("email", "E-mail", "email"),
    Field("mailing_address", "Mailing address", "textarea", hint="If bills do not go to the service address."),
]
_CYCLE = Field("cycle", "Read cycle", "number", hint="Its day of the month, 1 to 28. With none, no bill run bills it.")
_CLASS = Field("service_class", "Class", "select", options=choices("residential", "commercial", "industrial"))
_ADDRESS = Field("service_address", "Service address", "textarea")
_PREMISES = Field("premises", "Premises", hint="Leave it empty for a place that has never been served.")
_CLIMATE = [Field("weather_station", "Weather station"), Field("zone", "Heat-content zone")]
_AS_BEFORE_THERE = "That of the premises, if any"
_METER = [
    heading("Meter"),
    Field("meter", "Meter number"),
    Field("meter_unit", "Unit", "select", options=METER_UNITS),
    Field("dials", "Dials", "number"),
    Field("multiplier", "Multiplier", "number", hint="1, if left empty."),
]


def _page_of(account: Any) -> str:
    return account_path(account["account"])


def _jurisdiction(visit: Visit, blank: str | None, now: str = "") -> Field:
    """A choice among the utility's own, or a line of text while `rating` is down. `now` stays as it is spelt."""
    known = visit.fetch("rating", "/jurisdictions")
    if isinstance(known, Down):
        return Field("jurisdiction", "Tax jurisdiction", value=now, hint="Its id or name, or “none”.")
    names = {"none": "None: no taxes", **{key: place["name"] for key, place in known.items()}}
    options = [*([] if blank is None else [("", blank)]), *names.items()]
    if now and now not in names:
        options.append((now, f"{now} (as now)"))
    return Field("jurisdiction", "Tax jurisdiction", "select", options=options, value=now)


@action(router, "/start-service", CLERKS)
def start_service(visit: Visit) -> Action:
    return Action(
        title="Start service",
        fields=[
            heading("Customer"),
            Field("account", "Account number", required=True),
            Field("customer", "Customer number", hint="If they already have another account."),
            *_CONTACT,
            heading("Service"),
            Field("start", "Start date", "date", required=True, value=today(visit)),
            Field("schedule", "Rate schedule", "select", required=True, options=[("", "Choose"), *schedules(visit)]),
            _CLASS,
            _TERMS,
            heading("Location"),
            _ADDRESS,
            _PREMISES,
            _CYCLE,
            *_CLIMATE,
            _jurisdiction(visit, _AS_BEFORE_THERE),
            *_METER,
        ],
        path="/accounts",
        back="/accounts",
        then=_page_of,
        notice=lambda account: f"Service starts on {day(account['start'])}.",
    )


@action(router, "/accounts/{account}/stop", CLERKS)
def stop_service(visit: Visit, account: str) -> Action:
    now = visit.api.get(account_path(account))
    intro = "The final bill is issued when that day closes. Until then, the order can be moved or withdrawn."
    if now["moved_to"]:
        intro = f"The final bill is issued when that day closes. The start of account {now['moved_to']} does not move."
    return Action(
        title="Move the stop date" if now["end"] else "Stop service",
        intro=intro,
        fields=[Field("end", "Stop date", "date", required=True, value=now["end"] or today(visit))],
        danger=not now["end"],
        notice=lambda stopped: f"Service stops on {day(stopped['end'])}.",
        **on_account(visit, account, "/stop"),
    )


@action(router, "/accounts/{account}/stop/withdraw", CLERKS)
def withdraw_stop_order(visit: Visit, account: str) -> Action:
    end = visit.api.get(account_path(account))["end"]
    return Action(
        title="Withdraw the stop order",
        intro="Service goes on, and there is no final bill.",
        facts=[("Stop date", end and day(end))],
        method="DELETE",
        notice="The stop order is withdrawn.",
        **on_account(visit, account, "/stop"),
    )


@action(router, "/accounts/{account}/transfer", CLERKS)
def transfer_service(visit: Visit, account: str) -> Action:
    now = visit.api.get(account_path(account))
    jurisdiction = _jurisdiction(visit, _AS_BEFORE_THERE)
    if now["jurisdiction"]:
        jurisdiction = replace(jurisdiction, hint="Needed for a place that has never been served. It may be “none”.")
    return Action(
        title="Transfer service",
        intro="Service stops here and starts at the new address, under a new account of the same customer.",
        fields=[
            Field("end", "Stop date here", "date", required=True, value=now["end"] or today(visit)),
            Field("start", "Start date there", "date", hint="The same day, if left empty."),
            Field("new_account", "New account number", required=True),
            Field("schedule", "Rate schedule", "select", options=[("", "As now"), *schedules(visit)]),
            replace(_TERMS, hint="As now, if left empty."),
            heading("New location"),
            _ADDRESS,
            _PREMISES,
            replace(_CYCLE, hint="As now, if left empty."),
            *_CLIMATE,
            jurisdiction,
            *_METER,
        ],
        then=_page_of,
        notice=lambda new: f"Service moves from {account} to this account on {day(new['start'])}.",
        **on_account(visit, account, "/transfer"),
    )


@action(router, "/accounts/{account}/terms", CLERKS)
def change_terms(visit: Visit, account: str) -> Action:
    terms = visit.api.get(account_path(account))["terms"][-1]
    written = "\n".join(f"{name}={value}" for name, value in terms["values"].items())
    return Action(
        title="Change schedule or terms",
        intro="A billing period that spans the date is split at it.",
        fields=[
            Field("start", "From", "date", required=True, value=today(visit)),
            Field("schedule", "Rate schedule", "select", options=schedules(visit), value=terms["schedule"]),
            replace(_TERMS, value=written),
        ],
        body=lambda typed: {**typed, "terms": dict.fromkeys(terms["values"], "") | typed.get("terms", {})},
        submit="Save",
        notice="The terms are changed.",
        **on_account(visit, account, "/terms"),
    )


@action(router, "/accounts/{account}/terms/withdraw", CLERKS)
def withdraw_change_of_terms(visit: Visit, account: str) -> Action:
    """The change is named by `start` in the address, so a form sent twice cannot take back the one before it."""
    start, terms = visit.query("start"), visit.api.get(account_path(account))["terms"]
    facts = []
    if len(terms) > 1 and terms[-1]["start"] == start:
        facts = [("From", day(start)), ("Withdrawn", _written(terms[-1])), ("Stays in force", _written(terms[-2]))]
    elif not visit.form.posted:
        raise NotFound("the account's last change of terms is not from that day; someone may have changed it")
    return Action(
        title="Withdraw the change of terms",
        facts=facts,
        body=lambda _: {"start": start},
        submit="Withdraw the change",
        method="DELETE",
        notice="The change of terms is withdrawn.",
        **on_account(visit, account, "/terms"),
    )


def _written(terms: Any) -> str:
    return ", ".join(filter(None, [terms["schedule"], shown(terms["values"])]))


@action(router, "/accounts/{account}/correct", CLERKS)
def correct_account(visit: Visit, account: str) -> Action:
    now = visit.api.get(account_path(account))
    fields = [_ADDRESS, _CLASS, replace(_CYCLE, hint="Its day of the month, 1 to 28."), *_CLIMATE]
    return Action(
        title="Correct the account's record",
        intro="For a record that was always wrong. A new class, zone, station or jurisdiction replaces the bills that "
        "it changes, back to the start of service. For a change from a date, transfer the account.",
        fields=[
            *(replace(field, value=now[field.name]) for field in fields),
            _jurisdiction(visit, None, now["jurisdiction"] or "none"),
        ],
        body=lambda typed: {"service_address": "", "weather_station": "", "zone": "", **typed},
        submit="Correct and rebill",
        notice="The record is corrected. Any bill that it changes is issued again.",
        **on_account(visit, account, "/corrections"),
    )


@action(router, "/accounts/{account}/contact", CLERKS)
def change_contact(visit: Visit, account: str) -> Action:
    now = visit.api.get(account_path(account))
    return Action(
        title="Change contact details",
        fields=[replace(field, value=now[field.name]) for field in _CONTACT],
        body=lambda typed: {"email": "", "mailing_address": "", **typed},
        submit="Save",
        notice="The contact details are changed.",
        **on_account(visit, account, "/contact"),
    )
