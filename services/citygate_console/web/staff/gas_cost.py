"""Deferral balances, month close, and filings with their workpapers."""

from collections import defaultdict
from decimal import Decimal
from typing import Annotated, Any, Literal

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import ANALYSTS
from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.actions import Action, Field, action
from citygate_console.web.staff.lookups import paged, today
from citygate_console.web.visit import Staff, Visit, signed_in_as
from citygate_schemas.errors import Refusal

router = APIRouter()

_COLUMNS = ("opening", "costs", "recovered", "interest", "adjustments", "closing")
_MOST_LINES = 6


@router.get("/deferrals")
def deferrals(visit: Staff) -> Response:
    state = visit.fetch("gas_cost", "/gas-cost")
    rows = visit.fetch_all("gas_cost", "/deferrals") or []
    mechanisms = []
    for mechanism in state["mechanisms"] if state else ():
        own = [row for row in rows if row["mechanism"] == mechanism["mechanism"]]
        months = _by_month(own)
        mechanisms.append({**mechanism, "months": months[::-1], "chart": _balances(mechanism["name"], own, months)})
    return visit.render("staff/deferrals.html", state=state, mechanisms=mechanisms)


def _by_month(rows: list[Any]) -> list[dict[str, Any]]:
    """The sub-accounts added together."""
    totals: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in rows:
        for column in _COLUMNS:
            totals[row["month"]][column] += Decimal(row[column])
    return [{"month": month, **totals[month]} for month in sorted(totals)]


def _balances(name: str, rows: list[Any], months: list[dict[str, Any]]) -> Chart:
    closing = {(row["subaccount"], row["month"]): row["closing"] for row in rows}
    subaccounts = sorted({subaccount for subaccount, _ in closing})
    series = [Series("Balance", [month["closing"] for month in months])]
    if 1 < len(subaccounts) < _MOST_LINES:
        for subaccount in subaccounts:
            values = [closing.get((subaccount, month["month"])) for month in months]
            series.append(Series(wording.words(subaccount), values, line=True))
    labels = [wording.month(month["month"]) for month in months]
    return Chart(f"{name}: balance at each month's end", labels, series, across="Month")


@router.api_route("/deferrals/close", methods=["GET", "POST"])
def close_month(visit: Annotated[Visit, signed_in_as(ANALYSTS)]) -> Response:
    """Shows what closing would post, and then closes the month that was shown."""
    month = visit.form.text("month") or visit.api.get("/gas-cost")["next_to_close"]
    preview = obstacle = None
    if visit.form.posted:
        try:
            visit.api.post("/gas-cost/months", {"month": month}, key=visit.form.key)
            return visit.done("/deferrals", f"{wording.month(month)} is closed.")
        except Refusal as refusal:
            visit.refused(refusal)
    elif month:
        try:
            preview = visit.api.post("/gas-cost/months", {"month": month}, dry_run=True)
        except Refusal as refusal:
            obstacle = refusal
    return visit.render("staff/close_month.html", preview=preview, obstacle=obstacle)


@router.get("/deferrals/invoices")
def invoices(visit: Staff) -> Response:
    """Of the month in the address, or else the next to close."""
    state = visit.api.get("/gas-cost")
    month = visit.query("month") or state["next_to_close"] or today(visit)[:7]
    page = paged(visit, "gas_cost", "/gas-cost/entries", month=month, limit=200)
    return visit.render("staff/invoices.html", page=page, month=month, is_open=month > (state["last_closed"] or ""))


@action(router, "/deferrals/invoices/remove", ANALYSTS)
def remove_invoice(visit: Visit) -> Action:
    which = {name: visit.query(name) or None for name in ("invoice", "supplier")}
    return Action(
        title="Remove the invoice",
        intro="For one entered in error. All its lines go, and it can then be uploaded again.",
        facts=[("Invoice", which["invoice"]), ("Supplier", which["supplier"])],
        body=lambda _: which,
        danger=True,
        method="DELETE",
        path="/gas-cost/entries",
        back="/deferrals/invoices",
        then=lambda removed: f"/deferrals/invoices?month={removed['entries'][0]['month']}",
        notice=f"Invoice {which['invoice']} is removed.",
    )


@router.get("/deferrals/{mechanism}/{month}")
def deferral_month(visit: Staff, mechanism: str, month: str) -> Response:
    which = {"mechanism": mechanism, "month": month}
    return visit.render(
        "staff/deferral_month.html",
        rows=visit.fetch_all("gas_cost", "/deferrals", **which),
        postings=paged(visit, "gas_cost", "/gas-cost/postings", limit=200, **which),
        **which,
    )


@router.get("/deferrals/{mechanism}/{month}/bills")
def bills_behind_posting(visit: Staff, mechanism: str, month: str) -> Response:
    which = {name: visit.query(name) or None for name in ("schedule", "component", "prior_period")}
    page = paged(visit, "gas_cost", "/gas-cost/bills", month=month, **which)
    return visit.render("staff/deferral_bills.html", page=page, mechanism=mechanism, month=month, **which)


@router.get("/filings")
def filings(visit: Staff) -> Response:
    page = paged(visit, "gas_cost", "/gas-cost/filings")
    return visit.render("staff/filings.html", page=page, calendar=visit.fetch("gas_cost", "/gas-cost/calendar"))


@action(router, "/filings/new", ANALYSTS)
def draft_filing(visit: Visit) -> Action:
    mechanisms = [(each["mechanism"], each["name"]) for each in visit.api.get("/gas-cost")["mechanisms"]]
    kinds = [("annual", "Annual determination"), ("revision", "Revision"), ("report", "Report")]
    return Action(
        title="Draft a filing",
        intro="It is computed from the closed months and the forecast. A draft reaches no bill until it is filed.",
        fields=[
            Field("mechanism", "Mechanism", "select", options=mechanisms, value=visit.query("mechanism")),
            Field("kind", "Kind", "select", options=kinds, value=visit.query("kind")),
            Field("effective", "Effective date", "date", hint="When its factors reach bills. A report has none."),
            Field("months", "Months of forecast", "number", value=12),
            Field("forecast", "Forecast period", "month", hint="The effective month, if left empty."),
            Field("through", "Balance at the end of", "month", hint="Where the tariff leaves it open."),
            Field("amortization_months", "Months of amortization", "number", hint="For a purchased gas adjustment."),
            Field("supersedes", "Supersedes", value=visit.query("supersedes"), hint="The filing that it replaces."),
            Field("narrative", "Narrative", "textarea", hint="Printed in the workpapers."),
        ],
        submit="Compute draft",
        path="/gas-cost/filings",
        back="/filings",
        then=lambda drafted: f"/filings/{segment(drafted['filing'])}",
        notice="The draft is ready. Look it over before you file it.",
    )


@router.get("/filings/{filing}")
def show_filing(visit: Staff, filing: str) -> Response:
    return visit.render("staff/filing.html", filing=visit.api.get(_filing_path(filing)))


@router.get("/filings/{filing}/workpapers.{suffix}")
def workpapers(visit: Staff, filing: str, suffix: Literal["xlsx", "pdf"]) -> Response:
    return Relayed(visit, f"{_filing_path(filing)}/workpapers.{suffix}")


@action(router, "/filings/{filing}/file", ANALYSTS)
def file_filing(visit: Visit, filing: str) -> Action:
    draft = visit.api.get(_filing_path(filing))
    return Action(
        title="Record as filed",
        about=draft["title"],
        intro="Do this once it has gone to the commission. From then on it can only be withdrawn or superseded.",
        facts=[("Its factors reach bills on", draft["effective"] and wording.day(draft["effective"]))],
        path=f"{_filing_path(filing)}/file",
        back=f"/filings/{segment(filing)}",
        notice="The filing is on record as filed today.",
    )


@action(router, "/filings/{filing}/discard", ANALYSTS)
def discard_filing(visit: Visit, filing: str) -> Action:
    return Action(
        title="Discard the draft",
        about=filing,
        danger=True,
        method="DELETE",
        path=_filing_path(filing),
        back="/filings",
        notice="The draft is discarded.",
    )


@action(router, "/filings/{filing}/withdraw", ANALYSTS)
def withdraw_filing(visit: Visit, filing: str) -> Action:
    return Action(
        title="Withdraw the filing",
        about=filing,
        intro="Its factors will reach no bill, and nothing is filed in its place.",
        danger=True,
        path=f"{_filing_path(filing)}/withdraw",
        back=f"/filings/{segment(filing)}",
        notice="The filing is withdrawn.",
    )


def _filing_path(filing: str) -> str:
    return f"/gas-cost/filings/{segment(filing)}"
