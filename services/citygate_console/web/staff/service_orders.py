"""Starting, stopping and transferring service, and changing an account's details."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter

from citygate_console.web.staff.actions import Action, Field, action, choices, heading
from citygate_console.web.staff.lookups import account_path, on_account, schedules, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day
from citygate_runtime.auth import CLERKS
from citygate_schemas.units import Unit

router = APIRouter()

_TERMS = Field("terms", "Terms", "pairs", hint="Those the schedule asks for, one on each line, such as bsf_category=1.")
_CONTACT = [
    Field("name", "Customer name", required=True),
    Field("email", "E-mail", "email"),
    Field("mailing_address", "Mailing address", "textarea", hint="If bills do not go to the service address."),
]
_CYCLE = Field("cycle", "Read cycle", "number", hint="Its day of the month, 1 to 28. With none, no bill run bills it.")
_LOCATION = [
    Field("service_address", "Service address", "textarea"),
    Field("premises", "Premises", hint="Leave it empty for a place that has never been served."),
    _CYCLE,
    Field("weather_station", "Weather station"),
    Field("zone", "Heat-content zone"),
    Field("jurisdiction", "Tax jurisdiction"),
    heading("Meter"),
    Field("meter", "Meter number"),
    Field("meter_unit", "Unit", "select", options=[("", "The billing unit"), *((u.value, u.label) for u in Unit)]),
    Field("dials", "Dials", "number"),
    Field("multiplier", "Multiplier", "number", hint="1, if left empty."),
]


def _page_of(account: Any) -> str:
    return account_path(account["account"])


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
            Field("service_class", "Class", "select", options=choices("residential", "commercial", "industrial")),
            _TERMS,
            heading("Location"),
            *_LOCATION,
        ],
        path="/accounts",
        back="/accounts",
        then=_page_of,
        notice=lambda account: f"Service starts on {day(account['start'])}.",
    )


@action(router, "/accounts/{account}/stop", CLERKS)
def stop_service(visit: Visit, account: str) -> Action:
    return Action(
        title="Stop service",
        intro="The final bill is issued when that day closes. A stop date cannot be changed afterwards.",
        fields=[Field("end", "Stop date", "date", required=True, value=today(visit))],
        danger=True,
        notice=lambda stopped: f"Service stops on {day(stopped['end'])}.",
        **on_account(visit, account, "/stop"),
    )


@action(router, "/accounts/{account}/transfer", CLERKS)
def transfer_service(visit: Visit, account: str) -> Action:
    return Action(
        title="Transfer service",
        intro="Service stops here and starts at the new address, under a new account of the same customer.",
        fields=[
            Field("end", "Stop date here", "date", required=True, value=today(visit)),
            Field("start", "Start date there", "date", hint="The same day, if left empty."),
            Field("new_account", "New account number", required=True),
            Field("schedule", "Rate schedule", "select", options=[("", "As now"), *schedules(visit)]),
            replace(_TERMS, hint="As now, if left empty."),
            heading("New location"),
            *(replace(field, hint="As now, if left empty.") if field is _CYCLE else field for field in _LOCATION),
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
