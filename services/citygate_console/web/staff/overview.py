"""The first page that staff see: reads, bills, cash, arrears, and the work that waits."""

from datetime import date, timedelta
from decimal import Decimal

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import gas_cost, metering, operations, payments, rating
from citygate_console.web.charts import Chart, Series
from citygate_console.web.site import Down
from citygate_console.web.staff.lookups import today
from citygate_console.web.visit import Staff, Visit, answered

router = APIRouter()

_DAYS = 31


@router.get("/overview")
def overview(visit: Staff) -> Response:
    runs, cash = visit.ask(rating.list_bill_runs(days=_DAYS)), visit.ask(payments.list_cash_by_day().page(_DAYS))
    parts = {
        "metering": visit.ask(metering.summarize_metering()),
        "payments": visit.ask(payments.get_payments_summary()),
        "late": visit.ask(payments.list_past_due_accounts().page(5)),
        "gas_cost": visit.ask(gas_cost.get_gas_cost_overview()),
    }
    parked = answered({service: visit.ask(operations.count_parked(service)) for service in operations.SERVICES})
    billed, received = runs.result(), cash.result()
    return visit.render(
        "staff/overview.html",
        runs=billed,
        cash=received,
        bills_chart=billed and _daily(visit, "Billed", {run.bill_date: run.total for run in billed.items}),
        cash_chart=received and _daily(visit, "Received", {day.date: day.amount for day in received.items}),
        parked={name: n if isinstance(n, Down) else n.get(visit.login.utility, 0) for name, n in parked.items()},
        **parts,
    )


def _daily(visit: Visit, name: str, amounts: dict[date, Decimal]) -> Chart | None:
    """A bar for each day, with or without an amount, so that the gaps show."""
    if not amounts:
        return None
    last = max(*amounts, today(visit) or date.min)
    days = [last - timedelta(days=back) for back in reversed(range(_DAYS))]
    series = Series(name, [amounts.get(day, 0) for day in days])
    return Chart(f"{name} on each of the last {_DAYS} days", [f"{day:%b} {day.day}" for day in days], [series], "Day")
