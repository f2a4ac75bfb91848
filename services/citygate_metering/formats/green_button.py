"""Billing periods from a Green Button (ESPI) feed."""

from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

from defusedxml import ElementTree

from citygate_metering.formats.usage_file import FilePeriod, UsageFile
from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit

_UNITS = {"169": Unit.THERM, "119": Unit.FT3, "120": Unit.FT3, "42": Unit.M3, "167": Unit.M3}


def read_green_button(path: Path, name: str) -> UsageFile:
    try:
        feed = ElementTree.parse(path, forbid_dtd=True)
        kinds = [kind for kind in feed.iterfind(".//{*}ReadingType") if kind.findtext("{*}uom") in _UNITS]
        if len(kinds) != 1:
            raise Refusal(f"{name} does not state one unit of gas")
        power = int(kinds[0].findtext("{*}powerOfTenMultiplier") or 0)
        periods = []
        for reading in feed.iterfind(".//{*}IntervalReading"):
            start, duration = (int(reading.findtext(f".//{{*}}{tag}", "")) for tag in ("start", "duration"))
            quantity = Decimal(reading.findtext("{*}value", "")).scaleb(power)
            periods.append(
                FilePeriod(start=_nearest_date(start), end=_nearest_date(start + duration), quantity=quantity)
            )
    except (ElementTree.ParseError, ValueError, ArithmeticError) as error:
        raise Refusal(f"{name} is not a Green Button file that can be read: {error}") from None
    unit = _UNITS[kinds[0].findtext("{*}uom", "")]
    return UsageFile(format="green-button", unit=unit, periods=sorted(periods, key=lambda period: period.start))


def _nearest_date(instant: int) -> date:
    """Midnight UTC stands for a date, give or take a clock change."""
    return datetime.fromtimestamp(instant + 3 * 3600, UTC).date()
