"""Reads inputs from a CSV, TSV or xlsx file."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from citygate_gas_cost.domain.inputs import MAX_ROWS, Contract, Entry, ForecastLine, Inputs, InterestRate, Share
from citygate_runtime.tables import ColumnSpec, TableOptions, TableRow, read_table
from citygate_runtime.tables.values import parse_date
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.fields import Command
from citygate_schemas.periods import month_of

InputKind = Literal["entries", "contracts", "forecasts", "interest-rates", "allocators"]

_CLASS = ColumnSpec(aliases=["class", "service classification", "schedule", "rate schedule"])
_VOLUME = ColumnSpec("number", ["quantity"])
_UNIT_COST = ["price", "unit price"]
LAYOUTS: dict[str, tuple[type[Command], Mapping[str, ColumnSpec]]] = {
    "entries": (
        Entry,
        {
            "month": ColumnSpec(aliases=["accounting month", "period"], required=True),
            "kind": ColumnSpec(aliases=["type", "cost kind"], required=True),
            "invoice": ColumnSpec(aliases=["invoice number", "invoice no", "reference"], required=True),
            "supplier": ColumnSpec(aliases=["vendor", "counterparty"]),
            "amount": ColumnSpec("number", ["cost", "total"]),
            "volume": _VOLUME,
            "mechanism": ColumnSpec(),
            "service_month": ColumnSpec(aliases=["flow month", "production month"]),
            "customer_class": _CLASS,
            "allocator": ColumnSpec(),
            "contract": ColumnSpec(),
            "security": ColumnSpec("number"),
            "paid_on": ColumnSpec("date", ["date paid"]),
            "note": ColumnSpec(aliases=["notes", "description", "memo"]),
        },
    ),
    "contracts": (
        Contract,
        {
            "contract": ColumnSpec(aliases=["name"], required=True),
            "supplier": ColumnSpec(aliases=["vendor", "counterparty"]),
            "supply": ColumnSpec(aliases=["type"]),
            "start": ColumnSpec("date", ["start date"], required=True),
            "end": ColumnSpec("date", ["end date"], required=True),
            "annual_volume": ColumnSpec("number", ["volume"], required=True),
            "unit_cost": ColumnSpec("number", _UNIT_COST, required=True),
            "filed_on": ColumnSpec("date", ["date filed"]),
        },
    ),
    "forecasts": (
        ForecastLine,
        {
            "period": ColumnSpec(aliases=["first month"], required=True),
            "item": ColumnSpec(aliases=["kind"], required=True),
            "mechanism": ColumnSpec(),
            "name": ColumnSpec(aliases=["contract"]),
            "customer_class": _CLASS,
            "volume": _VOLUME,
            "unit_cost": ColumnSpec("number", _UNIT_COST),
            "amount": ColumnSpec("number", ["cost", "total"]),
        },
    ),
    "interest-rates": (
        InterestRate,
        {
            "series": ColumnSpec(required=True),
            "first_month": ColumnSpec(aliases=["from"], required=True),
            "last_month": ColumnSpec(aliases=["through"], required=True),
            "percent": ColumnSpec("number", ["annual percent"], required=True),
        },
    ),
    "allocators": (
        Share,
        {
            "allocator": ColumnSpec(aliases=["name"], required=True),
            "month": ColumnSpec(aliases=["from", "first month"], required=True),
            "customer_class": ColumnSpec(aliases=_CLASS.aliases, required=True),
            "weight": ColumnSpec("number", ["share"], required=True),
        },
    ),
}
_MONTHS = ("month", "service_month", "period", "first_month", "last_month")
_CODES = ("mechanism", "kind", "item", "supply", "series")
_MONTH_LAYOUTS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "%Y %b")


def read_inputs(kind: InputKind, path: Path, options: TableOptions, name: str) -> tuple[Inputs, list[int]]:
    """The inputs, and the line of each."""
    model, columns = LAYOUTS[kind]
    table = read_table(path, columns, options, name)
    if next(islice(table, MAX_ROWS, None), None):
        raise TooLarge(f"{name} has more than {MAX_ROWS:,} rows; split it")
    rows = table.parse(lambda row: (row.line, model.model_validate(_fields(row))))
    if not rows:
        raise Refusal(f"{name} has no rows under its header")
    return Inputs.model_validate({kind.replace("-", "_"): [row for _, row in rows]}), [line for line, _ in rows]


def _fields(row: TableRow) -> dict[str, Any]:
    fields: dict[str, Any] = row.values()
    for name in fields.keys() & _MONTHS:
        fields[name] = _month(row, name)
    for name in fields.keys() & _CODES:
        fields[name] = re.sub(r"[\s-]+", "_", fields[name].lower())
    return fields


def _month(row: TableRow, column: str) -> str:
    """2025-01, 1/2025 or Jan 2025; or any date in the month, as a spreadsheet makes of those."""
    text = row.text(column)
    for layout in _MONTH_LAYOUTS:
        with suppress(ValueError):
            return month_of(datetime.strptime(re.sub(r"[-/.,\s]+", " ", text), layout))  # noqa: DTZ007
    try:
        return month_of(parse_date(text, row.table.date_order))
    except Refusal as refusal:
        raise Refusal(f"{row.table.heading(column)}: {refusal}; a month is best written as 2025-01") from None
