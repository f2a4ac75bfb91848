"""Imports accounts from a table: all of its rows, or none."""

from itertools import islice

from pydantic import ValidationError

from citygate_accounts.domain.agreements import started
from citygate_accounts.formats.accounts_file import order_in, read_accounts_file
from citygate_accounts.store import queries
from citygate_accounts.use_cases.service_orders import save_accounts
from citygate_api import TableOptions, Upload
from citygate_api.accounts import AccountsImported
from citygate_runtime.tables import Table
from citygate_runtime.tables.reader import MAX_PROBLEMS
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.messages.accounts import Account

_CHUNK = 2000


def import_accounts(tx: Tx, upload: Upload, options: TableOptions, dry_run: bool = False) -> AccountsImported:
    """Open a file's accounts. A row that repeats one as it was opened changes nothing, so a file can be sent twice."""
    with tx.savepoint(keep=not dry_run):
        return _open_accounts(tx, read_accounts_file(upload.path, upload.name, options, tx.rate_book))


def _open_accounts(tx: Tx, table: Table) -> AccountsImported:
    added = unchanged = 0
    problems: list[tuple[int, str]] = []
    rows = iter(table)
    while len(problems) < MAX_PROBLEMS and (chunk := list(islice(rows, _CHUNK))):
        accounts: dict[int, Account] = {}
        for row in chunk:
            try:
                accounts[row.line] = started(order_in(row, tx.rate_book), tx.rules.billing_unit)
            except ValidationError as error:
                problems += [(row.line, cause) for cause in validation_problems(error)]
            except Refusal as refusal:
                problems.append((row.line, str(refusal)))
        openings, new = queries.openings_for(tx, list(accounts.values())), []
        for line, account in accounts.items():
            if openings.repeats(account):
                unchanged += 1
                continue
            try:
                openings.admit(account, tx.rate_book)
                new.append(account)
            except Refusal as refusal:
                problems.append((line, str(refusal)))
        save_accounts(tx, new)
        added += len(new)
    if problems:
        causes = [f"line {line}: {cause}" for line, cause in sorted(problems)[:MAX_PROBLEMS]]
        raise Refusal(f"{table.name} has bad rows, so nothing was stored", causes)
    return AccountsImported(added=added, unchanged=unchanged)
