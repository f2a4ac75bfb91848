"""`citygate filings`: gas-cost determinations and reports."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from citygate_api import Client, gas_cost
from citygate_cli import options
from citygate_cli.commands.gas_cost import DryRun, Mechanism, month_option
from citygate_cli.options import as_given
from citygate_cli.output import print_cells, print_json, print_table, say, show_all
from citygate_schemas.errors import Refusal

commands = typer.Typer()
filings = options.CommandGroup(commands, "filings", "Draft and file gas-cost factors and reports.")


def _print_filing(filing: gas_cost.Filing, as_json: bool) -> None:
    if as_json:
        print_json(filing)
        return
    lines = [
        (line.number, line.label, *("" if n is None else f"{n:,f}" for n in (line.volume, line.rate, line.amount)))
        for line in filing.lines
    ]
    title = f"{filing.filing} ({filing.status}): {filing.title}"
    print_cells(["number", "label", "volume", "rate", "amount"], lines, title)
    if filing.factors:
        print_table(
            filing.factors, lambda f: (f.code, f.schedules, f.terms, f.rate, f.unit, f.effective, f.until), "Factors"
        )
    if filing.typical_bills:
        print_table(
            filing.typical_bills,
            lambda b: (b.label, b.schedule, b.usage, b.unit, b.before, b.after, b.change, b.percent),
            "Typical monthly bills",
        )
    for note in filing.notes:
        say(note)


def _print_status(filing: gas_cost.Filing, as_json: bool) -> None:
    if as_json:
        print_json(filing)
    else:
        say(f"{filing.filing} is {filing.status.replace('_', ' ')}. {filing.title}.")


@filings.for_utility()
def draft(
    api: Client,
    kind: Annotated[gas_cost.FilingKind, typer.Argument()],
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
    request = as_given(gas_cost.DraftFiling)(
        kind=kind,
        mechanism=mechanism,
        effective=effective,
        months=months,
        amortization_months=amortization_months,
        forecast=forecast,
        through=through,
        supersedes=supersedes,
        narrative=narrative,
    )
    _print_filing(api.call(gas_cost.draft_filing(request, dry_run)), as_json)
    if dry_run and not as_json:
        say("This was a dry run: no draft is stored.")


@filings.for_utility("file")
def file_draft(api: Client, filing: str, as_json: options.AsJson = False) -> None:
    """Record that a draft was filed today. Its factors reach bills on their effective date."""
    _print_status(api.call(gas_cost.file_filing(filing)), as_json)


@filings.for_utility()
def discard(api: Client, filing: str, as_json: options.AsJson = False) -> None:
    """Discard a draft."""
    _print_status(api.call(gas_cost.discard_filing(filing)), as_json)


@filings.for_utility()
def withdraw(api: Client, filing: str, as_json: options.AsJson = False) -> None:
    """Take back a filing that has not taken effect. Its factors reach no bill."""
    _print_status(api.call(gas_cost.withdraw_filing(filing)), as_json)


@filings.for_utility("list")
def list_filings(api: Client, as_json: options.AsJson = False) -> None:
    """Newest first."""
    found = api.items(gas_cost.list_filings())
    show_all(found, lambda f: (f.filing, f.status, f.title, f.filed_on, f.superseded_by), as_json)


@filings.for_utility("show")
def show_filing(api: Client, filing: str, as_json: options.AsJson = False) -> None:
    """A filing's lines, factors and typical bills. --json adds the inputs that it keeps."""
    _print_filing(api.call(gas_cost.get_filing(filing)), as_json)


@filings.for_utility()
def workpapers(
    api: Client, filing: str, out: Annotated[Path, typer.Argument(dir_okay=False, help="Ends in .xlsx or .pdf")]
) -> None:
    """Write a filing's workpapers, as a workbook with live formulas or as a PDF."""
    if out.suffix.lower() not in (".xlsx", ".pdf"):
        raise Refusal(f"the name must end in .xlsx or .pdf, and {out.name} does not")
    route = gas_cost.get_filing_pdf if out.suffix.lower() == ".pdf" else gas_cost.get_filing_workbook
    out.write_bytes(api.download(route(filing)))
    say(f"Wrote {out}.")


@filings.for_utility()
def calendar(api: Client, as_json: options.AsJson = False) -> None:
    """What is due to the commission, and what has been done."""
    obligations = api.call(gas_cost.get_filing_calendar()).obligations
    show_all(obligations, lambda each: (each.due, each.status, each.what, each.filing), as_json, "Nothing is due.")
