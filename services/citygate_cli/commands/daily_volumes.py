"""Reads the table of gas days that `citygate rate --daily` takes."""

from decimal import Decimal
from pathlib import Path

from citygate_api import TableOptions
from citygate_cli.options import TableFormat
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, plain
from citygate_schemas.units import convert, parse_unit
from citygate_tariff import BillingInput, GasDay
from citygate_tariff.headings import unit_in

_YES, _NO = ("yes", "y", "true", "1", "1.0", "x"), ("no", "n", "false", "0", "0.0", "")
_VOLUMES = ("used", "nominated", "allowed")
_ROUNDING_A_DAY = Decimal("0.5")


def read_gas_days(path: Path, period: BillingInput, reading: TableFormat) -> list[GasDay]:
    """Read a table's days into the period's unit. A `unit` column or a heading may name another."""
    from citygate_runtime.tables import ColumnSpec, TableRow, read_table

    columns = {
        "day": ColumnSpec("date", ("date", "gas day"), required=True),
        "used": ColumnSpec("number", ("usage", "use", "quantity"), required=True),
        "nominated": ColumnSpec("number", ("nomination", "nominations")),
        "interrupted": ColumnSpec(aliases=("interruption", "curtailed")),
        "allowed": ColumnSpec("number"),
        "unit": ColumnSpec(aliases=("units", "uom")),
    }
    table = read_table(path, columns, TableOptions(**reading), path.name)
    file_unit = unit_in(table.heading("used")) or period.unit
    units = {name: unit_in(table.heading(name)) or file_unit for name in _VOLUMES}
    stated = period.terms[0].values.get("heat_content")
    heat_content = Decimal(stated) if stated else None

    def gas_day(row: TableRow) -> GasDay:
        interrupted = row.text("interrupted").lower()
        if interrupted not in (*_YES, *_NO):
            raise Refusal(f"interrupted must be yes or no, not {interrupted!r}")
        unit = parse_unit(row.text("unit")) if row.text("unit") else None
        volumes = {
            name: convert(volume, unit or units[name], period.unit, heat_content)
            for name in _VOLUMES
            if (volume := row.number(name)) is not None
        }
        return GasDay.model_validate({"day": row.day("day"), "interrupted": interrupted in _YES, **volumes})

    if not (days := table.parse(gas_day)):
        raise Refusal(f"{path.name} has no rows of days")
    used, slack = sum((day.used or ZERO for day in days), ZERO), _ROUNDING_A_DAY * len(days)
    is_whole = len(days) == (period.end - period.start).days
    if used > period.usage + slack or (is_whole and used < period.usage - slack):
        raise Refusal(
            f"the days of {path.name} add up to {plain(used):f} {period.unit.label}, but --usage is {period.usage}; "
            "if the file is in another unit, say so in its heading, as `used (therms)`"
        )
    return days
