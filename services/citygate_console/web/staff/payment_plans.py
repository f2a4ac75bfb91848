"""Auto-pay, pre-pay, payment arrangements and paperless billing, as a clerk sets them up for a customer."""

from typing import Any

from fastapi import APIRouter

from citygate_api.endpoint import segment
from citygate_api.roles import CLERKS
from citygate_console.web.staff.actions import REASON, Action, Field, action, choices
from citygate_console.web.staff.lookups import account_path, listed, on_account, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, money
from citygate_schemas.errors import Conflict

router = APIRouter()


def _written_notice(visit: Visit) -> list[Field]:
    return [Field("received_on", "Received on", "date", value=today(visit)), Field("note", "Signed by")]


@action(router, "/accounts/{account}/bank-account", CLERKS)
def add_bank_account(visit: Visit, account: str) -> Action:
    return Action(
        title="Add a bank account",
        intro="For drafts through the utility's own bank. The number is encrypted, and only its ending is shown again.",
        fields=[
            Field("routing_number", "Routing number", required=True),
            Field("account_number", "Bank account number", required=True),
            Field("kind", "Kind", "select", options=choices("checking", "savings")),
            Field("holder", "Holder", hint="The customer, if left empty."),
        ],
        notice=lambda method: f"{method['label']} is saved.",
        **on_account(visit, account, "/bank-accounts", "/plans"),
    )


@action(router, "/accounts/{account}/payment-methods/{method_id}/remove", CLERKS)
def remove_payment_method(visit: Visit, account: str, method_id: str) -> Action:
    method = listed(visit, f"{account_path(account)}/payment-methods", method_id=method_id)
    return Action(
        title="Remove a way to pay",
        intro="A bank account's number is erased, and the processor is told to forget a card.",
        facts=[("Way to pay", method and method["label"])],
        submit="Remove",
        danger=True,
        method="DELETE",
        notice=lambda removed: f"{removed['label']} is removed.",
        **on_account(visit, account, f"/payment-methods/{segment(method_id)}", "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay", CLERKS)
def authorize_auto_pay(visit: Visit, account: str) -> Action:
    saved = visit.api.items(f"{account_path(account)}/payment-methods")
    methods = [(each["method_id"], each["label"]) for each in saved if each["state"] not in ("blocked", "removed")]
    if not methods:
        raise Conflict("the account has no saved way to pay; add a bank account, or have the customer save a card")
    return Action(
        title="Record an auto-pay authorization",
        fields=[Field("method_id", "Draw on", "select", options=methods), *_written_notice(visit)],
        submit="Start auto-pay",
        method="PUT",
        notice=lambda auto_pay: f"Auto-pay covers bills due from {day(auto_pay['starts'])}.",
        **on_account(visit, account, "/auto-pay", "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay/cancel", CLERKS)
def cancel_auto_pay(visit: Visit, account: str) -> Action:
    def outcome(auto_pay: Any) -> str:
        drafts = " and ".join(f"{money(draft['amount'])} on {day(draft['date'])}" for draft in auto_pay["next_drafts"])
        return "The customer's notice is recorded." + (f" Still to be drafted: {drafts}." if drafts else "")

    return Action(
        title="Cancel auto-pay at the customer's request",
        intro="A notice that misses the cut-off leaves one more draft.",
        fields=[*_written_notice(visit), Field("final_bill_only", "Only leave out the final bill", "checkbox")],
        submit="Record the notice",
        danger=True,
        notice=outcome,
        **on_account(visit, account, "/auto-pay/cancel", "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay/discontinue", CLERKS)
def discontinue_auto_pay(visit: Visit, account: str) -> Action:
    return Action(
        title="Discontinue auto-pay",
        intro="The utility ends it, at once.",
        fields=[REASON],
        danger=True,
        notice="Auto-pay has ended.",
        **on_account(visit, account, "/auto-pay/discontinue", "/plans"),
    )


@action(router, "/accounts/{account}/pre-pay", CLERKS)
def elect_pre_pay(visit: Visit, account: str) -> Action:
    return Action(
        title="Elect pre-pay",
        fields=[Field("estimate", "The year's estimate", "money", hint="From the location's history, if left empty.")],
        notice=lambda pre_pay: f"Pre-pay is elected. {money(pre_pay['to_pay'] or 0)} is left to pay.",
        **on_account(visit, account, "/pre-pay", "/plans"),
    )


@action(router, "/accounts/{account}/pre-pay/leave", CLERKS)
def leave_pre_pay(visit: Visit, account: str) -> Action:
    return Action(
        title="Leave pre-pay",
        intro="What is left becomes a refund. Leaving early reverses the credit.",
        danger=True,
        notice="Pre-pay has ended.",
        **on_account(visit, account, "/pre-pay/leave", "/plans"),
    )


@action(router, "/accounts/{account}/arrangement", CLERKS)
def make_arrangement(visit: Visit, account: str) -> Action:
    balance = visit.fetch("payments", f"{account_path(account)}/balance")
    return Action(
        title="Make a payment arrangement",
        facts=[("Past due", balance and money(balance["past_due"]))],
        intro="An installment falls due with each of the next bills.",
        fields=[
            Field("months", "Months", "number", required=True),
            Field("amount", "Amount", "money", hint="What is past due, if left empty."),
        ],
        submit="Make arrangement",
        notice="The arrangement is made.",
        **on_account(visit, account, "/arrangements", "/plans"),
    )


@action(router, "/accounts/{account}/arrangement/offer", CLERKS)
def accept_offer(visit: Visit, account: str) -> Action:
    offer = visit.api.get(f"{account_path(account)}/balance")["arrangement_offer"]
    terms = offer and [
        ("May be spread", money(offer["amount"])),
        ("Over at most", f"{offer['months']} months"),
        ("On offer until", day(offer["until"])),
    ]
    return Action(
        title="Spread the budget settlement",
        intro="An installment falls due with each of the next bills.",
        facts=terms or (),
        fields=[Field("months", "Months", "number", hint="The most on offer, if left empty.")],
        notice="The arrangement is made.",
        **on_account(visit, account, "/arrangement-offer/accept", "/plans"),
    )


@action(router, "/accounts/{account}/paperless", CLERKS)
def choose_delivery(visit: Visit, account: str) -> Action:
    now = visit.api.get(f"{account_path(account)}/paperless")
    return Action(
        title="Choose how bills are sent",
        fields=[
            Field("enabled", "Send bills by e-mail", "checkbox", value=now["enabled"]),
            Field("email", "E-mail", "email", value=now["email"], hint="The account's own, if left empty."),
        ],
        submit="Save",
        method="PUT",
        notice=lambda choice: f"Bills go to {choice['email']}." if choice["enabled"] else "Bills go on paper.",
        **on_account(visit, account, "/paperless", "/plans"),
    )


@action(router, "/accounts/{account}/paperless/bounce", CLERKS)
def record_bounce(visit: Visit, account: str) -> Action:
    now = visit.api.get(f"{account_path(account)}/paperless")
    return Action(
        title="Record returned e-mail",
        intro="For mail that came back. Bills go on paper until another address is given.",
        fields=[Field("email", "Sent to", "email", required=True, value=now["email"])],
        submit="Record",
        notice="Bills go on paper until another address is given.",
        **on_account(visit, account, "/email-bounces", "/plans"),
    )
