"""The customer's locations, and the overview of one."""

from dataclasses import replace
from decimal import Decimal

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import accounts, metering, payments
from citygate_console.web.portal.location import At, OwnAccount, render_page, submitted
from citygate_console.web.portal.usage import usage_chart
from citygate_console.web.visit import Customer

router = APIRouter()


@router.get("/portal")
def locations(visit: Customer) -> Response:
    places = [OwnAccount(visit, account) for account in visit.principal.accounts]
    if len(places) == 1:
        return visit.redirect(places[0].url())
    rows = [
        (at, at.fetch_if_any(accounts.get_account(at.account)), at.fetch_if_any(payments.get_balance(at.account)))
        for at in places
    ]
    return render_page(visit, "locations", rows=rows)


def _open_offer(balance: payments.Balance) -> payments.Offer | None:
    """The offer to spread a budget settlement, cut down to what is still to be paid of that bill."""
    if not (offer := balance.arrangement_offer):
        return None
    coming = balance.pending
    for item in balance.open_items:  # payments go to the oldest first
        if item.reference == offer.bill_id and item.unpaid > coming:
            return replace(offer, amount=min(offer.amount, item.unpaid - coming))
        coming = max(Decimal(0), coming - item.unpaid)
    return None


@router.get("/portal/{account}")
def overview(at: At) -> Response:
    fetch, account = at.visit.fetch, at.account
    usage, balance = fetch(metering.list_usage(account).page(13)), fetch(payments.get_balance(account))
    return at.render(
        "overview",
        balance=balance,
        offer=_open_offer(balance) if balance else None,
        auto_pay=fetch(payments.get_auto_pay(account)),
        statements=fetch(payments.list_statements(account, newest_first=True).page(1)),
        notices=fetch(payments.list_account_notices(account, newest_first=True).page(2)),
        usage=usage,
        chart=usage_chart(usage.items, weather=False) if usage else None,
    )


@router.get("/portal/{account}/notices")
def notices(at: At) -> Response:
    return at.render("notices", notices=at.paged(payments.list_account_notices(at.account, newest_first=True), 20))


@submitted(router, "/portal/{account}/refund", overview)
def ask_for_refund(at: At) -> Response:
    at.visit.send(payments.request_refund(at.account))
    return at.done("", "We will refund your credit.")


@submitted(router, "/portal/{account}/arrangement", overview)
def accept_arrangement(at: At) -> Response:
    at.visit.send(payments.accept_arrangement_offer(at.account, payments.OfferAcceptance()))
    return at.done("", "That part of your bill is now spread over your next bills.")
