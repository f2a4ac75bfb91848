"""A bill and its explanation, rebilling, and each day's run of bills and letters."""

from datetime import date

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import console, payments, rating
from citygate_console.web import wording
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.accounts import account_page
from citygate_console.web.staff.actions import Action, Field, Preview, action, reason
from citygate_console.web.staff.lookups import account_path, paged, schedules
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.fields import fields_of
from citygate_schemas.periods import ONE_DAY

router = APIRouter()


@router.get("/accounts/{account}/bills/{bill_id}")
def bill(visit: Staff, account: str, bill_id: str) -> Response:
    explained = visit.fetch(rating.explain_bill(account, bill_id))
    is_live = explained and explained.bill.live
    statements = visit.fetch_all(payments.list_statements(account)) or ()
    return account_page(
        visit,
        account,
        "staff/bill.html",
        explained=explained,
        comparison=visit.fetch(rating.compare_bill(account, bill_id)) if is_live else None,
        statement=next((each for each in statements if each.bill and each.bill.bill_id == bill_id), None),
    )


@router.get("/accounts/{account}/statements/{statement_id}/pdf")
def statement_pdf(visit: Staff, account: str, statement_id: str) -> Response:
    return Relayed(visit, console.print_statement(account, statement_id))


@action(router, "/accounts/{account}/bills/{bill_id}/rebill", rating.rebill_bill.roles)
def rebill(visit: Visit, account: str, bill_id: str) -> Action[rating.Rebilled]:
    def outcome(rebilled: rating.Rebilled) -> str:
        if not rebilled.replacements:
            return "The bill stands, as pricing it again changes nothing."
        return f"The bill is cancelled and replaced. The difference is {wording.money(rebilled.difference, True)}."

    old, order = visit.api.call(rating.get_bill(account, bill_id)), fields_of(rating.Rebill)
    unit = wording.unit(old.unit)
    return Action(
        title="Rebill",
        submit="Replace the bill",
        about=f"{wording.day(old.start)} to {wording.day(old.end)} · {account}",
        intro="If a meter read was wrong, correct the read instead: the next period is then put right too.",
        facts=[("Billed use", f"{wording.number(old.usage)} {unit}"), ("Total", wording.money(old.total))],
        fields=[
            Field(order.usage, f"Corrected use, in {unit}", "number", hint="Leave it empty to keep the use."),
            reason(order.reason),
        ],
        preview=Preview(
            "staff/rebill_preview.html",
            lambda typed: rating.rebill_bill(account, bill_id, rating.Rebill(**typed), dry_run=True),
        ),
        send=lambda typed: rating.rebill_bill(account, bill_id, rating.Rebill(**typed)),
        back=f"{account_path(account)}/bills",
        notice=outcome,
    )


@action(router, "/bill-runs/rebill", rating.run_rebill.roles)
def rebill_many(visit: Visit) -> Action[rating.RebillPreview]:
    order = fields_of(rating.RebillRun)
    return Action(
        title="Rebill a span of time",
        intro="After a retroactive rate. Each bill is priced again, and replaced only if it changes.",
        fields=[
            Field(order.start, "Service from", "date", required=True),
            Field(order.end, "Until", "date", hint="To date, if left empty."),
            Field(order.schedule, "Rate schedule", "select", options=[("", "All"), *schedules(visit)]),
            reason(order.reason),
        ],
        preview=Preview(
            "staff/rebill_run_preview.html", lambda typed: rating.run_rebill(rating.RebillRun(**typed), dry_run=True)
        ),
        submit="Rebill",
        danger=True,
        send=lambda typed: rating.run_rebill(rating.RebillRun(**typed)),
        back="/bill-runs",
        notice=lambda run: f"The bills of {wording.counted(run.accounts, 'account')} are being priced again.",
    )


@router.get("/bill-runs")
def bill_runs(visit: Staff) -> Response:
    return visit.render("staff/bill_runs.html", runs=visit.fetch(rating.list_bill_runs(days=92)))


@router.get("/bill-runs/{bill_date}")
def bill_run(visit: Staff, bill_date: date) -> Response:
    page = paged(visit, rating.list_bills(bill_date=bill_date))
    return visit.render("staff/bill_run.html", page=page, bill_date=bill_date)


@router.get("/bill-runs/{bill_date}/print")
def print_run(visit: Staff, bill_date: date) -> Response:
    return Relayed(visit, console.print_statements(bill_date))


@router.get("/letters")
def letters(visit: Staff, day: date | None = None) -> Response:
    """A day's notices that go on paper. The open day may get more, so the last closed day comes first."""
    day = day or visit.api.business_date() - ONE_DAY
    page = paged(visit, payments.list_notices(day=day, on_paper=True))
    return visit.render("staff/letters.html", day=day, page=page)


@router.get("/letters/{day}/print")
def notice_run(visit: Staff, day: date) -> Response:
    return Relayed(visit, console.print_notices(day))
