"""Tariff versions, their differences, drafting the next one, and what it would do to customers."""

from hashlib import sha256
from typing import get_args

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import rating
from citygate_console.web.charts import Chart, Series
from citygate_console.web.forms import ShownOn
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.actions import Action, Field, Typed, action, labels_of, read_fields
from citygate_console.web.staff.lookups import paged, schedules
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import number, unit, words
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import fields_of
from citygate_tariff.what_if.report import TypicalBillChange

router = APIRouter()

_DRAFT = "draft"
_REVIEWED_AT_ONCE = 500
_STUDY = fields_of(rating.StoredWhatIf)
_TABLES = tuple(format for format in get_args(rating.WhatIfFormat) if format.endswith(".csv"))


@router.get("/tariffs")
def tariffs(visit: Staff) -> Response:
    versions, factors = visit.ask(rating.list_tariff_versions()), visit.ask(rating.list_tariff_factors())
    return visit.render("staff/tariffs.html", versions=versions, factors=factors)


@router.get("/tariffs/version")
def tariff_version(visit: Staff) -> Response:
    """The sheet, and how it differs from the version in `against`, or else the one before it."""
    sheet = visit.api.call(rating.get_tariff_sheet(visit.query("title")))
    versions = visit.api.call(rating.list_tariff_versions()).items
    this = next(version for version in versions if version.title == sheet.title)
    earlier = [version for version in versions[: versions.index(this)] if version.schedule == this.schedule]
    against = visit.query("against") or (earlier[-1].title if earlier else "")
    differences = visit.api.call(rating.diff_tariff_versions(against, this.title)).items if against else []
    others = [(version.title, version.title) for version in versions if version is not this]
    return visit.render(
        "staff/tariff.html",
        sheet=sheet,
        version=this,
        against=against,
        differences=differences,
        others=others,
        may_be_withdrawn=this.status == "future" or (this.status == "in force" and bool(earlier)),
    )


@router.api_route("/tariffs/draft", methods=["GET", "POST"])
def draft_version(visit: Staff) -> Response:
    """Check a draft, or adopt the text that was checked. Text that has changed since is checked again first."""
    source, digest = visit.query("from"), sha256(_yaml(visit).encode()).hexdigest()
    start = visit.api.call(rating.get_tariff_sheet(source)).yaml if source and not visit.form.posted else ""
    check = None
    if visit.form.posted:
        with ShownOn(visit.form):
            offered = rating.TariffFiles(files={_DRAFT: _yaml(visit)})
            if visit.form.text("adopt") == digest:
                added = visit.send(rating.add_tariff_versions(offered)).items
                notice = f"{added[0].title} is adopted. Bills already issued stay as they are."
                if unready := list(added[0].unready_accounts):
                    notice += f" Change the terms of the accounts that it cannot bill, such as {unready[0]}."
                return visit.done("/tariffs", notice)
            check = visit.api.call(rating.check_tariff_versions(offered))
    return visit.render("staff/tariff_draft.html", start=start, check=check, digest=digest)


@action(router, "/tariffs/withdraw", rating.withdraw_tariff_version.roles)
def withdraw_version(visit: Visit) -> Action[rating.VersionSummary]:
    return Action(
        title="Withdraw the version",
        about=visit.query("title"),
        intro="Only a version that has priced no bill can be withdrawn.",
        danger=True,
        send=lambda _: rating.withdraw_tariff_version(visit.query("title")),
        back="/tariffs",
        notice=lambda version: f"{version.title} is withdrawn.",
    )


@router.api_route("/what-if", methods=["GET", "POST"])
def what_if(visit: Staff) -> Response:
    fields = [
        Field(_STUDY.schedules, "Bills on schedule", "select", options=[("", "Any"), *schedules(visit)]),
        Field(_STUDY.start, "Read after", "date"),
        Field(_STUDY.end, "Read through", "date"),
        Field(_STUDY.to_schedule, "Move them to schedule", "select", options=[("", "Stay"), *schedules(visit)]),
        Field(_STUDY.rates_on, "Price both sides as of", "date", hint="A draft's effective date, if left empty."),
        Field(_STUDY.accounts, "Only these accounts", "list"),
        Field(_STUDY.terms, "Change their terms", "pairs", hint="One on each line, such as bsf_category=2."),
    ]

    def page(report: rating.WhatIfFindings | None = None) -> Response:
        context = {"fields": fields, "labels": labels_of(fields), "tables": _TABLES}
        spread, typical = (_spread_chart(report), _typical_chart(report)) if report else (None, None)
        return visit.render("staff/what_if.html", report=report, spread=spread, typical=typical, **context)

    def refused(refusal: Refusal) -> Response:
        visit.form.refuse(refusal)
        return page()

    if visit.form.posted:
        with ShownOn(visit.form):
            asked = _study(visit, read_fields(visit.form, fields))
            if table := next((table for table in _TABLES if table == visit.form.text("table")), None):
                request = rating.study_stored_bills(asked, table)
                return Relayed(visit, request, filename=f"what-if-{table}", otherwise=refused)
            return page(visit.api.call(rating.study_stored_bills(asked)))
    return page()


@router.get("/tariffs/eligibility")
def eligibility(visit: Staff) -> Response:
    return visit.render("staff/eligibility.html", page=paged(visit, rating.review_eligibility(), _REVIEWED_AT_ONCE))


def _yaml(visit: Visit) -> str:
    """The draft as it was typed, with its leading space, which YAML and line numbers depend on."""
    return visit.form.values.get("yaml", "").replace("\r\n", "\n")


def _study(visit: Visit, typed: Typed) -> rating.StoredWhatIf:
    files = {_DRAFT: _yaml(visit)} if visit.form.text("yaml") else {}
    schedule = typed.pop(_STUDY.schedules, None)
    return rating.StoredWhatIf(**typed, files=files, schedules=[schedule] if schedule else [])


def _spread_chart(report: rating.WhatIfFindings) -> Chart:
    filled = [place for place, bracket in enumerate(report.spread) if bracket.bills] or [0]
    spread = report.spread[max(filled[0] - 1, 0) : filled[-1] + 2]
    series = Series("Changed by this much", [bracket.bills for bracket in spread], "bills")
    return Chart("How many bills change by how much", [bracket.impact for bracket in spread], [series], "Change")


def _typical_chart(report: rating.WhatIfFindings) -> Chart:
    bills = [bill for bill in report.typical_bills if bill.schedule == report.typical_bills[0].schedule]
    current, proposed = [bill.current for bill in bills], [bill.proposed for bill in bills]
    series = [Series("Current", current), Series("Proposed", proposed)]
    return Chart("Typical bills, now and as proposed", [_typical_use(bill) for bill in bills], series, "Use")


def _typical_use(bill: TypicalBillChange) -> str:
    use = f"{number(bill.usage)} {unit(bill.unit)}"
    return use if bill.season in ("", "all") else f"{words(bill.season)}, {use}"
