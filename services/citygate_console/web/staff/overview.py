"""The first page that staff see: reads, bills, cash, arrears, and the work that waits."""

from datetime import date, timedelta
from functools import partial
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.operations import SERVICES
from citygate_console.web.charts import Chart, Series
from citygate_console.web.visit import Staff, Visit, answered

router = APIRouter()

_DAYS = 31


@router.get("/overview")
def overview(visit: Staff) -> Response:
    parts = {
        "metering": visit.ask("metering", "/metering-summary"),
        "runs": visit.ask("rating", "/bill-runs", days=_DAYS),
        "payments": visit.ask("payments", "/payments-summary"),
        "cash": visit.ask("payments", "/cash-by-day", limit=_DAYS),
        "late": visit.ask("payments", "/past-due-accounts", limit=5),
        "gas_cost": visit.ask("gas_cost", "/gas-cost"),
    }
    parked = {service: visit.begin(partial(_parked_in, visit, service)) for service in SERVICES}
    runs, cash = parts["runs"].result(), parts["cash"].result()
    return visit.render(
        "staff/overview.html",
        bills_chart=runs and _daily(visit, "Billed", {run["bill_date"]: run["total"] for run in runs["items"]}),
        cash_chart=cash and _daily(visit, "Received", {day["date"]: day["amount"] for day in cash["items"]}),
        parked=answered(parked),
        **parts,
    )


def _parked_in(visit: Visit, service: str) -> Any:
    return visit.attempt(service, lambda api: api.of("").get(f"/services/{service}/parked").get(api.utility, 0))


def _daily(visit: Visit, name: str, amounts: dict[str, str]) -> Chart | None:
    """A bar for each day, with or without an amount, so that the gaps show."""
    if not amounts:
        return None
    last = date.fromisoformat(max(amounts.keys() | ({visit.utility["business_date"]} if visit.utility else set())))
    days = [last - timedelta(days=back) for back in reversed(range(_DAYS))]
    series = Series(name, [amounts.get(str(day), 0) for day in days])
    return Chart(f"{name} on each of the last {_DAYS} days", [f"{day:%b} {day.day}" for day in days], [series], "Day")
