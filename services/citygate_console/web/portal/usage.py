"""Use and weather by period, and their downloads."""

from collections.abc import Sequence
from io import StringIO

from fastapi.responses import Response

from citygate_api import accounts, metering
from citygate_console.web import wording
from citygate_console.web.charts import Chart, Series
from citygate_console.web.portal.location import At, location_pages
from citygate_console.web.visit import download
from citygate_runtime.tables import write_csv

router = location_pages()

_COLUMNS = ("account", "name", "service_address", "from", "to", "days", "usage", "unit", "estimated", "degree_days")


def usage_chart(newest_first: Sequence[metering.PeriodUsage], *, weather: bool) -> Chart | None:
    if not (periods := newest_first[::-1]):
        return None
    estimated = [period.estimated for period in periods]
    series = [Series("Gas used", [p.quantity for p in periods], wording.unit(periods[-1].unit), faint=estimated)]
    if weather and any(period.degree_days is not None for period in periods):
        series.append(Series("Cold", [period.degree_days for period in periods], "degree days", line=True))
    return Chart("Gas used in each billing period", [_month_of(period) for period in periods], series)


def _month_of(period: metering.PeriodUsage) -> str:
    """The month of a period's middle day, as on the printed bill."""
    return wording.month(period.start + (period.end - period.start) / 2)


@router.get("/usage")
def usage(at: At) -> Response:
    periods = at.paged(metering.list_usage(at.account), 25)
    return at.render("usage", usage=periods, chart=usage_chart(periods.items, weather=True) if periods else None)


@router.get("/usage/csv")
def usage_csv(at: At) -> Response:
    api, out = at.visit.api, StringIO()
    account = api.call(accounts.get_account(at.account))
    whose = account.account, account.name, account.service_address
    periods = reversed(list(api.items(metering.list_usage(at.account))))
    rows = ((*whose, p.start, p.end, p.days, p.quantity, p.unit, p.estimated, p.degree_days) for p in periods)
    write_csv(out, _COLUMNS, (dict(zip(_COLUMNS, row, strict=True)) for row in rows))
    return download(out.getvalue().encode("utf-8-sig"), f"usage-{at.account}.csv", "text/csv")


@router.get("/usage/green-button")
def usage_green_button(at: At) -> Response:
    xml = at.visit.api.download(metering.export_green_button(at.account))
    return download(xml, f"usage-{at.account}.xml", "application/xml")
