"""Billing periods from a CSV, TSV or xlsx file."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from citygate_metering.formats.usage_file import FilePeriod, UsageFile
from citygate_runtime.tables import ColumnSpec, Table, TableOptions, read_table
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.units import Unit, parse_unit

_COLUMNS = {
    "start": ColumnSpec("date", ["start date", "from"], required=True),
    "end": ColumnSpec("date", ["end date", "to"], required=True),
    "quantity": ColumnSpec("number", ["usage"], required=True),
    "unit": ColumnSpec(aliases=["units"]),
}


def read_usage_table(path: Path, name: str, options: TableOptions, unit: Unit | None) -> UsageFile:
    table = read_table(path, _COLUMNS, options, name)
    if table.date_order is None:
        # Every day is under 13, but read the wrong way round the periods would not follow one another.
        trials = [replace(table, options=options.model_copy(update={"date_order": order})) for order in ("mdy", "dmy")]
        fitting = [trial for trial in trials if _follow_one_another(_periods(trial))]
        table = fitting[0] if len(fitting) == 1 else table
    periods = _periods(table)
    units = {parse_unit(row.text("unit")) for row in table if row.text("unit")}
    stated = units.pop() if units else unit
    if stated is None or units:
        raise Refusal(f"{name} does not state one unit; give it with --unit")
    if any(later.start - earlier.end == ONE_DAY for earlier, later in pairwise(periods)):
        periods = [period.model_copy(update={"end": period.end + ONE_DAY}) for period in periods]
    return UsageFile(format="table", unit=stated, periods=periods)


def _periods(table: Table) -> list[FilePeriod]:
    return sorted(table.parse(lambda row: FilePeriod.model_validate(row.values())), key=lambda period: period.start)


def _follow_one_another(periods: list[FilePeriod]) -> bool:
    return all(p.start < p.end for p in periods) and all(a.end <= b.start for a, b in pairwise(periods))
