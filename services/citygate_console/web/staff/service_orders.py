"""Starting, stopping and transferring service, and changing an account's details."""

from dataclasses import replace

from fastapi import APIRouter

from citygate_api import Request, accounts, rating
from citygate_console.web.site import Down
from citygate_console.web.staff.actions import Action, Field, Typed, action, choices, heading
from citygate_console.web.staff.lookups import METER_UNITS, account_path, from_account, schedules, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, shown
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import fields_of
from citygate_schemas.messages.accounts import Account, Terms

router = APIRouter()

_NEW = fields_of(accounts.StartService)
_TERMS = Field(
    _NEW.terms, "Terms", "pairs", hint="Those the schedule asks for, one on each line, such as bsf_category=1."
)
_NAME = Field(_NEW.name, "Customer name", required=True)
_EMAIL = Field(_NEW.email, "E-mail", "email")
_MAIL_TO = Field(_NEW.mailing_address, "Mailing address", "textarea", hint="If bills do not go to the service address.")
_CYCLE = Field(
    _NEW.cycle, "Read cycle", "number", hint="Its day of the month, 1 to 28. With none, no bill run bills it."
)
_CLASS = Field(_NEW.service_class, "Class", "select", options=choices("residential", "commercial", "industrial"))
_ADDRESS = Field(_NEW.service_address, "Service address", "textarea")
_PREMISES = Field(_NEW.premises, "Premises", hint="Leave it empty for a place that has never been served.")
_STATION, _ZONE = Field(_NEW.weather_station, "Weather station"), Field(_NEW.zone, "Heat-content zone")
_AS_BEFORE_THERE = "That of the premises, if any"
_METER = [
    heading("Meter"),
    Field(_NEW.meter, "Meter number"),
    Field(_NEW.meter_unit, "Unit", "select", options=METER_UNITS),
    Field(_NEW.dials, "Dials", "number"),
    Field(_NEW.multiplier, "Multiplier", "number", hint="1, if left empty."),
]


def _page_of(account: Account) -> str:
    return account_path(account.account)


def _jurisdiction(visit: Visit, name: str | None, blank: str | None, now: str = "") -> Field:
    """A choice among the utility's own, or a line of text while `rating` is down. `now` stays as it is written."""
    known = visit.fetch(rating.get_jurisdictions())
    if isinstance(known, Down):
        return Field(name, "Tax jurisdiction", value=now, hint="Its id or name, or “none”.")
    names = {"none": "None: no taxes", **{key: place.name for key, place in known.items()}}
    options = [*([] if blank is None else [("", blank)]), *names.items()]
    if now and now not in names:
        options.append((now, f"{now} (as now)"))
    return Field(name, "Tax jurisdiction", "select", options=options, value=now)


@action(router, "/start-service", accounts.start_service.roles)
def start_service(visit: Visit) -> Action[Account]:
    return Action(
        title="Start service",
        fields=[
            heading("Customer"),
            Field(_NEW.account, "Account number", required=True),
            Field(_NEW.customer, "Customer number", hint="If they already have another account."),
            _NAME,
            _EMAIL,
            _MAIL_TO,
            heading("Service"),
            Field(_NEW.start, "Start date", "date", required=True, value=today(visit)),
            Field(_NEW.schedule, "Rate schedule", "select", required=True, options=[("", "Choose"), *schedules(visit)]),
            _CLASS,
            _TERMS,
            heading("Location"),
            _ADDRESS,
            _PREMISES,
            _CYCLE,
            _STATION,
            _ZONE,
            _jurisdiction(visit, _NEW.jurisdiction, _AS_BEFORE_THERE),
            *_METER,
        ],
        send=lambda typed: accounts.start_service(accounts.StartService(**typed)),
        back="/accounts",
        then=_page_of,
        notice=lambda account: f"Service starts on {day(account.start)}.",
    )


@action(router, "/accounts/{account}/stop", accounts.stop_service.roles)
def stop_service(visit: Visit, account: str) -> Action[Account]:
    now, order = visit.api.call(accounts.get_account(account)), fields_of(accounts.StopService)
    intro = "The final bill is issued when that day closes. Until then, the order can be moved or withdrawn."
    if now.moved_to:
        intro = f"The final bill is issued when that day closes. The start of account {now.moved_to} does not move."
    return Action(
        title="Move the stop date" if now.end else "Stop service",
        intro=intro,
        fields=[Field(order.end, "Stop date", "date", required=True, value=now.end or today(visit))],
        danger=not now.end,
        send=lambda typed: accounts.stop_service(account, accounts.StopService(**typed)),
        notice=lambda stopped: f"Service stops on {day(stopped.end)}.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/stop/withdraw", accounts.withdraw_stop_order.roles)
def withdraw_stop_order(visit: Visit, account: str) -> Action[Account]:
    end = visit.api.call(accounts.get_account(account)).end
    return Action(
        title="Withdraw the stop order",
        intro="Service goes on, and there is no final bill.",
        facts=[("Stop date", end and day(end))],
        send=lambda _: accounts.withdraw_stop_order(account),
        notice="The stop order is withdrawn.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/transfer", accounts.transfer_service.roles)
def transfer_service(visit: Visit, account: str) -> Action[Account]:
    now = visit.api.call(accounts.get_account(account))
    jurisdiction = _jurisdiction(visit, _NEW.jurisdiction, _AS_BEFORE_THERE)
    if now.jurisdiction:
        jurisdiction = replace(jurisdiction, hint="Needed for a place that has never been served. It may be “none”.")
    order = fields_of(accounts.TransferService)
    return Action(
        title="Transfer service",
        intro="Service stops here and starts at the new address, under a new account of the same customer.",
        fields=[
            Field(order.end, "Stop date here", "date", required=True, value=now.end or today(visit)),
            Field(order.start, "Start date there", "date", hint="The same day, if left empty."),
            Field(order.new_account, "New account number", required=True),
            Field(order.schedule, "Rate schedule", "select", options=[("", "As now"), *schedules(visit)]),
            replace(_TERMS, name=order.terms, hint="As now, if left empty."),
            heading("New location"),
            _ADDRESS,
            _PREMISES,
            replace(_CYCLE, hint="As now, if left empty."),
            _STATION,
            _ZONE,
            jurisdiction,
            *_METER,
        ],
        send=lambda typed: accounts.transfer_service(account, accounts.TransferService(**typed)),
        then=_page_of,
        notice=lambda new: f"Service moves from {account} to this account on {day(new.start)}.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/terms", accounts.change_terms.roles)
def change_terms(visit: Visit, account: str) -> Action[Account]:
    def in_place_of_all(typed: Typed) -> Request[Account]:
        """A term that was deleted from the form is sent empty, which removes it."""
        typed[change.terms] = dict.fromkeys(terms.values, "") | typed.get(change.terms, {})
        return accounts.change_terms(account, accounts.ChangeTerms(**typed))

    terms = visit.api.call(accounts.get_account(account)).terms[-1]
    written = "\n".join(f"{name}={value}" for name, value in terms.values.items())
    change = fields_of(accounts.ChangeTerms)
    return Action(
        title="Change schedule or terms",
        intro="A billing period that spans the date is split at it.",
        fields=[
            Field(change.start, "From", "date", required=True, value=today(visit)),
            Field(change.schedule, "Rate schedule", "select", options=schedules(visit), value=terms.schedule),
            replace(_TERMS, name=change.terms, value=written),
        ],
        submit="Save",
        send=in_place_of_all,
        notice="The terms are changed.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/terms/withdraw", accounts.withdraw_change_of_terms.roles)
def withdraw_change_of_terms(visit: Visit, account: str) -> Action[Account]:
    """Withdraw the change that `start` in the address names, so a form sent twice cannot take back an earlier one."""
    start, terms = visit.passed_on("start"), visit.api.call(accounts.get_account(account)).terms
    facts = []
    if len(terms) > 1 and str(terms[-1].start) == start:
        *_, before, last = terms
        facts = [("From", day(last.start)), ("Withdrawn", _written(last)), ("Stays in force", _written(before))]
    elif not visit.form.posted:
        raise NotFound("the account's last change of terms is not from that day; someone may have changed it")
    return Action(
        title="Withdraw the change of terms",
        facts=facts,
        submit="Withdraw the change",
        send=lambda _: accounts.withdraw_change_of_terms(account, start),
        notice="The change of terms is withdrawn.",
        **from_account(visit, account),
    )


def _written(terms: Terms) -> str:
    return ", ".join(filter(None, [terms.schedule, shown(terms.values)]))


@action(router, "/accounts/{account}/correct", accounts.correct_account.roles)
def correct_account(visit: Visit, account: str) -> Action[Account]:
    now, fix = visit.api.call(accounts.get_account(account)), fields_of(accounts.CorrectAccount)
    emptied: Typed = dict.fromkeys((fix.service_address, fix.weather_station, fix.zone), "")
    return Action(
        title="Correct the account's record",
        intro="For a record that was always wrong. A new class, zone, station or jurisdiction replaces the bills that "
        "it changes, back to the start of service. For a change from a date, transfer the account.",
        fields=[
            replace(_ADDRESS, name=fix.service_address, value=now.service_address),
            replace(_CLASS, name=fix.service_class, value=now.service_class),
            replace(_CYCLE, name=fix.cycle, value=now.cycle, hint="Its day of the month, 1 to 28."),
            replace(_STATION, name=fix.weather_station, value=now.weather_station),
            replace(_ZONE, name=fix.zone, value=now.zone),
            _jurisdiction(visit, fix.jurisdiction, None, now.jurisdiction or "none"),
        ],
        submit="Correct and rebill",
        send=lambda typed: accounts.correct_account(account, accounts.CorrectAccount(**emptied | typed)),
        notice="The record is corrected. Any bill that it changes is issued again.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/contact", accounts.change_contact.roles)
def change_contact(visit: Visit, account: str) -> Action[Account]:
    now, change = visit.api.call(accounts.get_account(account)), fields_of(accounts.ChangeContact)
    emptied: Typed = dict.fromkeys((change.email, change.mailing_address), "")
    return Action(
        title="Change contact details",
        fields=[
            replace(_NAME, name=change.name, value=now.name),
            replace(_EMAIL, name=change.email, value=now.email),
            replace(_MAIL_TO, name=change.mailing_address, value=now.mailing_address),
        ],
        submit="Save",
        send=lambda typed: accounts.change_contact(account, accounts.ChangeContact(**emptied | typed)),
        notice="The contact details are changed.",
        **from_account(visit, account),
    )
