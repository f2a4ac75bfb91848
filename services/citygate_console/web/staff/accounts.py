"""Finding an account, and its pages. Each part comes from its own service, and is left out if that one is down."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import accounts, budget, console, metering, payments, rating
from citygate_api.roles import CLERKS
from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.staff.lookups import account_path, paged
from citygate_console.web.staff.operations import newest_of, trails
from citygate_console.web.visit import Staff, Visit

router = APIRouter()

_PERIODS_CHARTED = 13
_RECENT = 6
_READS_SHOWN = 15


@router.get("/accounts")
def search(visit: Staff) -> Response:
    page = paged(visit, accounts.search_accounts(q=visit.query("q")[:200]))
    return visit.render("staff/search.html", page=page)


def account_page(visit: Visit, number: str, template: str, **parts: object) -> Response:
    path, account = account_path(number), visit.ask(accounts.get_account(number))
    return visit.render(template, number=number, path=path, account=account, **parts)


@router.get("/accounts/{account}")
def summary(visit: Staff, account: str) -> Response:
    return account_page(
        visit,
        account,
        "staff/account.html",
        plan=visit.begin(lambda: visit.fetch_if_any(budget.get_budget_plan(account))),
        usage=visit.ask(metering.list_usage(account).page(_PERIODS_CHARTED)),
        bills=visit.ask(rating.list_account_bills(account, newest_first=True).page(_RECENT)),
        balance=visit.ask(payments.get_balance(account)),
        activity=visit.ask(payments.list_account_activity(account, newest_first=True).page(_RECENT)),
        logins=visit.ask(console.list_logins(account=account[:64])) if visit.may(CLERKS) else None,
        chart_of=_usage_chart,
    )


def _usage_chart(periods: list[metering.PeriodUsage]) -> Chart | None:
    if not periods:
        return None
    estimated = [period.estimated for period in periods]
    name = "Gas used; pale bars are estimates" if any(estimated) else "Gas used"
    series = [Series(name, [p.quantity for p in periods], wording.unit(periods[0].unit), faint=estimated)]
    if any(period.degree_days is not None for period in periods):
        series.append(Series("Cold", [period.degree_days for period in periods], "degree days", line=True))
    labels = [wording.month(period.end) for period in periods]
    return Chart("Gas used and heating degree days in each period", labels, series, across="Read in")


@router.get("/accounts/{account}/bills")
def bills(visit: Staff, account: str) -> Response:
    every_bill = rating.list_account_bills(account, cancelled=True, newest_first=True)
    return account_page(
        visit,
        account,
        "staff/account_bills.html",
        bills=visit.begin(lambda: visit.fetch_all(every_bill)),
        statements=paged(visit, payments.list_statements(account, newest_first=True), 24),
    )


@router.get("/accounts/{account}/ledger")
def ledger(visit: Staff, account: str) -> Response:
    return account_page(
        visit,
        account,
        "staff/account_ledger.html",
        balance=visit.ask(payments.get_balance(account)),
        activity=paged(visit, payments.list_account_activity(account, newest_first=True)),
        payments=visit.ask(payments.list_account_payments(account, newest_first=True).page(24)),
    )


@router.get("/accounts/{account}/plans")
def plans(visit: Staff, account: str) -> Response:
    paying = {
        "balance": visit.ask(payments.get_balance(account)),
        "auto_pay": visit.ask(payments.get_auto_pay(account)),
        "pre_pay": visit.ask(payments.get_pre_pay(account)),
        "paperless": visit.ask(payments.get_paperless(account)),
        "payment_options": visit.ask(payments.get_payment_options(account)),
        "payment_methods": visit.ask(payments.list_payment_methods(account)),
    }
    plan = visit.fetch_if_any(budget.get_budget_plan(account))
    entries = visit.fetch_all(budget.list_account_budget_entries(account))
    is_open = bool(plan and plan.status != "ended")
    return account_page(
        visit,
        account,
        "staff/account_plans.html",
        plan=plan,
        is_open=is_open,
        eligibility=None if is_open else visit.fetch(budget.get_budget_eligibility(account)),
        chart=_plan_chart(entries[-24:]) if entries else None,
        events=visit.fetch_all(budget.list_account_budget_events(account)),
        **paying,
    )


def _plan_chart(entries: list[budget.BudgetEntry]) -> Chart:
    series = [
        Series("Actual charges", [entry.actual for entry in entries]),
        Series("Billed", [entry.billed for entry in entries]),
        Series("Deferred balance", [entry.deferred_balance for entry in entries], line=True),
    ]
    labels = [wording.month(entry.date) for entry in entries]
    return Chart("Actual charges, amounts billed and the deferred balance", labels, series, across="Billed in")


@router.get("/accounts/{account}/meter")
def meter(visit: Staff, account: str) -> Response:
    meters = visit.fetch_all(metering.list_account_meters(account))
    in_place = [each.meter for each in meters or () if not each.removed_on]
    return account_page(
        visit,
        account,
        "staff/account_meter.html",
        meters=meters,
        reads={name: visit.fetch(metering.list_reads(name).page(_READS_SHOWN)) for name in in_place},
        edits={name: visit.fetch_all(metering.list_read_edits(name)) for name in in_place},
        exceptions=visit.fetch(metering.list_read_exceptions(account=account)),
        tests=visit.fetch_all(metering.list_account_meter_tests(account)),
    )


@router.get("/accounts/{account}/history")
def history(visit: Staff, account: str) -> Response:
    notices = visit.ask(payments.list_account_notices(account, newest_first=True).page(24))
    pages = trails(visit, account)
    lines = newest_of(pages)
    return account_page(visit, account, "staff/account_history.html", pages=pages, lines=lines, notices=notices)
