"""Reads a table of accounts, each row as an order to start service."""

import re
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from citygate_runtime.tables import ColumnSpec, Table, TableRow, read_table
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.records.service_orders import StartService
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import parse_unit
from citygate_tariff import RateBook
from citygate_tariff.terms import terms_in

MAX_ROWS = 250_000
_IDS = {"account", "customer", "premises", "meter"}
_AS_A_FLOAT = re.compile(r"^(\d+)\.0$")  # how a data frame saves a column of whole numbers

COLUMNS = {
    "account": ColumnSpec(aliases=["account number", "account id", "account no"], required=True),
    "name": ColumnSpec(aliases=["customer name"], required=True),
    "schedule": ColumnSpec(aliases=["rate schedule", "rate"], required=True),
    "start": ColumnSpec("date", ["start date", "service start"], required=True),
    "customer": ColumnSpec(aliases=["customer id", "customer number"]),
    "email": ColumnSpec(aliases=["e-mail", "email address"]),
    "mailing_address": ColumnSpec(),
    "premises": ColumnSpec(aliases=["premises id", "premise", "location"]),
    "service_address": ColumnSpec(aliases=["address"]),
    "service_class": ColumnSpec(aliases=["class", "customer class"]),
    "cycle": ColumnSpec("number", ["read cycle", "bill cycle", "billing cycle"]),
    "zone": ColumnSpec(aliases=["heat content zone"]),
    "weather_station": ColumnSpec(aliases=["station"]),
    "jurisdiction": ColumnSpec(aliases=["tax jurisdiction"]),
    "meter": ColumnSpec(aliases=["meter id", "meter number", "meter no"]),
    "meter_unit": ColumnSpec(aliases=["uom"]),
    "dials": ColumnSpec("number", ["meter dials"]),
    "multiplier": ColumnSpec("number", ["meter multiplier"]),
}


def read_accounts_file(path: Path, name: str, options: TableOptions, book: RateBook) -> Table:
    """Open the table, and refuse one that is too long or has a misspelled heading."""
    table = read_table(path, _columns(book), options, name)
    if next(islice(table, MAX_ROWS, None), None):
        raise TooLarge(f"{table.name} has more than {MAX_ROWS:,} accounts; split it")
    _refuse_misspelled_headings(table)
    return table


def _columns(book: RateBook) -> dict[str, ColumnSpec]:
    """The account's own columns, and one for each term that is a number or a date, so that it is read as such."""
    terms = terms_in(book)
    typed = {name: ColumnSpec(term.kind) for name, term in terms.items() if term.kind != "choice"}
    return typed | COLUMNS


def _refuse_misspelled_headings(table: Table) -> None:
    """Refuse a heading that is nearly a column's. It would pass for a term, and leave accounts untaxed or unread."""
    absent = [name for name in COLUMNS if name not in table.places]
    for place, heading in enumerate(table.headings):
        alike = get_close_matches(heading.lower().replace(" ", "_"), absent, 1, 0.8)
        if alike and place not in table.places.values():
            raise Refusal(f"{table.name} has a column {heading!r}; if it means {alike[0]}, head it so, else rename it")


def order_in(row: TableRow, book: RateBook) -> StartService:
    """The row's order. Columns that are not an account's own fields are its terms, such as bsf_category."""
    fields: dict[str, object] = {**row.values()}
    terms = {name: str(fields.pop(name)) for name in list(fields) if name not in COLUMNS}
    fields["terms"] = terms | row.others()
    fields["schedule"] = book.canonical_schedule(row.text("schedule"))
    for name in fields.keys() & _IDS:
        fields[name] = _AS_A_FLOAT.sub(r"\1", row.text(name))
    if "service_class" in fields:
        fields["service_class"] = row.text("service_class").lower()
    if "meter_unit" in fields:
        fields["meter_unit"] = parse_unit(row.text("meter_unit"))
    return StartService.model_validate(fields)
