"""Tariff versions, their differences, drafting the next one, and what it would do to customers."""

from hashlib import sha256
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response
from pydantic_core import to_json

from citygate_console.web.charts import Chart, Series
from citygate_console.web.staff.actions import Action, Body, Field, action, labels_of, read_fields
from citygate_console.web.staff.lookups import schedules
from citygate_console.web.visit import Staff, Visit, download
from citygate_console.web.wording import number, unit, words
from citygate_runtime.auth import ANALYSTS
from citygate_schemas.errors import Refusal

router = APIRouter()

_DRAFT = "draft"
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
                return visit.done("/tariffs", f"{added[0]['title']} is adopted. Bills already issued stay as they are.")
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
    report = None
    if visit.form.posted:
        try:
            asked = _study(visit, read_fields(visit.form, fields))
            if (table := visit.form.text("table")) in _TABLES:
                return download(_as_csv(visit, asked, table), f"what-if-{table}", "text/csv")
            report = visit.api.post("/what-ifs", asked)
        except Refusal as refusal:
            visit.refused(refusal)
    charts = _charts(report) if report else None
    context = {"fields": fields, "labels": labels_of(fields), "tables": _TABLES}
    return visit.render("staff/what_if.html", report=report, charts=charts, **context)


def _yaml(visit: Visit) -> str:
    """With its leading space, which YAML and line numbers depend on."""
    return visit.form.values.get("yaml", "").replace("\r\n", "\n")


def _study(visit: Visit, typed: Body) -> Body:
    files = {_DRAFT: _yaml(visit)} if visit.form.text("yaml") else {}
    return {**typed, "files": files, "schedules": [typed["schedules"]] if "schedules" in typed else []}


def _as_csv(visit: Visit, asked: Body, table: str) -> bytes:
    as_json = {"Content-Type": "application/json"}
    return visit.api.request(
        "POST", "/what-ifs", query={"format": table}, content=to_json(asked), headers=as_json
    ).content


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
