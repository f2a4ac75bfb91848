"""What the workpapers hold, whatever their format."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from pydantic import BaseModel

from citygate_gas_cost.domain.workpaper import CELLS
from citygate_gas_cost.workpapers.cells import FIRST_ROW, Cell, Formula, Worksheet
from citygate_gas_cost.workpapers.ledger_sheets import DEFERRALS, POSTINGS, LedgerSheets
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.records.filings import Filing, FilingLine, FromDeferrals

_REFERENCE = re.compile(r"\[([^.\]]+)\.(\w+)\]")
_LETTERS = dict(zip(CELLS, "CDE", strict=True))


def status_line(filing: Filing) -> str:
    parts = [filing.filing, filing.status.replace("_", " ").upper(), f"prepared {filing.prepared_on}"]
    parts += [f"filed {filing.filed_on}"] if filing.filed_on else []
    parts += [f"superseded by {filing.superseded_by}"] if filing.superseded_by else []
    parts += [f"for the {filing.request.months}-month period beginning {filing.effective}"] if filing.effective else []
    return " · ".join(parts)


def sheets_of(filing: Filing) -> list[Worksheet]:
    inputs, ledger = filing.inputs, LedgerSheets(filing.inputs)
    remarks = [text for text in (*filing.request.narrative.splitlines(), *filing.notes) if text.strip()]
    sheets = [
        _computation(filing, ledger),
        _listing("Factors", filing.factors, "code schedules terms rate unit effective until"),
        _typical_bills(filing),
        Worksheet("Notes", ["No.", "Note"], [[str(number), text] for number, text in enumerate(remarks, 1)]),
        ledger.deferrals_sheet(),
        ledger.storage_sheet(),
        ledger.postings_sheet(),
        _listing(
            "Invoices" if filing.kind == "report" else "Payments left out",
            inputs.entries,
            "month kind supplier invoice service_month customer_class contract volume amount security note",
        ),
        _listing("Forecast", inputs.forecast, "item name customer_class volume unit_cost amount"),
        _listing("Contracts", inputs.contracts, "contract supplier supply start end annual_volume unit_cost filed_on"),
        _listing("Allocators", inputs.allocators, "allocator month customer_class weight"),
    ]
    return [sheet for sheet in sheets if sheet.rows]


def _computation(filing: Filing, ledger: LedgerSheets) -> Worksheet:
    rows = {line.number: row for row, line in enumerate(filing.lines, FIRST_ROW)}

    def cell(line: FilingLine, name: str) -> Cell:
        value: Decimal | None = getattr(line, name)
        if value is not None and name == "amount" and line.trace:
            return ledger.traced(line.trace, value)
        if value is None or name not in line.formulas:
            return value
        return Formula(
            _REFERENCE.sub(lambda found: f"{_LETTERS[found[2]]}{rows[found[1]]}", line.formulas[name]), value
        )

    columns = ["Line", "Item", f"Volume ({filing.unit.label})", "Rate", "Amount ($)", "How", "Source"]
    sheet = Worksheet("Report" if filing.kind == "report" else "Determination", columns)
    for line in filing.lines:
        if line.number:
            sheet.rows.append(
                [line.number, line.label, *(cell(line, name) for name in CELLS), in_words(line), line.source]
            )
        else:
            sheet.rows.append([line.label + (f" ({line.source})" if line.source else "")])
    return sheet


def in_words(line: FilingLine) -> str:
    """The formula of the line's last computed cell, for a reader of the printed page: line 11 / line 12."""
    if line.trace and not line.formulas:
        return f"see {DEFERRALS if isinstance(line.trace, FromDeferrals) else POSTINGS}"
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


def _typical_bills(filing: Filing) -> Worksheet:
    sheet = Worksheet(
        "Typical bills",
        ["Customer", "Schedule", "Use in a month", "Before ($)", "After ($)", "Change ($)", "Change (%)"],
    )
    for bill in filing.typical_bills:
        n = sheet.next_row
        change = None if bill.change is None else Formula(f"E{n}-D{n}", bill.change)
        percent = None if bill.percent is None else Formula(f"ROUND(F{n}/D{n}*100,2)", bill.percent)
        sheet.rows.append([bill.label, bill.schedule, bill.usage, bill.before, bill.after, change, percent])
    return sheet


def _listing(name: str, records: Sequence[BaseModel], fields: str) -> Worksheet:
    """A sheet with a row for each record. Columns that are empty throughout are left out."""
    columns = {column: [_cell(getattr(record, column), column) for record in records] for column in fields.split()}
    columns = {column: cells for column, cells in columns.items() if any(cell not in (None, "") for cell in cells)}
    headings = [column.replace("_", " ").capitalize() for column in columns]
    return Worksheet(name, headings, list(zip(*columns.values(), strict=True)))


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
