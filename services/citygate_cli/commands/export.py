"""`citygate export`: a list from the API, as CSV."""

import sys
from typing import Annotated

import typer

from citygate_api import Client, accounts
from citygate_cli import options
from citygate_console.reports.exports import KINDS
from citygate_schemas.errors import Refusal

commands = typer.Typer()


@commands.command()
@options.connected
def export(
    api: Client, kind: Annotated[str, typer.Argument(help=", ".join(KINDS))], only: options.AnyUtility = None
) -> None:
    """Write records as CSV on standard output."""
    from citygate_runtime.tables import write_csv

    if kind not in KINDS:
        raise Refusal(f"there is no export {kind!r}; the kinds are {', '.join(KINDS)}")
    utilities = [api.of(only).call(accounts.get_utility()).utility] if only else api.utilities()
    rows = (row for utility in utilities for row in KINDS[kind].rows(api.of(utility)))
    write_csv(sys.stdout, KINDS[kind].columns, rows)
