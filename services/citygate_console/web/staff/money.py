"""Taking and correcting payments, and adjusting balances."""

from decimal import Decimal
from typing import Any

from fastapi import APIRouter

from citygate_api.endpoint import segment
from citygate_api.roles import ADMINISTRATORS, CLERKS
from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import REASON, Action, Body, Field, action, choices
from citygate_console.web.staff.lookups import account_path, from_account, listed, on_account, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, money, words

router = APIRouter()

TENDERS = choices("check", "cash", "money_order", "wire", "third_party")
_AMOUNT = Field("amount", "Amount", "money", required=True)


def _owed(balance: Any) -> list[tuple[str, str]]:
    return [("Balance", money(balance["balance"])), ("Past due", money(balance["past_due"]))] if balance else []


def _balance(visit: Visit, account: str) -> Any:
    return visit.fetch("payments", f"{account_path(account)}/balance")


def _new_balance(balance: Any) -> str:
    return f"The balance is now {money(balance['balance'])}."


@action(router, "/accounts/{account}/payment", CLERKS)
def take_payment(visit: Visit, account: str) -> Action:
    balance = _balance(visit, account)
    due = balance["amount_due"] if balance and Decimal(balance["amount_due"]) > 0 else ""
    is_limited = bool(balance and balance["allowed_tenders"])
    return Action(
        title="Take a payment",
        intro="Records money that has been received. Cards are paid in the portal, on the processor's own page.",
        facts=_owed(balance),
        fields=[
            Field("amount", "Amount", "money", required=True, value=due),
            Field("tender", "Paid by", "select", options=TENDERS),
            Field("paid_on", "Paid on", "date", value=today(visit)),
            Field("reference", "Reference", hint="Such as the check's number."),
            Field(
                "approved", "Accept it although this account's ways to pay are limited", "checkbox", shown=is_limited
            ),
        ],
        body=lambda typed: {**typed, "account": account},
        submit="Record payment",
        notice=lambda payment: f"A payment of {money(payment['amount'])} is recorded.",
        path="/payments",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/adjustment", CLERKS)
def adjust_balance(visit: Visit, account: str) -> Action:
    def signed(typed: Body) -> Body:
        if typed["amount"] <= 0:
            raise invalid("amount", "give an amount above zero, and choose credit or debit")
        return {"reason": typed["reason"], "amount": typed["amount"] * (-1 if typed["side"] == "credit" else 1)}

    sides = [("credit", "Credit: they owe less"), ("debit", "Debit: they owe more")]
    return Action(
        title="Adjust the balance",
        intro="To correct the gas on a bill, rebill it instead.",
        facts=_owed(_balance(visit, account)),
        fields=[
            Field("side", "Kind", "select", required=True, options=sides),
            _AMOUNT,
            Field("reason", "Reason", "textarea", required=True, hint="Printed on the next statement."),
        ],
        body=signed,
        submit="Post adjustment",
        notice=_new_balance,
        **on_account(visit, account, "/adjustments", "/ledger"),
    )


@action(router, "/accounts/{account}/charge", CLERKS)
def add_charge(visit: Visit, account: str) -> Action:
    return Action(
        title="Add a charge",
        intro="A service call, a part or the like. It is due with the next bill.",
        fields=[Field("description", "Description", required=True), _AMOUNT],
        notice=_new_balance,
        **on_account(visit, account, "/charges", "/ledger"),
    )


@action(router, "/accounts/{account}/deposit", CLERKS)
def take_deposit(visit: Visit, account: str) -> Action:
    return Action(
        title="Take a deposit",
        intro="It is held apart from the balance, and applied to the final bill.",
        fields=[_AMOUNT, Field("reference", "Reference")],
        notice=lambda balance: f"The deposit held is now {money(balance['deposit'])}.",
        **on_account(visit, account, "/deposits", "/ledger"),
    )


@action(router, "/accounts/{account}/deposit/release", CLERKS)
def release_deposit(visit: Visit, account: str) -> Action:
    ways = [("account", "Credit the account"), ("customer", "Pay it back"), ("utility", "Keep it")]
    return Action(
        title="Release the deposit",
        fields=[
            Field("to", "What to do", "select", options=ways),
            Field("amount", "Amount", "money", hint="All of it, if left empty."),
            REASON,
        ],
        notice=lambda balance: f"The deposit held is now {money(balance['deposit'])}.",
        **on_account(visit, account, "/deposits/release", "/ledger"),
    )


@action(router, "/accounts/{account}/write-off", ADMINISTRATORS)
def write_off(visit: Visit, account: str) -> Action:
    return Action(
        title="Write off",
        intro="Money that comes later is booked as a recovery.",
        facts=_owed(_balance(visit, account)),
        fields=[Field("amount", "Amount", "money", hint="The whole balance, if left empty."), REASON],
        danger=True,
        notice=_new_balance,
        **on_account(visit, account, "/write-offs", "/ledger"),
    )


@action(router, "/accounts/{account}/refund", CLERKS)
def request_refund(visit: Visit, account: str) -> Action:
    return Action(
        title="Refund the credit",
        intro="The refund joins the queue of refunds due.",
        facts=_owed(_balance(visit, account)),
        fields=[Field("amount", "Amount", "money", hint="The whole credit, if left empty.")],
        notice=lambda refund: f"A refund of {money(refund['amount'])} is due.",
        **on_account(visit, account, "/refunds", "/ledger"),
    )


def _payment(visit: Visit, account: str, payment_id: str) -> Any:
    """One in suspense has no account."""
    return listed(visit, f"{account_path(account)}/payments" if account else "/suspense", payment_id=payment_id)


def _on_payment(visit: Visit, account: str, payment_id: str, verb: str) -> dict[str, Any]:
    """The `path`, `facts`, `back` and `about` of an action on a payment."""
    payment = _payment(visit, account, payment_id)
    whence = from_account(visit, account, "/ledger") if account else {"back": "/suspense"}
    facts = payment and [
        ("Amount", money(payment["amount"])),
        ("Paid on", day(payment["paid_on"])),
        ("Paid by", words(payment["tender"])),
        ("Reference", payment["reference"]),
    ]
    return {"path": f"/payments/{segment(payment_id)}/{verb}", "facts": facts or (), **whence}


@action(router, "/suspense/{payment_id}/assign", CLERKS)
@action(router, "/accounts/{account}/payments/{payment_id}/assign", CLERKS)
def assign_payment(visit: Visit, payment_id: str, account: str = "") -> Action:
    def outcome(payment: Any) -> str:
        """With the customer's name, which shows a mistyped number for what it is."""
        holder = visit.fetch("accounts", account_path(payment["account"]))
        whose = f" ({holder['name']})" if holder else ""
        return f"{money(payment['amount'])} is now on account {payment['account']}{whose}."

    return Action(
        title="Assign the payment",
        intro="It counts from the day it was made, so a late fee that it would have spared is taken back.",
        fields=[Field("account", "To account", required=True)],
        notice=outcome,
        **_on_payment(visit, account, payment_id, "assign"),
    )


@action(router, "/suspense/{payment_id}/reverse", CLERKS)
@action(router, "/accounts/{account}/payments/{payment_id}/reverse", CLERKS)
def reverse_payment(visit: Visit, payment_id: str, account: str = "") -> Action:
    payment = _payment(visit, account, payment_id)
    is_draft = bool(payment and payment["channel"] == "nacha")
    return Action(
        title="Reverse the payment",
        intro="For one that was entered by mistake or is sent back. There is no fee.",
        fields=[REASON, Field("deleted_at_bank", "The bank has taken it out of its file", "checkbox", shown=is_draft)],
        danger=True,
        notice=lambda payment: f"The payment of {money(payment['amount'])} is {payment['state']}.",
        **_on_payment(visit, account, payment_id, "reverse"),
    )


@action(router, "/accounts/{account}/payments/{payment_id}/return", CLERKS)
def return_payment(visit: Visit, account: str, payment_id: str) -> Action:
    return Action(
        title="Record a returned payment",
        intro="For one that the bank refused. The utility's fee for a declined payment is charged.",
        fields=[REASON],
        danger=True,
        notice=lambda payment: f"The payment of {money(payment['amount'])} is returned.",
        **_on_payment(visit, account, payment_id, "return"),
    )


@action(router, "/accounts/{account}/payments/{payment_id}/present-again", CLERKS)
def present_draft_again(visit: Visit, account: str, payment_id: str) -> Action:
    return Action(
        title="Present the draft again",
        intro="It goes into the next bank file, for the same amount. This may be done twice, within 180 days.",
        submit="Present again",
        notice=lambda again: f"The draft of {money(again['amount'])} goes into the next bank file.",
        **_on_payment(visit, account, payment_id, "present-again"),
    )
