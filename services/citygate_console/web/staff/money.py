"""Taking and correcting payments, and adjusting balances."""

from fastapi import APIRouter

from citygate_api import Request, accounts, payments
from citygate_console.web.site import Down
from citygate_console.web.staff.actions import Action, Field, Typed, action, choices, reason
from citygate_console.web.staff.lookups import Whence, from_account, listed, today
from citygate_console.web.visit import Visit
from citygate_console.web.wording import day, money, words
from citygate_schemas.errors import Invalid
from citygate_schemas.fields import fields_of

router = APIRouter()

TENDERS = choices("check", "cash", "money_order", "wire", "third_party")


def _amount(name: object, value: object = "") -> Field:
    return Field(name, "Amount", "money", required=True, value=value)


def _owed(balance: payments.Balance | Down) -> list[tuple[str, str]]:
    return [("Balance", money(balance.balance)), ("Past due", money(balance.past_due))] if balance else []


def _new_balance(balance: payments.Balance) -> str:
    return f"The balance is now {money(balance.balance)}."


@action(router, "/accounts/{account}/payment", payments.take_payment.roles)
def take_payment(visit: Visit, account: str) -> Action[payments.PaymentView]:
    balance = visit.fetch(payments.get_balance(account))
    due = balance.amount_due if balance and balance.amount_due > 0 else ""
    is_limited = bool(balance and balance.allowed_tenders)
    new = fields_of(payments.NewPayment)
    return Action(
        title="Take a payment",
        intro="Records money that has been received. Cards are paid in the portal, on the processor's own page.",
        facts=_owed(balance),
        fields=[
            _amount(new.amount, due),
            Field(new.tender, "Paid by", "select", options=TENDERS),
            Field(new.paid_on, "Paid on", "date", value=today(visit)),
            Field(new.reference, "Reference", hint="Such as the check's number."),
            Field(
                new.approved, "Accept it although this account's ways to pay are limited", "checkbox", shown=is_limited
            ),
        ],
        submit="Record payment",
        send=lambda typed: payments.take_payment(payments.NewPayment(**typed, account=account)),
        notice=lambda payment: f"A payment of {money(payment.amount)} is recorded.",
        **from_account(visit, account),
    )


@action(router, "/accounts/{account}/adjustment", payments.adjust_balance.roles)
def adjust_balance(visit: Visit, account: str) -> Action[payments.Balance]:
    def signed(typed: Typed) -> Request[payments.Balance]:
        if typed[new.amount] <= 0:
            raise Invalid({str(new.amount): "give an amount above zero, and choose credit or debit"})
        amount = typed[new.amount] * (-1 if typed["side"] == "credit" else 1)
        return payments.adjust_balance(account, payments.NewAdjustment(amount=amount, reason=typed[new.reason]))

    sides = [("credit", "Credit: they owe less"), ("debit", "Debit: they owe more")]
    new = fields_of(payments.NewAdjustment)
    return Action(
        title="Adjust the balance",
        intro="To correct the gas on a bill, rebill it instead.",
        facts=_owed(visit.fetch(payments.get_balance(account))),
        fields=[
            Field("side", "Kind", "select", required=True, options=sides),
            _amount(new.amount),
            Field(new.reason, "Reason", "textarea", required=True, hint="Printed on the next statement."),
        ],
        submit="Post adjustment",
        send=signed,
        notice=_new_balance,
        **from_account(visit, account, "/ledger"),
    )


@action(router, "/accounts/{account}/charge", payments.add_charge.roles)
def add_charge(visit: Visit, account: str) -> Action[payments.Balance]:
    new = fields_of(payments.NewCharge)
    return Action(
        title="Add a charge",
        intro="A service call, a part or the like. It is due with the next bill.",
        fields=[Field(new.description, "Description", required=True), _amount(new.amount)],
        send=lambda typed: payments.add_charge(account, payments.NewCharge(**typed)),
        notice=_new_balance,
        **from_account(visit, account, "/ledger"),
    )


@action(router, "/accounts/{account}/deposit", payments.take_deposit.roles)
def take_deposit(visit: Visit, account: str) -> Action[payments.Balance]:
    new = fields_of(payments.NewDeposit)
    return Action(
        title="Take a deposit",
        intro="It is held apart from the balance, and applied to the final bill.",
        fields=[_amount(new.amount), Field(new.reference, "Reference")],
        send=lambda typed: payments.take_deposit(account, payments.NewDeposit(**typed)),
        notice=lambda balance: f"The deposit held is now {money(balance.deposit)}.",
        **from_account(visit, account, "/ledger"),
    )


@action(router, "/accounts/{account}/deposit/release", payments.release_deposit.roles)
def release_deposit(visit: Visit, account: str) -> Action[payments.Balance]:
    ways = [("account", "Credit the account"), ("customer", "Pay it back"), ("utility", "Keep it")]
    release = fields_of(payments.DepositRelease)
    return Action(
        title="Release the deposit",
        fields=[
            Field(release.to, "What to do", "select", options=ways),
            Field(release.amount, "Amount", "money", hint="All of it, if left empty."),
            reason(release.reason),
        ],
        send=lambda typed: payments.release_deposit(account, payments.DepositRelease(**typed)),
        notice=lambda balance: f"The deposit held is now {money(balance.deposit)}.",
        **from_account(visit, account, "/ledger"),
    )


@action(router, "/accounts/{account}/write-off", payments.write_off_balance.roles)
def write_off(visit: Visit, account: str) -> Action[payments.Balance]:
    new = fields_of(payments.NewWriteOff)
    return Action(
        title="Write off",
        intro="Money that comes later is booked as a recovery.",
        facts=_owed(visit.fetch(payments.get_balance(account))),
        fields=[Field(new.amount, "Amount", "money", hint="The whole balance, if left empty."), reason(new.reason)],
        danger=True,
        send=lambda typed: payments.write_off_balance(account, payments.NewWriteOff(**typed)),
        notice=_new_balance,
        **from_account(visit, account, "/ledger"),
    )


@action(router, "/accounts/{account}/refund", payments.request_refund.roles)
def request_refund(visit: Visit, account: str) -> Action[payments.RefundView]:
    order = fields_of(payments.RefundRequest)
    return Action(
        title="Refund the credit",
        intro="The refund joins the queue of refunds due.",
        facts=_owed(visit.fetch(payments.get_balance(account))),
        fields=[Field(order.amount, "Amount", "money", hint="The whole credit, if left empty.")],
        send=lambda typed: payments.request_refund(account, payments.RefundRequest(**typed)),
        notice=lambda refund: f"A refund of {money(refund.amount)} is due.",
        **from_account(visit, account, "/ledger"),
    )


def _payment(visit: Visit, account: str, payment_id: str) -> payments.PaymentView | None:
    """A payment of the account, or with no account one in suspense."""
    among = payments.list_account_payments(account) if account else payments.list_suspense()
    return listed(visit, among, lambda payment: payment.payment_id == payment_id)


def _facts_of(payment: payments.PaymentView | None) -> list[tuple[str, str]]:
    if not payment:
        return []
    paid = [("Paid on", day(payment.paid_on)), ("Paid by", words(payment.tender))]
    return [("Amount", money(payment.amount)), *paid, ("Reference", payment.reference)]


def _from_ledger(visit: Visit, account: str) -> Whence:
    return from_account(visit, account, "/ledger") if account else Whence(back="/suspense", about="")


@action(router, "/suspense/{payment_id}/assign", payments.assign_payment.roles)
@action(router, "/accounts/{account}/payments/{payment_id}/assign", payments.assign_payment.roles)
def assign_payment(visit: Visit, payment_id: str, account: str = "") -> Action[payments.PaymentView]:
    def outcome(payment: payments.PaymentView) -> str:
        """The notice, with the customer's name, which shows a mistyped number for what it is."""
        holder = visit.fetch(accounts.get_account(payment.account))
        whose = f" ({holder.name})" if holder else ""
        return f"{money(payment.amount)} is now on account {payment.account}{whose}."

    return Action(
        title="Assign the payment",
        intro="It counts from the day it was made, so a late fee that it would have spared is taken back.",
        fields=[Field(fields_of(payments.Assignment).account, "To account", required=True)],
        send=lambda typed: payments.assign_payment(payment_id, payments.Assignment(**typed)),
        notice=outcome,
        facts=_facts_of(_payment(visit, account, payment_id)),
        **_from_ledger(visit, account),
    )


@action(router, "/suspense/{payment_id}/reverse", payments.reverse_payment.roles)
@action(router, "/accounts/{account}/payments/{payment_id}/reverse", payments.reverse_payment.roles)
def reverse_payment(visit: Visit, payment_id: str, account: str = "") -> Action[payments.PaymentView]:
    payment = _payment(visit, account, payment_id)
    is_draft = bool(payment and payment.channel == "nacha")
    reversal = fields_of(payments.Reversal)
    return Action(
        title="Reverse the payment",
        intro="For one that was entered by mistake or is sent back. There is no fee.",
        fields=[
            reason(reversal.reason),
            Field(reversal.deleted_at_bank, "The bank has taken it out of its file", "checkbox", shown=is_draft),
        ],
        danger=True,
        send=lambda typed: payments.reverse_payment(payment_id, payments.Reversal(**typed)),
        notice=lambda payment: f"The payment of {money(payment.amount)} is {payment.state}.",
        facts=_facts_of(payment),
        **_from_ledger(visit, account),
    )


@action(router, "/accounts/{account}/payments/{payment_id}/return", payments.return_payment.roles)
def return_payment(visit: Visit, account: str, payment_id: str) -> Action[payments.PaymentView]:
    return Action(
        title="Record a returned payment",
        intro="For one that the bank refused. The utility's fee for a declined payment is charged.",
        fields=[reason(fields_of(payments.PaymentCorrection).reason)],
        danger=True,
        send=lambda typed: payments.return_payment(payment_id, payments.PaymentCorrection(**typed)),
        notice=lambda payment: f"The payment of {money(payment.amount)} is returned.",
        facts=_facts_of(_payment(visit, account, payment_id)),
        **_from_ledger(visit, account),
    )


@action(router, "/accounts/{account}/payments/{payment_id}/present-again", payments.present_draft_again.roles)
def present_draft_again(visit: Visit, account: str, payment_id: str) -> Action[payments.PaymentView]:
    return Action(
        title="Present the draft again",
        intro="It goes into the next bank file, for the same amount. This may be done twice, within 180 days.",
        submit="Present again",
        send=lambda _: payments.present_draft_again(payment_id),
        notice=lambda again: f"The draft of {money(again.amount)} goes into the next bank file.",
        facts=_facts_of(_payment(visit, account, payment_id)),
        **_from_ledger(visit, account),
    )
