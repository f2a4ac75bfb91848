"""Auto-pay, pre-pay, payment arrangements and paperless billing, as a clerk sets them up for a customer."""

from fastapi import APIRouter

from citygate_api import payments
from citygate_console.web.staff.actions import Action, Field, action, choices, reason
from citygate_console.web.staff.lookups import from_account, listed, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, money
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import fields_of

router = APIRouter()


def _written_notice(visit: Visit) -> list[Field]:
    notice = fields_of(payments.CustomerInstruction)
    return [Field(notice.received_on, "Received on", "date", value=today(visit)), Field(notice.note, "Signed by")]


@action(router, "/accounts/{account}/bank-account", payments.save_bank_account.roles)
def add_bank_account(visit: Visit, account: str) -> Action[payments.PaymentMethod]:
    new = fields_of(payments.NewBankAccount)
    return Action(
        title="Add a bank account",
        intro="For drafts through the utility's own bank. The number is encrypted, and only its ending is shown again.",
        fields=[
            Field(new.routing_number, "Routing number", required=True),
            Field(new.account_number, "Bank account number", required=True),
            Field(new.kind, "Kind", "select", options=choices("checking", "savings")),
            Field(new.holder, "Holder", hint="The customer, if left empty."),
        ],
        send=lambda typed: payments.save_bank_account(account, payments.NewBankAccount(**typed)),
        notice=lambda method: f"{method.label} is saved.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/payment-methods/{method_id}/remove", payments.remove_payment_method.roles)
def remove_payment_method(visit: Visit, account: str, method_id: str) -> Action[payments.PaymentMethod]:
    method = listed(visit, payments.list_payment_methods(account), lambda method: method.method_id == method_id)
    return Action(
        title="Remove a way to pay",
        intro="A bank account's number is erased, and the processor is told to forget a card.",
        facts=[("Way to pay", method and method.label)],
        submit="Remove",
        danger=True,
        send=lambda _: payments.remove_payment_method(account, method_id),
        notice=lambda removed: f"{removed.label} is removed.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay", payments.enroll_in_auto_pay.roles)
def authorize_auto_pay(visit: Visit, account: str) -> Action[payments.AutoPayStatus]:
    saved = visit.api.items(payments.list_payment_methods(account))
    methods = [(each.method_id, each.label) for each in saved if each.state not in ("blocked", "removed")]
    if not methods:
        raise Conflict("the account has no saved way to pay; add a bank account, or have the customer save a card")
    enrollment = fields_of(payments.AutoPayEnrollment)
    return Action(
        title="Record an auto-pay authorization",
        fields=[Field(enrollment.method_id, "Draw on", "select", options=methods), *_written_notice(visit)],
        submit="Start auto-pay",
        send=lambda typed: payments.enroll_in_auto_pay(account, payments.AutoPayEnrollment(**typed)),
        notice=lambda auto_pay: f"Auto-pay covers bills due from {day(auto_pay.starts)}.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay/cancel", payments.cancel_auto_pay.roles)
def cancel_auto_pay(visit: Visit, account: str) -> Action[payments.AutoPayStatus]:
    def outcome(auto_pay: payments.AutoPayStatus) -> str:
        drafts = " and ".join(f"{money(draft.amount)} on {day(draft.date)}" for draft in auto_pay.next_drafts)
        return "The customer's notice is recorded." + (f" Still to be drafted: {drafts}." if drafts else "")

    notice = fields_of(payments.AutoPayCancellation)
    return Action(
        title="Cancel auto-pay at the customer's request",
        intro="A notice that misses the cut-off leaves one more draft.",
        fields=[*_written_notice(visit), Field(notice.final_bill_only, "Only leave out the final bill", "checkbox")],
        submit="Record the notice",
        danger=True,
        send=lambda typed: payments.cancel_auto_pay(account, payments.AutoPayCancellation(**typed)),
        notice=outcome,
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/auto-pay/discontinue", payments.discontinue_auto_pay.roles)
def discontinue_auto_pay(visit: Visit, account: str) -> Action[payments.AutoPayStatus]:
    return Action(
        title="Discontinue auto-pay",
        intro="The utility ends it, at once.",
        fields=[reason(fields_of(payments.AutoPayEnd).reason)],
        danger=True,
        send=lambda typed: payments.discontinue_auto_pay(account, payments.AutoPayEnd(**typed)),
        notice="Auto-pay has ended.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/pre-pay", payments.elect_pre_pay.roles)
def elect_pre_pay(visit: Visit, account: str) -> Action[payments.PrePayStatus]:
    new = fields_of(payments.PrePayElection)
    return Action(
        title="Elect pre-pay",
        fields=[
            Field(new.estimate, "The year's estimate", "money", hint="From the location's history, if left empty.")
        ],
        send=lambda typed: payments.elect_pre_pay(account, payments.PrePayElection(**typed)),
        notice=lambda pre_pay: f"Pre-pay is elected. {money(pre_pay.to_pay or 0)} is left to pay.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/pre-pay/leave", payments.leave_pre_pay.roles)
def leave_pre_pay(visit: Visit, account: str) -> Action[payments.PrePayStatus]:
    return Action(
        title="Leave pre-pay",
        intro="What is left becomes a refund. Leaving early reverses the credit.",
        danger=True,
        send=lambda _: payments.leave_pre_pay(account),
        notice="Pre-pay has ended.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/arrangement", payments.make_arrangement.roles)
def make_arrangement(visit: Visit, account: str) -> Action[payments.Balance]:
    balance = visit.fetch(payments.get_balance(account))
    new = fields_of(payments.NewArrangement)
    return Action(
        title="Make a payment arrangement",
        facts=[("Past due", balance and money(balance.past_due))],
        intro="An installment falls due with each of the next bills.",
        fields=[
            Field(new.months, "Months", "number", required=True),
            Field(new.amount, "Amount", "money", hint="What is past due, if left empty."),
        ],
        submit="Make arrangement",
        send=lambda typed: payments.make_arrangement(account, payments.NewArrangement(**typed)),
        notice="The arrangement is made.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/arrangement/offer", payments.accept_arrangement_offer.roles)
def accept_offer(visit: Visit, account: str) -> Action[payments.Balance]:
    offer = visit.api.call(payments.get_balance(account)).arrangement_offer
    terms = offer and [
        ("May be spread", money(offer.amount)),
        ("Over at most", f"{offer.months} months"),
        ("On offer until", day(offer.until)),
    ]
    acceptance = fields_of(payments.OfferAcceptance)
    return Action(
        title="Spread the budget settlement",
        intro="An installment falls due with each of the next bills.",
        facts=terms or (),
        fields=[Field(acceptance.months, "Months", "number", hint="The most on offer, if left empty.")],
        send=lambda typed: payments.accept_arrangement_offer(account, payments.OfferAcceptance(**typed)),
        notice="The arrangement is made.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/paperless", payments.set_paperless.roles)
def choose_delivery(visit: Visit, account: str) -> Action[payments.PaperlessStatus]:
    now = visit.api.call(payments.get_paperless(account))
    choice = fields_of(payments.PaperlessChoice)
    return Action(
        title="Choose how bills are sent",
        fields=[
            Field(choice.enabled, "Send bills by e-mail", "checkbox", value=now.enabled),
            Field(choice.email, "E-mail", "email", value=now.email, hint="The account's own, if left empty."),
        ],
        submit="Save",
        send=lambda typed: payments.set_paperless(account, payments.PaperlessChoice(**typed)),
        notice=lambda choice: f"Bills go to {choice.email}." if choice.enabled else "Bills go on paper.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/paperless/bounce", payments.record_email_bounce.roles)
def record_bounce(visit: Visit, account: str) -> Action[payments.PaperlessStatus]:
    now = visit.api.call(payments.get_paperless(account))
    return Action(
        title="Record returned e-mail",
        intro="For mail that came back. Bills go on paper until another address is given.",
        fields=[Field(fields_of(payments.Bounce).email, "Sent to", "email", required=True, value=now.email)],
        submit="Record",
        send=lambda typed: payments.record_email_bounce(account, payments.Bounce(**typed)),
        notice="Bills go on paper until another address is given.",
        **from_account(visit, account, "/plans"),
    )
