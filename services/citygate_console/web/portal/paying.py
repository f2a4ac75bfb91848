"""Paying now, and the saved ways to pay. A card's number is typed only on the processor's own page."""

from decimal import Decimal
from typing import Any

from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_console.web import wording
from citygate_console.web.forms import invalid
from citygate_console.web.portal.location import At, Location, location_pages

router = location_pages()

_NEW_METHODS = {"card": "A card, entered on the next page", "bank_debit": "A bank account, entered on the next page"}
_SANDBOX = {"card": "Sandbox (no money moves)"}
_RESEND_SECONDS = 3600


def saved_methods(at: Location) -> list[tuple[str, str]]:
    """Those that can be drawn on, as the options of a list."""
    methods = at.fetch("payments", "/payment-methods")
    usable = [m for m in methods["items"] if m["state"] in ("active", "prenote_due")] if methods else []
    return [(method["method_id"], method["label"]) for method in usable]


@router.get("/pay")
def pay_page(at: At) -> Response:
    balance, options = at.fetch("payments", "/balance"), at.fetch("payments", "/payment-options")
    ways = saved_methods(at)
    if options and options["processor"]:
        ways += (_SANDBOX if options["processor"] == "sandbox" else _NEW_METHODS).items()
    pre_pay = at.fetch("payments", "/pre-pay")
    return at.render(
        "pay",
        balance=balance,
        options=options,
        ways=ways,
        auto_pay=at.fetch("payments", "/auto-pay"),
        pre_paying=pre_pay and pre_pay["status"] == "elected",
        expected=balance and pre_pay and _expected(balance, pre_pay),
        payments=at.newest("payments", "/payments", 10),
    )


def _expected(balance: dict[str, Any], pre_pay: dict[str, Any]) -> Decimal:
    return Decimal(pre_pay["to_pay"] if pre_pay["status"] == "elected" else balance["amount_due"])


def _amount(at: Location) -> Decimal:
    """More than is due now needs a second look: it may be 7800 typed for 78.00, or a bill paid in another tab."""
    visit, form = at.visit, at.visit.form
    amount = form.number("amount")
    if amount is None or amount <= 0:
        raise invalid("amount", "enter an amount above zero")
    if amount * 100 != int(amount * 100):
        raise invalid("amount", "enter dollars and cents, such as 78.50")
    due = _expected(visit.api.get(at.api_path("/balance")), visit.api.get(at.api_path("/pre-pay")))
    # A double click finds nothing due, and must still reach its first click's receipt. So recall after the balance.
    sessions, passed = visit.site.sessions, f"payment/{form.key}"
    if amount > due and form.number("confirmed") != amount and sessions.recall(visit.token, passed) != str(amount):
        form.values["confirmed"] = str(amount)
        cause = f"{wording.money(amount)} is more than the {wording.money(due)} now due"
        raise invalid("amount", f"{cause}. If you mean it, press Pay again")
    sessions.remember(visit.token, passed, str(amount), _RESEND_SECONDS)
    return amount


@router.post("/pay")
def pay(at: At) -> Response:
    def begin() -> Response:
        way = at.visit.form.text("way")
        how: dict[str, Any] = {"method_id": way}
        if way in _NEW_METHODS:
            how = {"tender": way, "return_url": at.absolute_url("/pay")}
        payment = at.post("/payments", {"amount": _amount(at), **how})
        if payment["state"] == "awaiting_customer" and payment["url"]:
            return at.visit.leave_for(payment["url"])
        at.visit.site.catch_up(at.visit.login.utility)
        return at.visit.redirect(at.url(f"/pay/receipts/{segment(payment['payment_id'])}"))

    return at.submit(begin, pay_page)


@router.get("/pay/receipts/{payment_id}")
def receipt(at: At, payment_id: str) -> Response:
    payment = at.fetch("payments", f"/payments/{segment(payment_id)}")
    return at.render("receipt", payment=payment, balance=at.fetch("payments", "/balance"))


@router.get("/pay/activity")
def activity(at: At) -> Response:
    return at.render("activity", lines=at.newest("payments", "/activity", 50, paged=True))


@router.get("/pay/methods")
def methods_page(at: At) -> Response:
    methods, options = at.fetch("payments", "/payment-methods"), at.fetch("payments", "/payment-options")
    return at.render("methods", methods=methods, options=options)


@router.post("/pay/methods/card")
def add_card(at: At) -> Response:
    def set_up() -> Response:
        back = at.absolute_url("/pay/methods")
        url = at.post("/payment-method-setups", {"return_url": back})["url"]
        return at.done("/pay/methods", "The card is saved.") if url == back else at.visit.leave_for(url)

    return at.submit(set_up, methods_page)


@router.post("/pay/methods/bank")
def add_bank_account(at: At) -> Response:
    def save() -> Response:
        form = at.visit.form
        numbers = {name: "".join(form.text(name).split()) for name in ("routing_number", "account_number")}
        at.post("/bank-accounts", {**numbers, "kind": form.text("kind")})
        return at.done("/pay/methods", "The bank account is saved.")

    return at.submit(save, methods_page)


@router.post("/pay/methods/remove")
def remove_method(at: At) -> Response:
    def remove() -> Response:
        form = at.visit.form
        method = at.visit.api.delete(at.api_path(f"/payment-methods/{segment(form.text('method_id'))}"), key=form.key)
        return at.done("/pay/methods", f"{method['label']} is removed.")

    return at.submit(remove, methods_page)
