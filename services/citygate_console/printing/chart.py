"""Thirteen months of use, so that a bill can be held against the same month a year ago."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from citygate_console.printing import words
from citygate_console.printing.blocks import Column, ColumnBlock
from citygate_console.printing.model import PastUse
from citygate_console.printing.sheet import MUTED, PdfPage, Style
from citygate_schemas.written_dates import MONTHS

MONTHS_SHOWN = 13
_TINY = Style(6.5, color=MUTED)
_EARLIER = "#aab2bc"
_BARS_HEIGHT = 52


@dataclass
class MonthOfUse:
    first: date
    usage: Decimal = Decimal(0)
    days: int = 0
    estimated: bool = False


def months_of_use(periods: Iterable[PastUse], latest: PastUse) -> list[MonthOfUse]:
    """The months up to `latest`'s, oldest first.

    Periods are counted back from its closing read by whole months, and named for the month of its middle day. So
    reads that drift across the end of a month leave no month empty and none doubled.
    """
    middle = latest.start + (latest.end - latest.start) / 2
    last = middle.year * 12 + middle.month - 1
    months = [MonthOfUse(date(n // 12, n % 12 + 1, 1)) for n in range(last - MONTHS_SHOWN + 1, last + 1)]
    for period in (*(past for past in periods if past.end <= latest.start), latest):
        back = round((latest.end - period.end) / timedelta(days=365.25 / 12))
        if back < MONTHS_SHOWN:
            month = months[-1 - back]
            month.usage += period.usage
            month.days += (period.end - period.start).days
            month.estimated |= period.estimated
    return months


def usage_chart(column: Column, months: Sequence[MonthOfUse]) -> ColumnBlock:
    """A bar for each month, hollow for an estimate. A month with no bill has neither bar nor figure."""
    slot = column.width / len(months)
    most = max(month.usage for month in months)
    places = 1 if most < 100 else 0

    def draw(sheet: PdfPage, top: float) -> None:
        base = top + 10 + _BARS_HEIGHT
        for number, month in enumerate(months):
            middle = column.x + (number + 0.5) * slot
            sheet.centered(middle, base + 8, MONTHS[month.first.month - 1], _TINY)
            if number in (0, len(months) - 1):
                sheet.centered(middle, base + 15, str(month.first.year), _TINY)
            if month.days:
                height = float(month.usage / most) * _BARS_HEIGHT if month.usage > 0 else 0
                color = column.color if month is months[-1] else _EARLIER
                bar = sheet.outline if month.estimated else sheet.fill
                bar(middle - slot * 0.34, base - height, slot * 0.68, height, color)
                sheet.centered(middle, base - height - 2.5, _brief(month.usage, places), _TINY)
        sheet.rule(column.x, base, column.width)
        if any(month.estimated for month in months):
            sheet.centered(column.x + column.width / 2, base + 16, "A hollow bar is an estimate", _TINY)

    return ColumnBlock(_BARS_HEIGHT + 30, draw)


def _brief(usage: Decimal, places: int) -> str:
    for size, mark in ((10**6, "M"), (10**3, "k")):
        if usage >= size:
            return words.figure(usage / size, 1 if usage < 10 * size else 0) + mark
    return words.figure(usage, places)
