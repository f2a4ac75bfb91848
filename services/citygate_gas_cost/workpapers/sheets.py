"""What the workpapers hold, whatever their format."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TypeAlias

from pydantic import BaseModel

from citygate_gas_cost.domain.filings import Filing
from citygate_gas_cost.domain.paper import CELLS, Line
from citygate_schemas.money import plain, round_half_up

# Rows 1 to 3 of a sheet hold its titles, and row 4 its headings.
FIRST_ROW = 5
_REFERENCE = re.compile(r"\[([^.\]]+)\.(\w+)\]")
_LETTERS = dict(zip(CELLS, "CDE", strict=True))


@dataclass(frozen=True)
class Formula:
    """Only this becomes a formula. Any text stays text."""

    text: str
    value: Decimal


Cell: TypeAlias = str | Decimal | date | Formula | None


@dataclass
class Sheet:
    """A row with one cell is a heading within the table."""

    name: str
    columns: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)

    @property
    def next_row(self) -> int:
        return FIRST_ROW + len(self.rows)


def status_line(filing: Filing) -> str:
    parts = [filing.filing, filing.status.replace("_", " ").upper(), f"prepared {filing.prepared_on}"]
    parts += [f"filed {filing.filed_on}"] if filing.filed_on else []
    parts += [f"superseded by {filing.superseded_by}"] if filing.superseded_by else []
    parts += [f"for the {filing.request.months}-month period beginning {filing.effective}"] if filing.effective else []
    return " · ".join(parts)


def sheets_of(filing: Filing) -> list[Sheet]:
    inputs = filing.inputs
    remarks = [text for text in (*filing.request.narrative.splitlines(), *filing.notes) if text.strip()]
    sheets = [
        _computation(filing),
        _listing("Factors", filing.factors, "code schedules terms rate unit effective until"),
        _typical_bills(filing),
        Sheet("Notes", ["No.", "Note"], [[str(number), text] for number, text in enumerate(remarks, 1)]),
        _deferrals(filing),
        _storage(filing),
        _listing(
            "Invoices" if filing.kind == "report" else "Payments left out",
            inputs.entries,
            "month kind supplier invoice service_month customer_class contract volume amount security note",
        ),
        _listing("Billed", inputs.collections, "month subaccount column component label volume amount"),
        _listing("Forecast", inputs.forecast, "item name customer_class volume unit_cost amount"),
        _listing("Contracts", inputs.contracts, "contract supplier supply start end annual_volume unit_cost filed_on"),
        _listing("Allocators", inputs.allocators, "allocator month customer_class weight"),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def _computation(filing: Filing) -> Sheet:
    rows = {line.number: row for row, line in enumerate(filing.lines, FIRST_ROW)}

    def cell(line: Line, name: str) -> Cell:
        value: Decimal | None = getattr(line, name)
        if value is None or name not in line.formulas:
            return value
        return Formula(
            _REFERENCE.sub(lambda found: f"{_LETTERS[found[2]]}{rows[found[1]]}", line.formulas[name]), value
        )

    columns = ["Line", "Item", f"Volume ({filing.unit.label})", "Rate", "Amount ($)", "How", "Source"]
    sheet = Sheet("Report" if filing.kind == "report" else "Determination", columns)
    for line in filing.lines:
        if line.number:
            sheet.rows.append(
                [line.number, line.label, *(cell(line, name) for name in CELLS), in_words(line), line.source]
            )
        else:
            sheet.rows.append([line.label + (f" ({line.source})" if line.source else "")])
    return sheet


def in_words(line: Line) -> str:
    """The formula of the line's last computed cell, for a reader of the printed page: line 11 / line 12."""
    formula = next((line.formulas[name] for name in reversed(CELLS) if name in line.formulas), "")
    formula = re.sub(r"ROUND\((.*),\d+\)", r"\1", formula)
    formula = re.sub(r"(?<=[\])\d])([-+*/])(?![^\[]*\])", r" \1 ", formula).replace("*", "×")
    cells = set(_REFERENCE.findall(formula))

    def name(found: re.Match[str]) -> str:
        number, cell = found.groups()
        if number == line.number:
            return cell
        return f"line {number} {cell}" if sum(each == number for each, _ in cells) > 1 else f"line {number}"

    return _REFERENCE.sub(name, formula)


def _typical_bills(filing: Filing) -> Sheet:
    sheet = Sheet(
        "Typical bills",
        ["Customer", "Schedule", "Use in a month", "Before ($)", "After ($)", "Change ($)", "Change (%)"],
    )
    for bill in filing.typical_bills:
        n = sheet.next_row
        change = None if bill.change is None else Formula(f"E{n}-D{n}", bill.change)
        percent = None if bill.percent is None else Formula(f"ROUND(F{n}/D{n}*100,2)", bill.percent)
        sheet.rows.append([bill.label, bill.schedule, bill.usage, bill.before, bill.after, change, percent])
    return sheet


def _deferrals(filing: Filing) -> Sheet:
    rows = filing.inputs.deferrals
    bears_interest = any(row.interest_factor is not None for row in rows)
    columns = ["Sub-account", "Month", "Opening", "Costs", "Recovered", "Interest", "Adjustments", "Closing"]
    sheet = Sheet("Deferral accounts", columns + ["Interest base", "Monthly factor"] * bears_interest)
    for before, row in zip([None, *rows], rows, strict=False):
        n = sheet.next_row
        opening = Formula(f"H{n - 1}", row.opening) if before and before.subaccount == row.subaccount else row.opening
        interest: Cell = row.interest
        method: list[Cell] = [None, None] * bears_interest
        if row.interest_base is not None and row.interest_factor is not None:
            interest, method = Formula(f"ROUND(I{n}*J{n},2)", row.interest), [row.interest_base, row.interest_factor]
        closing = Formula(f"C{n}+D{n}-E{n}+F{n}+G{n}", row.closing)
        sheet.rows.append(
            [row.subaccount, row.month, opening, row.costs, row.recovered, interest, row.adjustments, closing, *method]
        )
    return sheet


def _storage(filing: Filing) -> Sheet:
    columns = ["Month", "Opening volume", "Opening cost", "Injected", "Cost added", "Withdrawn", "Cost withdrawn"]
    columns += ["Closing volume", "Closing cost", "Average cost", "Withdrawn for earlier months", "Its cost"]
    sheet = Sheet("Gas stored, 164.1", columns)
    for month in filing.inputs.storage:
        if not (month.opening_volume or month.closing_volume or month.closing_cost):
            continue
        n = sheet.next_row
        taken = Formula(
            f"ROUND(C{n}*(F{n}-K{n})/B{n},2)+L{n}" if month.opening_volume else f"L{n}", month.withdrawn_cost
        )
        sheet.rows.append(
            [
                *(month.month, month.opening_volume, month.opening_cost, month.injected_volume, month.added_cost),
                *(month.withdrawn_volume, taken),
                Formula(f"B{n}+D{n}-F{n}", month.closing_volume),
                Formula(f"C{n}+E{n}-G{n}", month.closing_cost),
                None if month.average_cost is None else Formula(f"ROUND(I{n}/H{n},4)", month.average_cost),
                *(month.prior_volume, month.prior_cost),
            ]
        )
    return sheet


def _listing(name: str, records: Sequence[BaseModel], fields: str) -> Sheet:
    """Columns that are empty throughout are left out."""
    columns = {column: [_cell(getattr(record, column), column) for record in records] for column in fields.split()}
    columns = {column: cells for column, cells in columns.items() if any(cell not in (None, "") for cell in cells)}
    headings = [column.replace("_", " ").capitalize() for column in columns]
    return Sheet(name, headings, list(zip(*columns.values(), strict=True)))


def _cell(value: object, column: str) -> Cell:
    if isinstance(value, dict):
        return ", ".join(f"{name}={term}" for name, term in value.items())
    if isinstance(value, list):
        return ", ".join(value) or "all"
    if isinstance(value, Decimal):
        return (
            round_half_up(value) if column in ("amount", "security") else plain(value) if "volume" in column else value
        )
    return value if value is None or isinstance(value, date) else str(value)


def places_of(value: Decimal) -> int:
    """How many decimals to show: those that the figure has, and for a repeating one, eight."""
    return min(max(-int(value.as_tuple().exponent), 0), 8)


def printed(cell: Cell) -> str:
    value = cell.value if isinstance(cell, Formula) else cell
    if isinstance(value, Decimal):
        return f"{value:,.{places_of(value)}f}"
    return "" if value is None else str(value)
