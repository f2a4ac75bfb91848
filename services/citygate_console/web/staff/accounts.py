"""Finding an account, and its pages. Each part comes from its own service, and is left out if that one is down."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import CLERKS
from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.staff.lookups import account_path, if_any, paged
from citygate_console.web.staff.operations import newest_of, trails
from citygate_console.web.visit import Staff, Visit, answered

router = APIRouter()

_PERIODS_CHARTED = 13
_RECENT = 6
_READS_SHOWN = 15


@router.get("/accounts")
def search(visit: Staff) -> Response:
    page = paged(visit, "accounts", "/accounts", q=visit.query("q")[:200])
    return visit.render("staff/search.html", page=page)


def account_page(visit: Visit, number: str, template: str, **parts: Any) -> Response:
    path = account_path(number)
    return visit.render(template, number=number, path=path, account=visit.ask("accounts", path), **parts)


@router.get("/accounts/{account}")
def summary(visit: Staff, account: str) -> Response:
    path = account_path(account)
    return account_page(
        visit,
        account,
        "staff/account.html",
        plan=visit.begin(lambda: if_any(visit, "budget", f"{path}/budget-plan")),
        usage=visit.ask("metering", f"{path}/usage", limit=_PERIODS_CHARTED),
        bills=visit.ask("rating", f"{path}/bills", newest_first=True, limit=_RECENT),
        balance=visit.ask("payments", f"{path}/balance"),
        activity=visit.ask("payments", f"{path}/activity", newest_first=True, limit=_RECENT),
        logins=visit.ask("console", "/logins", account=account[:64]) if visit.may(CLERKS) else None,
        chart_of=_usage_chart,
    )


def _usage_chart(periods: list[Any]) -> Chart | None:
    if not periods:
        return None
    estimated = [period["estimated"] for period in periods]
    name = "Gas used; pale bars are estimates" if any(estimated) else "Gas used"
    series = [Series(name, [p["quantity"] for p in periods], wording.unit(periods[0]["unit"]), faint=estimated)]
    if any(period["degree_days"] is not None for period in periods):
        series.append(Series("Cold", [period["degree_days"] for period in periods], "degree days", line=True))
    labels = [wording.month(period["end"]) for period in periods]
    return Chart("Gas used and heating degree days in each period", labels, series, across="Read in")


@router.get("/accounts/{account}/bills")
def bills(visit: Staff, account: str) -> Response:
    path = account_path(account)
    return account_page(
        visit,
        account,
        "staff/account_bills.html",
        bills=visit.begin(lambda: visit.fetch_all("rating", f"{path}/bills", newest_first=True, cancelled=True)),
        statements=paged(visit, "payments", f"{path}/statements", newest_first=True, limit=24),
    )


@router.get("/accounts/{account}/ledger")
def ledger(visit: Staff, account: str) -> Response:
    path = account_path(account)
    return account_page(
        visit,
        account,
        "staff/account_ledger.html",
        balance=visit.ask("payments", f"{path}/balance"),
        activity=paged(visit, "payments", f"{path}/activity", newest_first=True),
        payments=visit.ask("payments", f"{path}/payments", newest_first=True, limit=24),
    )


@router.get("/accounts/{account}/plans")
def plans(visit: Staff, account: str) -> Response:
    path = account_path(account)
    paying = {
        name: visit.ask("payments", f"{path}/{name.replace('_', '-')}")
        for name in ("balance", "auto_pay", "pre_pay", "paperless", "payment_options", "payment_methods")
    }
    plan = if_any(visit, "budget", f"{path}/budget-plan")
    entries = visit.fetch_all("budget", f"{path}/budget-entries")
    is_open = bool(plan and plan["status"] != "ended")
    return account_page(
        visit,
        account,
        "staff/account_plans.html",
        plan=plan,
        is_open=is_open,
        eligibility=None if is_open else visit.fetch("budget", f"{path}/budget-eligibility"),
        chart=_plan_chart(entries[-24:]) if entries else None,
        events=visit.fetch_all("budget", f"{path}/budget-events"),
        **paying,
    )


def _plan_chart(entries: list[Any]) -> Chart:
    series = [
        Series("Actual charges", [entry["actual"] for entry in entries]),
        Series("Billed", [entry["billed"] for entry in entries]),
        Series("Deferred balance", [entry["deferred_balance"] for entry in entries], line=True),
    ]
    labels = [wording.month(entry["date"]) for entry in entries]
    return Chart("Actual charges, amounts billed and the deferred balance", labels, series, across="Billed in")


@router.get("/accounts/{account}/meter")
def meter(visit: Staff, account: str) -> Response:
    path = account_path(account)
    meters = visit.fetch_all("metering", f"{path}/meters")
    in_place = [each["meter"] for each in meters or () if not each["removed_on"]]
    return account_page(
        visit,
        account,
        "staff/account_meter.html",
        meters=meters,
        reads={
            name: visit.fetch("metering", f"/meters/{segment(name)}/reads", limit=_READS_SHOWN) for name in in_place
        },
        edits={name: visit.fetch_all("metering", f"/meters/{segment(name)}/read-edits") for name in in_place},
        exceptions=visit.fetch("metering", "/read-exceptions", account=account),
        tests=visit.fetch_all("metering", f"{path}/meter-tests"),
    )


@router.get("/accounts/{account}/history")
def history(visit: Staff, account: str) -> Response:
    notices = visit.ask("payments", f"{account_path(account)}/notices", newest_first=True, limit=24)
    pages = answered(trails(visit, account))
    lines = newest_of(pages)
    return account_page(visit, account, "staff/account_history.html", pages=pages, lines=lines, notices=notices)
