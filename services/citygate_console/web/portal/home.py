"""The customer's locations, and the overview of one."""

from decimal import Decimal
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_console.web.portal.location import At, Location, render_page
from citygate_console.web.portal.usage import usage_chart
from citygate_console.web.visit import Customer

router = APIRouter()


@router.get("/portal")
def locations(visit: Customer) -> Response:
    places = [Location(visit, account) for account in visit.principal.accounts]
    if len(places) == 1:
        return visit.redirect(places[0].url())
    rows = [(at, at.fetch_if_any("accounts", ""), at.fetch_if_any("payments", "/balance")) for at in places]
    return render_page(visit, "locations", rows=rows)


def _open_offer(balance: dict[str, Any]) -> dict[str, Any] | None:
    """The offer to spread a budget settlement, cut down to what is still to be paid of that bill."""
    if not (offer := balance["arrangement_offer"]):
        return None
    coming = Decimal(balance["pending"])
    for item in balance["open_items"]:  # payments go to the oldest first
        unpaid = Decimal(item["unpaid"])
        if item["reference"] == offer["bill_id"] and unpaid > coming:
            return {**offer, "amount": min(Decimal(offer["amount"]), unpaid - coming)}
        coming = max(Decimal(0), coming - unpaid)
    return None


@router.get("/portal/{account}")
def overview(at: At) -> Response:
    usage, balance = at.fetch("metering", "/usage", limit=13), at.fetch("payments", "/balance")
    return at.render(
        "overview",
        balance=balance,
        offer=balance and _open_offer(balance),
        auto_pay=at.fetch("payments", "/auto-pay"),
        statements=at.newest("payments", "/statements", 1),
        notices=at.newest("payments", "/notices", 2),
        usage=usage,
        chart=usage_chart(usage["items"], weather=False) if usage else None,
    )


@router.get("/portal/{account}/notices")
def notices(at: At) -> Response:
    return at.render("notices", notices=at.newest("payments", "/notices", 20, paged=True))


@router.post("/portal/{account}/refund")
def ask_for_refund(at: At) -> Response:
    def ask() -> Response:
        at.post("/refunds")
        return at.done("", "We will refund your credit.")

    return at.submit(ask, overview)


@router.post("/portal/{account}/arrangement")
def accept_arrangement(at: At) -> Response:
    def accept() -> Response:
        at.post("/arrangement-offer/accept", {})
        return at.done("", "That part of your bill is now spread over your next bills.")

    return at.submit(accept, overview)
