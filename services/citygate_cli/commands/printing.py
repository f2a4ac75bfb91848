"""`citygate print`: statements and notices as PDFs."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.output import progress, show
from citygate_console.client import Api
from citygate_schemas.errors import Conflict, NotFound

if TYPE_CHECKING:
    from citygate_console.printing.runs import RunFile

commands = typer.Typer()
printing = typer.Typer(name="print", help="Print statements and notices as PDFs.", no_args_is_help=True)
commands.add_typer(printing)


@printing.command("statement")
@options.for_utility
def print_statement(
    api: Api,
    account: str,
    statement: Annotated[str | None, typer.Option(help="Its id; by default, the latest")] = None,
    out: Annotated[Path | None, typer.Option(dir_okay=False, help="By default, its id with .pdf")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print one account's statement."""
    base = f"/accounts/{segment(account)}"
    if statement is None:
        api.get(base)
        if not (latest := api.get(f"{base}/statements", newest_first=True, limit=1)["items"]):
            raise NotFound(f"account {account} has no statement yet")
        statement = latest[0]["statement_id"]
    pdf = api.download(f"{base}/statements/{segment(statement)}/pdf")
    file = out or Path(f"{statement}.pdf")
    file.write_bytes(pdf)
    show({"statement": statement, "file": str(file)}, as_json)


@printing.command("cycle")
@options.for_utility
def print_cycle(
    api: Api,
    bill_date: Annotated[date, options.day_option("--bill-date")],
    out: Annotated[Path, typer.Option(file_okay=False, help="A new or empty folder")],
    delivery: Annotated[Literal["paper", "email", "all"], typer.Option(help="Whose statements")] = "paper",
    as_json: options.AsJson = False,
) -> None:
    """Print a day's statements, 200 to a PDF, with a manifest."""
    from citygate_console.printing.runs import print_run

    _write_run("statements", print_run(api, bill_date, delivery), out, as_json)


@printing.command("notices")
@options.for_utility
def print_notices(
    api: Api,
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
    show({what: printed, "files": files, "illegible": illegible, "manifest": str(out / MANIFEST)}, as_json)
