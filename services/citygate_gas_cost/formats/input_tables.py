"""Reads inputs from a CSV, TSV or xlsx file."""

import re
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from citygate_api.gas_cost.inputs import InputKind
from citygate_runtime.tables import ColumnSpec, TableRow, read_table
from citygate_runtime.tables.values import ExactNumber, decimal_mark, parse_date, parse_number
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.fields import Command
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import month_of
from citygate_schemas.records.gas_cost_inputs import (
    MAX_ROWS,
    Allocator,
    Contract,
    CostEntry,
    ForecastLine,
    GasCostInputs,
    InterestRate,
)
from citygate_schemas.table_options import DecimalMark, TableOptions
from citygate_schemas.units import Unit, convert, find_unit, parse_unit

_CLASS = ColumnSpec(aliases=["class", "service classification", "schedule", "rate schedule"])
_VOLUME = ColumnSpec("number", ["quantity"])
_UNIT = ColumnSpec(aliases=["units", "uom"])
_UNIT_COST = ["price", "unit price"]
LAYOUTS: dict[str, tuple[type[Command], Mapping[str, ColumnSpec]]] = {
    "entries": (
        CostEntry,
        {
            "month": ColumnSpec(aliases=["accounting month", "period"], required=True),
            "kind": ColumnSpec(aliases=["type", "cost kind"], required=True),
            "invoice": ColumnSpec(aliases=["invoice number", "invoice no", "reference"], required=True),
            "supplier": ColumnSpec(aliases=["vendor", "counterparty"]),
            "amount": ColumnSpec("number", ["cost", "total"]),
            "volume": _VOLUME,
            "unit": _UNIT,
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
            "unit": _UNIT,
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
            "unit": _UNIT,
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
            "percent": ColumnSpec(aliases=["annual percent"], required=True),
        },
    ),
    "allocators": (
        Allocator,
        {
            "allocator": ColumnSpec(aliases=["name"], required=True),
            "month": ColumnSpec(aliases=["from", "first month"], required=True),
            "customer_class": ColumnSpec(aliases=_CLASS.aliases, required=True),
            "weight": ColumnSpec(aliases=["share"], required=True),
        },
    ),
}
_MONTHS = ("month", "service_month", "period", "first_month", "last_month")
_CODES = ("mechanism", "kind", "item", "supply", "series")
_PERCENT = re.compile(r"((?:[0-9]{1,3}|[0-9]{0,3}[.,][0-9]{1,20})(?:[eE][-+]?0?[0-9])?)\s*(%?)")
_LEAST_PLAIN_PERCENT = Decimal("0.25")
_MONTH_LAYOUTS = ("%Y %m", "%m %Y", "%b %Y", "%B %Y", "%b %y", "%Y %b")
_PLACES = {"amount": 2, "security": 2, "volume": 6, "annual_volume": 6, "weight": 6, "unit_cost": 8}


@dataclass(frozen=True)
class ParsedInputs:
    """The inputs, the line of each, and what the reader should know of how they were read."""

    inputs: GasCostInputs
    lines: list[int]
    notes: list[str]


def read_inputs(kind: InputKind, path: Path, options: TableOptions, name: str, units: Set[Unit]) -> ParsedInputs:
    """Read a file of one kind of input. `units` are those of the utility's mechanisms."""
    model, columns = LAYOUTS[kind]
    table = read_table(path, columns, options, name)
    if next(islice(table, MAX_ROWS, None), None):
        raise TooLarge(f"{name} has more than {MAX_ROWS:,} rows; split it")
    weights = (row.text("weight") for row in table if "weight" in columns)
    mark = options.decimal or decimal_mark(weights) or table.decimal_mark
    rounded: dict[str, None] = {}

    def build(row: TableRow) -> tuple[int, Command]:
        fields = _converted(_fields(row, mark), row, units)
        shortened = _rounded(fields, row)
        rounded.update(dict.fromkeys(shortened))
        return row.line, model.model_validate(fields | shortened)

    rows = table.parse(build)
    if not rows:
        raise Refusal(f"{name} has no rows under its header")
    notes = [f"Figures under {table.heading(each)} are rounded to {_PLACES[each]} decimals." for each in rounded]
    if unread := [text for n, text in enumerate(table.headings) if text and n not in table.places.values()]:
        notes.append(f"These columns are not read: {', '.join(text[:60] for text in unread[:20])}.")
    inputs = GasCostInputs.model_validate({kind.replace("-", "_"): [row for _, row in rows]})
    return ParsedInputs(inputs, [line for line, _ in rows], notes)


def _rounded(fields: Mapping[str, Any], row: TableRow) -> dict[str, Decimal]:
    """The figures that need rounding, rounded: a workbook's formula holds more decimals than its cell shows."""
    shortened = {}
    for column, places in _PLACES.items():
        if isinstance(row.text(column), ExactNumber) and abs(fields[column]) < 10**12:
            value = round_half_up(fields[column], Decimal(1).scaleb(-places))
            if value != fields[column]:
                shortened[column] = value
    return shortened


def _fields(row: TableRow, weight_mark: DecimalMark | None) -> dict[str, Any]:
    """A row's values by field. A weight or a rate may carry a % sign, so those columns are read as text."""
    fields: dict[str, Any] = row.values()
    for name in fields.keys() & _MONTHS:
        fields[name] = _month(row, name)
    for name in fields.keys() & _CODES:
        fields[name] = re.sub(r"[\s-]+", "_", fields[name].lower())
    if "percent" in fields:
        fields["percent"] = _percent(fields["percent"])
    if "weight" in fields:
        text = fields["weight"]
        fields["weight"] = _percent(text) if text.endswith("%") else parse_number(text, weight_mark)
    return fields


def _converted(fields: dict[str, Any], row: TableRow, units: Set[Unit]) -> dict[str, Any]:
    """Convert to the books' unit from the one in a `unit` column, or in a heading such as "Price ($/Dth)"."""

    def in_heading(column: str) -> Unit | None:
        return next(filter(None, map(find_unit, re.findall(r"[^\W_]+", row.table.heading(column)))), None)

    of_row = parse_unit(fields.pop("unit")) if "unit" in fields else None
    of_volume = of_row or in_heading("volume") or in_heading("annual_volume")
    stated = {
        "volume": of_volume,
        "annual_volume": of_volume,
        "unit_cost": of_row or in_heading("unit_cost") or of_volume,
    }
    for column, unit in stated.items():
        if unit and column in fields:
            kept_in, *others = units
            if others or unit.is_energy != kept_in.is_energy:
                raise Refusal(f"{column} is in {unit.label}, but these books are kept in {kept_in.label}")
            size = convert(Decimal(1), unit, kept_in)
            if size != 1:
                fields[column] = plain(fields[column] / size if column == "unit_cost" else fields[column] * size)
    return fields


def _percent(text: str) -> Decimal:
    """Read a percentage. It has no thousands, so either mark is its decimal mark."""
    if not (found := _PERCENT.fullmatch(text)):
        raise Refusal(f"{text!r} is not a percentage, such as 7.55")
    percent = Decimal(found[1].replace(",", "."))
    if not found[2] and 0 < percent < _LEAST_PLAIN_PERCENT:
        # A spreadsheet keeps a cell that shows 7.55% as 0.0755.
        raise Refusal(f"{text} could mean {plain(percent * 100)}% or {percent}%; type it as text, with its % sign")
    return percent


def _month(row: TableRow, column: str) -> str:
    """Read a month: 2025-01, 1/2025 or Jan 2025; or any date in it, as a spreadsheet makes of those."""
    text = row.text(column)
    for layout in _MONTH_LAYOUTS:
        with suppress(ValueError):
            return month_of(datetime.strptime(re.sub(r"[-/.,\s]+", " ", text), layout))  # noqa: DTZ007
    try:
        return month_of(parse_date(text, row.table.date_order))
    except Refusal as refusal:
        raise Refusal(f"{row.table.heading(column)}: {refusal}; a month is best written as 2025-01") from None
