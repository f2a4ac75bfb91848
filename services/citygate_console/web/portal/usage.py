"""Use and weather by period, and their downloads."""

from collections.abc import Sequence
from datetime import date
from io import StringIO
from typing import Any

from fastapi.responses import Response

from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.portal.location import At, location_pages
from citygate_console.web.visit import download
from citygate_runtime.tables import write_csv

router = location_pages()

_COLUMNS = ("account", "name", "service_address", "from", "to", "days", "usage", "unit", "estimated", "degree_days")


def usage_chart(newest_first: Sequence[dict[str, Any]], *, weather: bool) -> Chart | None:
    if not (periods := newest_first[::-1]):
        return None
    estimated = [period["estimated"] for period in periods]
    series = [Series("Gas used", [p["quantity"] for p in periods], wording.unit(periods[-1]["unit"]), faint=estimated)]
    if weather and any(period["degree_days"] is not None for period in periods):
        series.append(Series("Cold", [period["degree_days"] for period in periods], "degree days", line=True))
    return Chart("Gas used in each billing period", [_month_of(period) for period in periods], series)


def _month_of(period: dict[str, Any]) -> str:
    """That of its middle day, as on the printed bill."""
    start, end = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
    return wording.month(start + (end - start) / 2)


@router.get("/usage")
def usage(at: At) -> Response:
    periods = at.fetch("metering", "/usage", limit=25, cursor=at.visit.query("cursor") or None)
    return at.render("usage", usage=periods, chart=usage_chart(periods["items"], weather=True) if periods else None)


@router.get("/usage/csv")
def usage_csv(at: At) -> Response:
    api, out = at.visit.api, StringIO()
    account = api.get(at.api_path(""))
    periods = reversed(list(api.items(at.api_path("/usage"))))
    rows = ({**account, **p, "from": p["start"], "to": p["end"], "usage": p["quantity"]} for p in periods)
    write_csv(out, _COLUMNS, rows)
    return download(out.getvalue().encode("utf-8-sig"), f"usage-{at.account}.csv", "text/csv")


@router.get("/usage/green-button")
def usage_green_button(at: At) -> Response:
    return download(at.visit.api.download(at.api_path("/green-button")), f"usage-{at.account}.xml", "application/xml")
