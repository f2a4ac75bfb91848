"""Tariff versions, their differences, drafting the next one, and what it would do to customers."""

from hashlib import sha256
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.roles import ANALYSTS
from citygate_console.web.charts import Chart, Series
from citygate_console.web.relay import Relayed
from citygate_console.web.staff.actions import Action, Body, Field, action, labels_of, read_fields
from citygate_console.web.staff.lookups import paged, schedules
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import number, unit, words
from citygate_schemas.errors import Refusal

router = APIRouter()

_DRAFT = "draft"
_REVIEWED_AT_ONCE = 500
_TABLES = ("classes.csv", "components.csv", "spread.csv", "typical-bills.csv", "bills.csv")


@router.get("/tariffs")
def tariffs(visit: Staff) -> Response:
    versions, factors = visit.ask("rating", "/tariff-versions"), visit.ask("rating", "/tariff-factors")
    return visit.render("staff/tariffs.html", versions=versions, factors=factors)


@router.get("/tariffs/version")
def tariff_version(visit: Staff) -> Response:
    """The sheet, and how it differs from the version in `against`, or else the one before it."""
    sheet = visit.api.get("/tariff-sheet", version=visit.query("title"))
    versions = visit.api.get("/tariff-versions")["items"]
    this = next(version for version in versions if version["title"] == sheet["title"])
    earlier = [version for version in versions[: versions.index(this)] if version["schedule"] == this["schedule"]]
    against = visit.query("against") or (earlier[-1]["title"] if earlier else "")
    differences = visit.api.get("/tariff-differences", old=against, new=this["title"])["items"] if against else None
    others = [(version["title"], version["title"]) for version in versions if version is not this]
    return visit.render(
        "staff/tariff.html",
        sheet=sheet,
        version=this,
        against=against,
        differences=differences,
        others=others,
        may_be_withdrawn=this["status"] == "future" or (this["status"] == "in force" and bool(earlier)),
    )


@router.api_route("/tariffs/draft", methods=["GET", "POST"])
def draft_version(visit: Staff) -> Response:
    """Only the text that was checked is adopted. Text that has changed since is checked again first."""
    source, digest = visit.query("from"), sha256(_yaml(visit).encode()).hexdigest()
    start = visit.api.get("/tariff-sheet", version=source)["yaml"] if source and not visit.form.posted else ""
    check = None
    if visit.form.posted:
        offered = {"files": {_DRAFT: _yaml(visit)}}
        try:
            if visit.form.text("adopt") == digest:
                added = visit.api.post("/tariff-versions", offered, key=visit.form.key)["items"]
                notice = f"{added[0]['title']} is adopted. Bills already issued stay as they are."
                if unready := [line.partition(": ")[0] for line in added[0]["unready"]]:
                    notice += f" Change the terms of the accounts that it cannot bill, such as {unready[0]}."
                return visit.done("/tariffs", notice)
            check = visit.api.post("/tariff-checks", offered)
        except Refusal as refusal:
            visit.refused(refusal)
    return visit.render("staff/tariff_draft.html", start=start, check=check, digest=digest)


@action(router, "/tariffs/withdraw", ANALYSTS)
def withdraw_version(visit: Visit) -> Action:
    return Action(
        title="Withdraw the version",
        about=visit.query("title"),
        intro="Only a version that has priced no bill can be withdrawn.",
        body=lambda _: {"version": visit.query("title")},
        danger=True,
        method="DELETE",
        path="/tariff-versions",
        back="/tariffs",
        notice=lambda version: f"{version['title']} is withdrawn.",
    )


@router.api_route("/what-if", methods=["GET", "POST"])
def what_if(visit: Staff) -> Response:
    fields = [
        Field("schedules", "Bills on schedule", "select", options=[("", "Any"), *schedules(visit)]),
        Field("start", "Read after", "date"),
        Field("end", "Read through", "date"),
        Field("to_schedule", "Move them to schedule", "select", options=[("", "Stay"), *schedules(visit)]),
        Field("rates_on", "Price both sides as of", "date", hint="A draft's effective date, if left empty."),
        Field("accounts", "Only these accounts", "list"),
        Field("terms", "Change their terms", "pairs", hint="One on each line, such as bsf_category=2."),
    ]

    def page(report: Any = None) -> Response:
        context = {"fields": fields, "labels": labels_of(fields), "tables": _TABLES}
        return visit.render("staff/what_if.html", report=report, charts=report and _charts(report), **context)

    def refused(refusal: Refusal) -> Response:
        visit.refused(refusal)
        return page()

    if not visit.form.posted:
        return page()
    try:
        asked = _study(visit, read_fields(visit.form, fields))
        if (table := visit.form.text("table")) in _TABLES:
            return Relayed(visit, f"/what-ifs?format={table}", asked, filename=f"what-if-{table}", otherwise=refused)
        return page(visit.api.post("/what-ifs", asked))
    except Refusal as refusal:
        return refused(refusal)


@router.get("/tariffs/eligibility")
def eligibility(visit: Staff) -> Response:
    return visit.render("staff/eligibility.html", page=paged(visit, "rating", "/eligibility", limit=_REVIEWED_AT_ONCE))


def _yaml(visit: Visit) -> str:
    """With its leading space, which YAML and line numbers depend on."""
    return visit.form.values.get("yaml", "").replace("\r\n", "\n")


def _study(visit: Visit, typed: Body) -> Body:
    files = {_DRAFT: _yaml(visit)} if visit.form.text("yaml") else {}
    return {**typed, "files": files, "schedules": [typed["schedules"]] if "schedules" in typed else []}


def _charts(report: Any) -> dict[str, Chart]:
    filled = [place for place, bracket in enumerate(report["spread"]) if bracket["bills"]] or [0]
    spread = report["spread"][max(filled[0] - 1, 0) : filled[-1] + 2]
    typical = [bill for bill in report["typical_bills"] if bill["schedule"] == report["typical_bills"][0]["schedule"]]
    return {
        "spread": Chart(
            "How many bills change by how much",
            [bracket["impact"] for bracket in spread],
            [Series("Changed by this much", [bracket["bills"] for bracket in spread], "bills")],
            across="Change",
        ),
        "typical": Chart(
            "Typical bills, now and as proposed",
            [_typical_use(bill) for bill in typical],
            [Series(words(side), [bill[side] for bill in typical]) for side in ("current", "proposed")],
            across="Use",
        ),
    }


def _typical_use(bill: Any) -> str:
    use = f"{number(bill['usage'])} {unit(bill['unit'])}"
    return use if bill["season"] in ("", "all") else f"{words(bill['season'])}, {use}"
