"""Deferral balances, month close, and filings with their workpapers."""

from typing import Annotated, Literal, NamedTuple, cast

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import gas_cost
from citygate_api.endpoint import segment
from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.forms import ShownOn
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.actions import Action, Field, action
from citygate_console.web.staff.lookups import paged, today
from citygate_console.web.visit import Staff, Visit, signed_in_as
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import fields_of

router = APIRouter()

_MOST_LINES = 6


class MechanismHistory(NamedTuple):
    """A mechanism with its closed months, newest first, and the chart of its balance."""

    state: gas_cost.MechanismState
    months: list[gas_cost.Deferral]
    chart: Chart


@router.get("/deferrals")
def deferrals(visit: Staff) -> Response:
    state = visit.fetch(gas_cost.get_gas_cost_overview())
    rows = visit.fetch_all(gas_cost.list_deferrals()) or []
    histories = []
    for mechanism in state.mechanisms if state else ():
        own = [row for row in rows if row.mechanism == mechanism.mechanism]
        months = [_total([row for row in own if row.month == month]) for month in sorted({row.month for row in own})]
        histories.append(MechanismHistory(mechanism, months[::-1], _balances(mechanism.name, own, months)))
    return visit.render("staff/deferrals.html", state=state, histories=histories)


def _total(rows: list[gas_cost.Deferral]) -> gas_cost.Deferral:
    """A month's sub-accounts added together."""
    row = fields_of(gas_cost.Deferral)
    columns = map(str, (row.opening, row.costs, row.recovered, row.interest, row.adjustments, row.closing))
    return rows[0].model_copy(update={column: sum(getattr(row, column) for row in rows) for column in columns})


def _balances(name: str, rows: list[gas_cost.Deferral], months: list[gas_cost.Deferral]) -> Chart:
    closing = {(row.subaccount, row.month): row.closing for row in rows}
    subaccounts = sorted({subaccount for subaccount, _ in closing})
    series = [Series("Balance", [total.closing for total in months])]
    if 1 < len(subaccounts) < _MOST_LINES:
        for subaccount in subaccounts:
            values = [closing.get((subaccount, total.month)) for total in months]
            series.append(Series(wording.words(subaccount), values, line=True))
    labels = [wording.month(total.month) for total in months]
    return Chart(f"{name}: balance at each month's end", labels, series, across="Month")


@router.api_route("/deferrals/close", methods=["GET", "POST"])
def close_month(visit: Annotated[Visit, signed_in_as(gas_cost.close_gas_cost_month.roles)]) -> Response:
    """Shows what closing would post, and then closes the month that was shown."""
    month = visit.form.text("month") or visit.api.call(gas_cost.get_gas_cost_overview()).next_to_close
    preview = obstacle = None
    if visit.form.posted:
        with ShownOn(visit.form):
            visit.send(gas_cost.close_gas_cost_month(gas_cost.CloseMonth(month=month)))
            return visit.done("/deferrals", f"{wording.month(month)} is closed.")
    elif month:
        try:
            preview = visit.api.call(gas_cost.close_gas_cost_month(gas_cost.CloseMonth(month=month), dry_run=True))
        except Refusal as refusal:
            obstacle = refusal
    return visit.render("staff/close_month.html", preview=preview, obstacle=obstacle)


@router.get("/deferrals/invoices")
def invoices(visit: Staff) -> Response:
    """The invoices of the month in the address, or else the next to close."""
    state = visit.api.call(gas_cost.get_gas_cost_overview())
    month = visit.query("month") or state.next_to_close or str(today(visit) or "")[:7]
    page = paged(visit, gas_cost.list_gas_cost_entries(month), 200)
    return visit.render("staff/invoices.html", page=page, month=month, is_open=month > (state.last_closed or ""))


@action(router, "/deferrals/invoices/remove", gas_cost.remove_gas_cost_invoice.roles)
def remove_invoice(visit: Visit) -> Action[gas_cost.InvoiceRemoved]:
    invoice, supplier = visit.passed_on("invoice"), visit.passed_on("supplier")
    return Action(
        title="Remove the invoice",
        intro="For one entered in error. All its lines go, and it can then be uploaded again.",
        facts=[("Invoice", invoice), ("Supplier", supplier)],
        danger=True,
        send=lambda _: gas_cost.remove_gas_cost_invoice(invoice, supplier),
        back="/deferrals/invoices",
        then=lambda removed: f"/deferrals/invoices?month={removed.entries[0].month}",
        notice=f"Invoice {invoice} is removed.",
    )


@router.get("/deferrals/{mechanism}/{month}")
def deferral_month(visit: Staff, mechanism: str, month: str) -> Response:
    named = cast(gas_cost.MechanismId, mechanism)  # the service refuses any other
    rows = visit.fetch_all(gas_cost.list_deferrals(named, month=month))
    postings = paged(visit, gas_cost.list_deferral_postings(named, month=month), 200)
    return visit.render("staff/deferral_month.html", rows=rows, postings=postings, mechanism=mechanism, month=month)


@router.get("/deferrals/{mechanism}/{month}/bills")
def bills_behind_posting(visit: Staff, mechanism: str, month: str) -> Response:
    schedule, component, prior_period = map(visit.passed_on, ("schedule", "component", "prior_period"))
    page = paged(visit, gas_cost.list_booked_bills(month, schedule, component, prior_period))
    return visit.render("staff/deferral_bills.html", page=page, month=month, schedule=schedule, component=component)


@router.get("/filings")
def filings(visit: Staff) -> Response:
    page = paged(visit, gas_cost.list_filings())
    return visit.render("staff/filings.html", page=page, calendar=visit.fetch(gas_cost.get_filing_calendar()))


@action(router, "/filings/new", gas_cost.draft_filing.roles)
def draft_filing(visit: Visit) -> Action[gas_cost.Filing]:
    mechanisms = [(each.mechanism, each.name) for each in visit.api.call(gas_cost.get_gas_cost_overview()).mechanisms]
    kinds = [("annual", "Annual determination"), ("revision", "Revision"), ("report", "Report")]
    new = fields_of(gas_cost.DraftFiling)
    return Action(
        title="Draft a filing",
        intro="It is computed from the closed months and the forecast. A draft reaches no bill until it is filed.",
        fields=[
            Field(new.mechanism, "Mechanism", "select", options=mechanisms, value=visit.query("mechanism")),
            Field(new.kind, "Kind", "select", options=kinds, value=visit.query("kind")),
            Field(new.effective, "Effective date", "date", hint="When its factors reach bills. A report has none."),
            Field(new.months, "Months of forecast", "number", value=12),
            Field(new.forecast, "Forecast period", "month", hint="The effective month, if left empty."),
            Field(new.through, "Balance at the end of", "month", hint="Where the tariff leaves it open."),
            Field(new.amortization_months, "Months of amortization", "number", hint="For a purchased gas adjustment."),
            Field(new.supersedes, "Supersedes", value=visit.query("supersedes"), hint="The filing that it replaces."),
            Field(new.narrative, "Narrative", "textarea", hint="Printed in the workpapers."),
        ],
        submit="Compute draft",
        send=lambda typed: gas_cost.draft_filing(gas_cost.DraftFiling(**typed)),
        back="/filings",
        then=lambda drafted: f"/filings/{segment(drafted.filing)}",
        notice="The draft is ready. Look it over before you file it.",
    )


@router.get("/filings/{filing}")
def show_filing(visit: Staff, filing: str) -> Response:
    return visit.render("staff/filing.html", filing=visit.api.call(gas_cost.get_filing(filing)))


@router.get("/filings/{filing}/workpapers.{suffix}")
def workpapers(visit: Staff, filing: str, suffix: Literal["xlsx", "pdf"]) -> Response:
    return Relayed(visit, gas_cost.get_filing_pdf(filing) if suffix == "pdf" else gas_cost.get_filing_workbook(filing))


@action(router, "/filings/{filing}/file", gas_cost.file_filing.roles)
def file_filing(visit: Visit, filing: str) -> Action[gas_cost.Filing]:
    draft = visit.api.call(gas_cost.get_filing(filing))
    return Action(
        title="Record as filed",
        about=draft.title,
        intro="Do this once it has gone to the commission. From then on it can only be withdrawn or superseded.",
        facts=[("Its factors reach bills on", draft.effective and wording.day(draft.effective))],
        send=lambda _: gas_cost.file_filing(filing),
        back=f"/filings/{segment(filing)}",
        notice="The filing is on record as filed today.",
    )


@action(router, "/filings/{filing}/discard", gas_cost.discard_filing.roles)
def discard_filing(visit: Visit, filing: str) -> Action[gas_cost.Filing]:
    return Action(
        title="Discard the draft",
        about=filing,
        danger=True,
        send=lambda _: gas_cost.discard_filing(filing),
        back="/filings",
        notice="The draft is discarded.",
    )


@action(router, "/filings/{filing}/withdraw", gas_cost.withdraw_filing.roles)
def withdraw_filing(visit: Visit, filing: str) -> Action[gas_cost.Filing]:
    return Action(
        title="Withdraw the filing",
        about=filing,
        intro="Its factors will reach no bill, and nothing is filed in its place.",
        danger=True,
        send=lambda _: gas_cost.withdraw_filing(filing),
        back=f"/filings/{segment(filing)}",
        notice="The filing is withdrawn.",
    )
