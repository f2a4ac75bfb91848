"""Paying now, and the saved ways to pay. A card's number is typed only on the processor's own page."""

from decimal import Decimal

from fastapi.responses import Response

from citygate_api import payments
from citygate_api.endpoint import segment
from citygate_console.web import wording
from citygate_console.web.portal.location import At, OwnAccount, location_pages, submitted
from citygate_schemas.errors import Invalid
from citygate_schemas.money import ZERO

router = location_pages()

_NEW_METHODS = {"card": "A card, entered on the next page", "bank_debit": "A bank account, entered on the next page"}
_SANDBOX = {"card": "Sandbox (no money moves)"}
_RESEND_SECONDS = 3600


def saved_methods(at: OwnAccount) -> list[tuple[str, str]]:
    """The saved ways to pay that can be drawn on, as the options of a list."""
    methods = at.visit.fetch(payments.list_payment_methods(at.account))
    usable = [m for m in methods.items if m.state in ("active", "prenote_due")] if methods else []
    return [(method.method_id, method.label) for method in usable]


@router.get("/pay")
def pay_page(at: At) -> Response:
    balance = at.visit.fetch(payments.get_balance(at.account))
    options = at.visit.fetch(payments.get_payment_options(at.account))
    ways = saved_methods(at)
    if options and options.processor:
        ways += (_SANDBOX if options.processor == "sandbox" else _NEW_METHODS).items()
    pre_pay = at.visit.fetch(payments.get_pre_pay(at.account))
    return at.render(
        "pay",
        balance=balance,
        options=options,
        ways=ways,
        auto_pay=at.visit.fetch(payments.get_auto_pay(at.account)),
        pre_paying=bool(pre_pay and pre_pay.status == "elected"),
        expected=balance and pre_pay and _expected(balance, pre_pay),
        payments=at.visit.fetch(payments.list_account_payments(at.account, newest_first=True).page(10)),
    )


def _expected(balance: payments.Balance, pre_pay: payments.PrePayStatus) -> Decimal:
    return (pre_pay.to_pay or ZERO) if pre_pay.status == "elected" else balance.amount_due


def _amount(at: OwnAccount) -> Decimal:
    """The amount typed. More than is due needs a second look: it may be 7800 for 78.00, or a bill already paid."""
    visit, form = at.visit, at.visit.form
    amount = form.number("amount")
    if amount is None or amount <= 0:
        raise Invalid({"amount": "enter an amount above zero"})
    if amount * 100 != int(amount * 100):
        raise Invalid({"amount": "enter dollars and cents, such as 78.50"})
    due = _expected(visit.api.call(payments.get_balance(at.account)), visit.api.call(payments.get_pre_pay(at.account)))
    # A double click finds nothing due, and must still reach its first click's receipt. So recall after the balance.
    sessions, passed = visit.site.sessions, f"payment/{form.key}"
    if amount > due and form.number("confirmed") != amount and sessions.recall(visit.token, passed) != str(amount):
        form.values["confirmed"] = str(amount)
        cause = f"{wording.money(amount)} is more than the {wording.money(due)} now due"
        raise Invalid({"amount": f"{cause}. If you mean it, press Pay again"})
    sessions.remember(visit.token, passed, str(amount), _RESEND_SECONDS)
    return amount


@submitted(router, "/pay", pay_page)
def pay(at: At) -> Response:
    way, amount = at.visit.form.text("way"), _amount(at)
    if way in _NEW_METHODS:
        order = payments.PayNow(amount=amount, tender=way, return_url=at.absolute_url("/pay"))
    else:
        order = payments.PayNow(amount=amount, method_id=way)
    payment = at.visit.send(payments.pay_now(at.account, order))
    if payment.state == "awaiting_customer" and payment.url:
        return at.visit.leave_for(payment.url)
    at.visit.site.catch_up(at.visit.login.utility)
    return at.visit.redirect(at.url(f"/pay/receipts/{segment(payment.payment_id)}"))


@router.get("/pay/receipts/{payment_id}")
def receipt(at: At, payment_id: str) -> Response:
    payment = at.visit.fetch(payments.get_account_payment(at.account, payment_id))
    return at.render("receipt", payment=payment, balance=at.visit.fetch(payments.get_balance(at.account)))


@router.get("/pay/activity")
def activity(at: At) -> Response:
    return at.render("activity", lines=at.paged(payments.list_account_activity(at.account, newest_first=True), 50))


@router.get("/pay/methods")
def methods_page(at: At) -> Response:
    methods = at.visit.fetch(payments.list_payment_methods(at.account))
    options = at.visit.fetch(payments.get_payment_options(at.account))
    return at.render("methods", methods=methods, options=options)


@submitted(router, "/pay/methods/card", methods_page)
def add_card(at: At) -> Response:
    back = at.absolute_url("/pay/methods")
    url = at.visit.send(payments.start_payment_method_setup(at.account, payments.NewSetup(return_url=back))).url
    return at.done("/pay/methods", "The card is saved.") if url == back else at.visit.leave_for(url)


@submitted(router, "/pay/methods/bank", methods_page)
def add_bank_account(at: At) -> Response:
    form = at.visit.form
    routing, number = ("".join(form.text(name).split()) for name in ("routing_number", "account_number"))
    new = payments.NewBankAccount(routing_number=routing, account_number=number, kind=form.text("kind"))
    at.visit.send(payments.save_bank_account(at.account, new))
    return at.done("/pay/methods", "The bank account is saved.")


@submitted(router, "/pay/methods/remove", methods_page)
def remove_method(at: At) -> Response:
    method = at.visit.send(payments.remove_payment_method(at.account, at.visit.form.text("method_id")))
    return at.done("/pay/methods", f"{method.label} is removed.")
