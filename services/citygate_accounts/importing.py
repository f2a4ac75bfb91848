"""Imports accounts from a table: all of its rows, or none."""

import re
from difflib import get_close_matches
from itertools import islice

from pydantic import ValidationError

from citygate_accounts.agreements import Openings, save
from citygate_accounts.domain.agreements import started
from citygate_api.accounts.accounts import AccountsImported
from citygate_runtime.tables import ColumnSpec, Table, TableRow
from citygate_runtime.tables.reader import MAX_PROBLEMS
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, TooLarge, validation_problems
from citygate_schemas.messages.accounts import Account
from citygate_schemas.records.service_orders import StartService
from citygate_schemas.units import parse_unit
from citygate_tariff import RateBook
from citygate_tariff.terms import common_terms

MAX_ROWS = 250_000
_CHUNK = 2000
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


def columns(book: RateBook) -> dict[str, ColumnSpec]:
    """A term that is a number or a date is read as the file's other numbers and dates are."""
    terms = common_terms() | {name: term for version in book.versions for name, term in version.all_terms.items()}
    typed = {name: ColumnSpec(term.kind) for name, term in terms.items() if term.kind != "choice"}
    return typed | COLUMNS


def import_accounts(tx: Tx, table: Table) -> AccountsImported:
    """A row that repeats an account as it was opened changes nothing, so a file can be imported twice."""
    if next(islice(table, MAX_ROWS, None), None):
        raise TooLarge(f"{table.name} has more than {MAX_ROWS:,} accounts; split it")
    _refuse_misspelt_headings(table)
    added = unchanged = 0
    problems: list[tuple[int, str]] = []
    rows = iter(table)
    while len(problems) < MAX_PROBLEMS and (chunk := list(islice(rows, _CHUNK))):
        accounts: dict[int, Account] = {}
        for row in chunk:
            try:
                accounts[row.line] = started(_order(row, tx.rate_book), tx.rules.billing_unit)
            except ValidationError as error:
                problems += [(row.line, cause) for cause in validation_problems(error)]
            except Refusal as refusal:
                problems.append((row.line, str(refusal)))
        openings, new = Openings(tx, list(accounts.values())), []
        for line, account in accounts.items():
            if _same_opening(account, openings.existing.get(account.account)):
                unchanged += 1
                continue
            try:
                openings.admit(account)
                new.append(account)
            except Refusal as refusal:
                problems.append((line, str(refusal)))
        save(tx, new)
        added += len(new)
    if problems:
        causes = [f"line {line}: {cause}" for line, cause in sorted(problems)[:MAX_PROBLEMS]]
        raise Refusal(f"{table.name} has bad rows, so nothing was stored", causes)
    return AccountsImported(added=added, unchanged=unchanged)


def _refuse_misspelt_headings(table: Table) -> None:
    """Such a column would pass for a term, and its accounts would go untaxed or unread."""
    absent = [name for name in COLUMNS if name not in table.places]
    for place, heading in enumerate(table.headings):
        alike = get_close_matches(heading.lower().replace(" ", "_"), absent, 1, 0.8)
        if alike and place not in table.places.values():
            raise Refusal(f"{table.name} has a column {heading!r}; if it means {alike[0]}, head it so, else rename it")


def _order(row: TableRow, book: RateBook) -> StartService:
    """Columns that are not an account's own fields are its terms, such as bsf_category."""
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


def _same_opening(account: Account, stored: Account | None) -> bool:
    if stored is None:
        return False
    return account == stored.model_copy(update={"end": None, "moved_to": None, "terms": stored.terms[:1]})
