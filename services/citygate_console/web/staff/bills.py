"""A bill and its explanation, rebilling, and each day's run of bills and letters."""

from datetime import date
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import ANALYSTS, CLERKS
from citygate_console.web import wording
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.accounts import account_page
from citygate_console.web.staff.actions import REASON, Action, Field, action
from citygate_console.web.staff.lookups import account_path, paged, schedules
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.periods import ONE_DAY

router = APIRouter()


def _bill_path(account: str, bill_id: str) -> str:
    return f"{account_path(account)}/bills/{segment(bill_id)}"


@router.get("/accounts/{account}/bills/{bill_id}")
def bill(visit: Staff, account: str, bill_id: str) -> Response:
    path = _bill_path(account, bill_id)
    explained = visit.fetch("rating", f"{path}/explanation")
    is_live = explained and explained["bill"]["live"]
    statements = visit.fetch_all("payments", f"{account_path(account)}/statements") or ()
    return account_page(
        visit,
        account,
        "staff/bill.html",
        explained=explained,
        comparison=visit.fetch("rating", f"{path}/comparison") if is_live else None,
        statement=next((each for each in statements if each["bill"] and each["bill"]["bill_id"] == bill_id), None),
    )


@router.get("/accounts/{account}/statements/{statement_id}/pdf")
def statement_pdf(visit: Staff, account: str, statement_id: str) -> Response:
    return Relayed(visit, f"{account_path(account)}/statements/{segment(statement_id)}/pdf")


@action(router, "/accounts/{account}/bills/{bill_id}/rebill", CLERKS | ANALYSTS)
def rebill(visit: Visit, account: str, bill_id: str) -> Action:
    def outcome(rebilled: Any) -> str:
        if not rebilled["replacements"]:
            return "The bill stands, as pricing it again changes nothing."
        return f"The bill is cancelled and replaced. The difference is {wording.money(rebilled['difference'], True)}."

    path = _bill_path(account, bill_id)
    old = visit.api.get(path)
    unit = wording.unit(old["unit"])
    return Action(
        title="Rebill",
        submit="Replace the bill",
        about=f"{wording.day(old['start'])} to {wording.day(old['end'])} · {account}",
        intro="If a meter read was wrong, correct the read instead: the next period is then put right too.",
        facts=[("Billed use", f"{wording.number(old['usage'])} {unit}"), ("Total", wording.money(old["total"]))],
        fields=[Field("usage", f"Corrected use, in {unit}", "number", hint="Leave it empty to keep the use."), REASON],
        preview="staff/rebill_preview.html",
        path=f"{path}/rebill",
        back=f"{account_path(account)}/bills",
        notice=outcome,
    )


@action(router, "/bill-runs/rebill", ANALYSTS)
def rebill_many(visit: Visit) -> Action:
    return Action(
        title="Rebill a span of time",
        intro="After a retroactive rate. Each bill is priced again, and replaced only if it changes.",
        fields=[
            Field("start", "Service from", "date", required=True),
            Field("end", "Until", "date", hint="To date, if left empty."),
            Field("schedule", "Rate schedule", "select", options=[("", "All"), *schedules(visit)]),
            REASON,
        ],
        preview="staff/rebill_run_preview.html",
        submit="Rebill",
        danger=True,
        path="/rebills",
        back="/bill-runs",
        notice=lambda run: f"The bills of {wording.counted(run['accounts'], 'account')} are being priced again.",
    )


@router.get("/bill-runs")
def bill_runs(visit: Staff) -> Response:
    return visit.render("staff/bill_runs.html", runs=visit.fetch("rating", "/bill-runs", days=92))


@router.get("/bill-runs/{bill_date}")
def bill_run(visit: Staff, bill_date: date) -> Response:
    page = paged(visit, "rating", "/bills", bill_date=bill_date)
    return visit.render("staff/bill_run.html", page=page, bill_date=bill_date)


@router.get("/bill-runs/{bill_date}/print")
def print_run(visit: Staff, bill_date: date) -> Response:
    return Relayed(visit, f"/print-runs/{bill_date}")


@router.get("/letters")
def letters(visit: Staff, day: date | None = None) -> Response:
    """A day's notices that go on paper. The open day may get more, so the last closed day comes first."""
    day = day or visit.api.business_date() - ONE_DAY
    return visit.render(
        "staff/letters.html", day=day, page=paged(visit, "payments", "/notices", day=day, on_paper=True)
    )


@router.get("/letters/{day}/print")
def notice_run(visit: Staff, day: date) -> Response:
    return Relayed(visit, f"/notice-runs/{day}")
