"""`citygate print`: statements and notices as PDFs."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from citygate_api import Client, accounts, console, payments
from citygate_cli import options
from citygate_cli.output import progress, show_fields
from citygate_schemas.errors import Conflict, NotFound

if TYPE_CHECKING:
    from citygate_console.printing.runs import RunFile

commands = typer.Typer()
printing = options.CommandGroup(commands, "print", "Print statements and notices as PDFs.")


@printing.for_utility("statement")
def print_statement(
    api: Client,
    account: str,
    statement: Annotated[str | None, typer.Option(help="Its id; by default, the latest")] = None,
    out: Annotated[Path | None, typer.Option(dir_okay=False, help="By default, its id with .pdf")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print one account's statement."""
    if statement is None:
        api.call(accounts.get_account(account))
        if not (latest := api.call(payments.list_statements(account, newest_first=True).page(1)).items):
            raise NotFound(f"account {account} has no statement yet")
        statement = latest[0].statement_id
    pdf = api.download(console.print_statement(account, statement))
    file = out or Path(f"{statement}.pdf")
    file.write_bytes(pdf)
    show_fields({"statement": statement, "file": str(file)}, as_json)


@printing.for_utility("cycle")
def print_cycle(
    api: Client,
    bill_date: Annotated[date, options.day_option("--bill-date")],
    out: Annotated[Path, typer.Option(file_okay=False, help="A new or empty folder")],
    delivery: Annotated[console.Delivery, typer.Option(help="Whose statements")] = "paper",
    as_json: options.AsJson = False,
) -> None:
    """Print a day's statements, 200 to a PDF, with a manifest."""
    from citygate_console.printing.runs import print_run

    _write_run("statements", print_run(api, bill_date, delivery), out, as_json)


@printing.for_utility("notices")
def print_notices(
    api: Client,
    day: Annotated[date, options.day_option("--date")],
    out: Annotated[Path, typer.Option(file_okay=False, help="A new or empty folder")],
    as_json: options.AsJson = False,
) -> None:
    """Print a day's notices that go on paper, as letters, with a manifest."""
    from citygate_console.printing.runs import notice_run

    _write_run("notices", notice_run(api, day), out, as_json)


def _write_run(what: str, run: Iterable["RunFile"], out: Path, as_json: bool) -> None:
    from citygate_console.printing.runs import MANIFEST

    if out.exists() and any(out.iterdir()):
        raise Conflict(f"{out} is not empty; name another folder, so that two runs are not mailed as one")
    printed = files = illegible = 0
    with progress("Printing", None) as step:
        for file in run:
            out.mkdir(parents=True, exist_ok=True)
            (out / file.name).write_bytes(file.content)
            printed, files = printed + file.pieces, files + bool(file.pieces)
            illegible += file.illegible
            step()
    show_fields({what: printed, "files": files, "illegible": illegible, "manifest": str(out / MANIFEST)}, as_json)
