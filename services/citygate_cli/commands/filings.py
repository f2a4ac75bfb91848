"""`citygate filings`: gas-cost determinations and reports."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands.gas_cost import DryRun, Mechanism, month_option
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, say, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal

commands = typer.Typer()
filings = typer.Typer(name="filings", help="Draft and file gas-cost factors and reports.", no_args_is_help=True)
commands.add_typer(filings)


def _path(filing: str) -> str:
    return f"/gas-cost/filings/{segment(filing)}"


def _print_filing(filing: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(filing)
        return
    figures = ["volume", "rate", "amount"]
    lines = [
        {**line, **{name: f"{Decimal(line[name]):,f}" for name in figures if line[name]}} for line in filing["lines"]
    ]
    print_table(lines, ["number", "label", *figures], f"{filing['filing']} ({filing['status']}): {filing['title']}")
    if filing["factors"]:
        print_table(filing["factors"], ["code", "schedules", "terms", "rate", "unit", "effective", "until"], "Factors")
    if filing["typical_bills"]:
        columns = ["label", "schedule", "usage", "unit", "before", "after", "change", "percent"]
        print_table(filing["typical_bills"], columns, "Typical monthly bills")
    for note in filing["notes"]:
        say(note)


def _print_status(filing: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(filing)
    else:
        say(f"{filing['filing']} is {filing['status'].replace('_', ' ')}. {filing['title']}.")


@filings.command()
@options.for_utility
def draft(
    api: Api,
    kind: Annotated[Literal["annual", "revision", "report"], typer.Argument()],
    mechanism: Mechanism = None,
    effective: Annotated[date | None, options.day_option(help="When its factors reach bills")] = None,
    months: Annotated[int | None, typer.Option(help="The length of the forecast's period; by default 12")] = None,
    amortization_months: Annotated[int | None, typer.Option(help="For the PGA; by default --months")] = None,
    forecast: Annotated[str | None, month_option("The forecast's period; by default the effective month")] = None,
    through: Annotated[str | None, month_option("The month-end to use, where the tariff leaves it open")] = None,
    supersedes: Annotated[str | None, typer.Option(help="A filing that it replaces")] = None,
    narrative: Annotated[str | None, typer.Option(help="Text for the workpapers")] = None,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Compute a filing from the books, and show its effect on typical bills."""
    what = given(kind=kind, mechanism=mechanism, effective=effective, supersedes=supersedes, narrative=narrative)
    periods = given(months=months, amortization_months=amortization_months, forecast=forecast, through=through)
    _print_filing(api.post("/gas-cost/filings", what | periods, dry_run=dry_run), as_json)
    if dry_run and not as_json:
        say("This was a dry run: no draft is stored.")


@filings.command("file")
@options.for_utility
def file_draft(api: Api, filing: str, as_json: options.AsJson = False) -> None:
    """Record that a draft was filed today. Its factors reach bills on their effective date."""
    _print_status(api.post(f"{_path(filing)}/file"), as_json)


@filings.command()
@options.for_utility
def discard(api: Api, filing: str, as_json: options.AsJson = False) -> None:
    """Discard a draft."""
    _print_status(api.delete(_path(filing)), as_json)


@filings.command()
@options.for_utility
def withdraw(api: Api, filing: str, as_json: options.AsJson = False) -> None:
    """Take back a filing that has not taken effect. Its factors reach no bill."""
    _print_status(api.post(f"{_path(filing)}/withdraw"), as_json)


@filings.command("list")
@options.for_utility
def list_filings(api: Api, as_json: options.AsJson = False) -> None:
    """Newest first."""
    show_all(api.items("/gas-cost/filings"), ["filing", "status", "title", "filed_on", "superseded_by"], as_json)


@filings.command("show")
@options.for_utility
def show_filing(api: Api, filing: str, as_json: options.AsJson = False) -> None:
    """A filing's lines, factors and typical bills. --json adds the inputs that it keeps."""
    _print_filing(api.get(_path(filing)), as_json)


@filings.command()
@options.for_utility
def workpapers(
    api: Api, filing: str, out: Annotated[Path, typer.Argument(dir_okay=False, help="Ends in .xlsx or .pdf")]
) -> None:
    """Write a filing's workpapers, as a workbook with live formulas or as a PDF."""
    if out.suffix.lower() not in (".xlsx", ".pdf"):
        raise Refusal(f"the name must end in .xlsx or .pdf, and {out.name} does not")
    out.write_bytes(api.download(f"{_path(filing)}/workpapers{out.suffix.lower()}"))
    say(f"Wrote {out}.")


@filings.command()
@options.for_utility
def calendar(api: Api, as_json: options.AsJson = False) -> None:
    """What is due to the commission, and what has been done."""
    show_all(
        api.get("/gas-cost/calendar")["obligations"], ["due", "status", "what", "filing"], as_json, "Nothing is due."
    )
