"""`citygate export`: a list from the API, as CSV."""

import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from citygate_console.cli import options
from citygate_console.client import Api
from citygate_schemas.errors import Refusal

commands = typer.Typer()

# KIND: the list's path, and its columns after `utility`. `from` and `to` are the API's `start` and `end`.
KINDS = {
    "bills": ("/bills", "account bill_id from to total bill_date schedule usage unit estimated"),
    "ledger": ("/ledger", "account entry_id date kind gl_account debit credit reference posted_on"),
    "budget": ("/budget-entries", "account date kind actual billed deferred_balance"),
    "deferrals": ("/deferrals", "mechanism subaccount month opening costs recovered interest adjustments closing"),
}


@commands.command()
@options.connected
def export(
    api: Api, kind: Annotated[str, typer.Argument(help=", ".join(KINDS))], only: options.AnyUtility = None
) -> None:
    """Write records as CSV on standard output."""
    from citygate_runtime.tables import write_csv

    if kind not in KINDS:
        raise Refusal(f"there is no export {kind!r}; the kinds are {', '.join(KINDS)}")
    path, columns = KINDS[kind]
    utilities = [api.of(only).get("")["utility"]] if only else api.utilities()

    def rows() -> Iterator[dict[str, Any]]:
        for utility in utilities:
            for item in api.of(utility).items(path):
                yield {"utility": utility, "from": item.get("start"), "to": item.get("end"), **item}

    write_csv(sys.stdout, ["utility", *columns.split()], rows())
