"""Reads a table of nominations."""

from pathlib import Path

from citygate_api.rating import Nomination
from citygate_rating.domain.gas_days import DayFacts
from citygate_runtime.tables import ColumnSpec, TableRow, read_table
from citygate_schemas.errors import Refusal
from citygate_schemas.money import round_half_up
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import QUANTITY_STEP, Unit, convert, parse_unit
from citygate_tariff.headings import unit_in

_COLUMNS = {
    "account": ColumnSpec(aliases=("account number",), required=True),
    "day": ColumnSpec("date", ("date", "gas day"), required=True),
    "quantity": ColumnSpec("number", ("nominated", "nomination", "volume", "dth", "therms"), required=True),
    "unit": ColumnSpec(aliases=("units", "uom")),
}


def read_nominations(path: Path, name: str, options: TableOptions, billing_unit: Unit) -> list[DayFacts]:
    """Each row's nomination, in the billing unit. Bad rows refuse the file."""
    table = read_table(path, _COLUMNS, options, name)
    file_unit = unit_in(table.heading("quantity")) or billing_unit

    def nomination(row: TableRow) -> DayFacts:
        cells = row.values()
        unit = parse_unit(str(cells.pop("unit", file_unit)))
        given = Nomination.model_validate(cells)
        quantity = round_half_up(convert(given.quantity, unit, billing_unit), QUANTITY_STEP)
        return DayFacts(given.account, given.day, {"nominated": quantity}, f"line {row.line}: ")

    if not (nominations := table.parse(nomination)):
        raise Refusal(f"{name} has no rows of nominations")
    return nominations
