"""Workpapers as xlsx. Inputs are blue, formulas are live, and users' text is only ever written as text."""

import io
import textwrap
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from xlsxwriter import Workbook

from citygate_gas_cost.workpapers.cells import FIRST_ROW, Cell, Formula, places_of, printed
from citygate_gas_cost.workpapers.sheets import sheets_of, status_line
from citygate_schemas.records.filings import Filing

_MAX_WIDTH = 70
_LINE_POINTS, _MAX_ROW_POINTS = 15, 409
_LIVE = "Blue figures are inputs to this sheet. Black figures are formulas."
_RECORD = "A record of the filing. No formula reads this sheet."


def workbook(utility: str, filing: Filing) -> bytes:
    out = io.BytesIO()
    with Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"title": filing.title, "company": utility})

        @cache
        def style(**settings: Any) -> Any:
            return book.add_format({"valign": "top", **settings})

        def write(page: Any, row: int, column: int, cell: Cell) -> None:
            if isinstance(cell, Formula):
                page.write_formula(row, column, f"={cell.text}", style(num_format=_digits(cell)), cell.value)
            elif isinstance(cell, Decimal):
                page.write_number(row, column, cell, style(num_format=_digits(cell), font_color="#0000FF"))
            elif isinstance(cell, date):
                page.write_datetime(row, column, cell, style(num_format="yyyy-mm-dd", align="left"))
            elif cell:
                page.write_string(row, column, cell, style(num_format="@", quote_prefix=True, text_wrap=True))

        for sheet in sheets_of(filing):
            page = book.add_worksheet(sheet.name)
            page.write_string(0, 0, f"{utility}: {filing.title}", style(bold=True, font_size=13))
            page.write_string(1, 0, status_line(filing))
            is_live = sheet.is_read or any(isinstance(cell, Formula) for row in sheet.rows for cell in row)
            page.write_string(2, 0, _LIVE if is_live else _RECORD, style(italic=True))
            table = [row for row in sheet.rows if len(row) > 1]
            for column, heading in enumerate(sheet.columns):
                numeric = any(isinstance(row[column], Decimal | Formula) for row in table)
                heading_style = style(bold=True, bottom=1, align="right" if numeric else "left", indent=int(numeric))
                page.write_string(FIRST_ROW - 2, column, heading, heading_style)
                longest = max(len(text) for text in (heading, *(printed(row[column]) for row in table)))
                page.set_column(column, column, min(longest + 3, _MAX_WIDTH))
            for number, row in enumerate(sheet.rows, FIRST_ROW - 1):
                if len(row) == 1:
                    page.write_string(number, 0, printed(row[0]), style(bold=True))
                    continue
                # LibreOffice does not fit a row to its wrapped text on opening.
                if (lines := max(len(textwrap.wrap(printed(cell), _MAX_WIDTH)) for cell in row)) > 1:
                    page.set_row(number, min(lines * _LINE_POINTS, _MAX_ROW_POINTS))
                for column, cell in enumerate(row):
                    write(page, number, column, cell)
            page.freeze_panes(FIRST_ROW - 1, 0)
            page.set_landscape()
            page.fit_to_pages(1, 0)
            page.repeat_rows(FIRST_ROW - 2)
    return out.getvalue()


def _digits(value: Decimal | Formula) -> str:
    """A figure's number format. `_W` leaves a letter's width between it and the text beside it."""
    places = places_of(value)
    return "#,##0" + ("." + "0" * places if places else "") + "_W"
