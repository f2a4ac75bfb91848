"""`citygate what-if`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Unpack

import httpx
import typer

from citygate_api import Client, Request, TableOptions, Upload, rating
from citygate_api.client import json_body
from citygate_cli import options
from citygate_cli.commands.tariff import Proposed, Store, read_files
from citygate_cli.commands.usage_files import unit_of
from citygate_cli.options import as_given, parse_terms
from citygate_cli.output import json_fields, print_json, print_table, progress, say
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars
from citygate_tariff import utility_files
from citygate_tariff.what_if.report import TABLES, AmountChange, table_of

commands = typer.Typer()
Study = Callable[[rating.WhatIfFormat], Request[rating.WhatIfFindings]]  # the request for each format


@commands.command("what-if")
@options.unpacked
def what_if(
    utility: Annotated[
        str, typer.Option(envvar=options.UTILITY_VARIABLE, help="Its id; for FILE with no store, its folder")
    ],
    file: Annotated[
        Path | None, typer.Argument(exists=True, dir_okay=False, metavar="[FILE]", help="Usage; else the stored bills")
    ] = None,
    proposed: Proposed = None,
    to_schedule: Annotated[str | None, typer.Option(help="Propose a move to this schedule")] = None,
    to_set: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUE", help="Propose this term")] = None,
    rates_on: Annotated[date | None, options.day_option(help="Price both sides at this date's rates")] = None,
    schedule: Annotated[str | None, typer.Option(help="The customers' present schedule")] = None,
    start: Annotated[date | None, options.day_option("--from", help="Stored bills read after this day")] = None,
    end: Annotated[date | None, options.day_option("--to", help="And on or before this one")] = None,
    account: Annotated[list[str] | None, typer.Option(help="Only this account's stored bills")] = None,
    terms: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A term that FILE lacks")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="FILE's unit, if it states none")] = None,
    out: Annotated[Path | None, typer.Option(file_okay=False, help="Write the tables and the chart here")] = None,
    each_bill: Annotated[bool, typer.Option("--each-bill", help="With --out, also bills.csv")] = False,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Price stored bills, or a table of usage, under a proposed version or another schedule. Nothing changes."""
    if file and (start or end or account):
        raise Refusal("--from, --to and --account choose among stored bills, so they do not go with a file")
    if not file and (terms or unit):
        raise Refusal("--set and --unit describe a file of usage; to propose a term, use --to-set")
    if each_bill and not out:
        raise Refusal("--each-bill needs --out")
    files, to_terms = read_files(proposed or []), parse_terms(to_set)
    study: Study
    if file:
        proposal = as_given(rating.WhatIf)(files=files, to_schedule=to_schedule, terms=to_terms, rates_on=rates_on)
        defaults = [f"{name}={value}" for name, value in parse_terms(terms).items()]
        table, text = TableOptions(**reading), json_body(proposal).decode()
        study = partial(rating.study_usage_file, Upload(file), table, text, schedule, defaults, unit_of(unit))
    else:
        asked = as_given(rating.StoredWhatIf)(
            files=files,
            to_schedule=to_schedule,
            terms=to_terms,
            rates_on=rates_on,
            start=start,
            end=end,
            schedules=[schedule] if schedule else None,
            accounts=account,
        )
        study = partial(rating.study_stored_bills, asked)
    with _connected(utility, bool(file), store, url, api_key) as api, progress("Pricing", None):
        try:
            found = api.call(study("json"))
        except httpx.InvalidURL:
            raise Refusal("the proposed versions are too large to send with a file; study fewer at once") from None
        if not found.bills:
            raise Refusal("no bill could be priced" if found.skipped else "no stored bill matches", found.problems)
        if out:
            _write(out, found)
            if each_bill:
                _save_bills(api, study("bills.csv"), out)
    if as_json:
        print_json(json_fields(found, without=lambda found: (found.chart,)))
    else:
        _print(found, out)


@contextmanager
def _connected(utility: str, has_file: bool, store: Path | None, url: str | None, key: str | None) -> Iterator[Client]:
    if store or url or not has_file:
        with options.connect(store or options.DEFAULT_DATA_DIR, url, key) as api:
            yield api.of(utility)
    else:
        with options.scratch_utility(utility_files(utility)) as api:
            yield api


def _write(folder: Path, found: rating.WhatIfFindings) -> None:
    from citygate_runtime.tables import write_csv

    folder.mkdir(parents=True, exist_ok=True)
    for name in TABLES:
        with (folder / name).open("w", encoding="utf-8", newline="") as table:
            write_csv(table, *table_of(found, name))
    (folder / "spread.svg").write_text(found.chart, "utf-8")


def _save_bills(api: Client, request: Request[rating.WhatIfFindings], folder: Path) -> None:
    unfinished = folder / "bills.csv.part"  # so that one cut short is not taken for whole
    try:
        with unfinished.open("wb") as bills:
            api.save(request, bills)
        unfinished.replace(folder / "bills.csv")
    finally:
        unfinished.unlink(missing_ok=True)


def _amounts(row: AmountChange) -> tuple[object, ...]:
    return row.current, row.proposed, row.change, row.percent


def _print(found: rating.WhatIfFindings, out: Path | None) -> None:
    print_table(found.classes, lambda c: (c.schedule, c.service_class, c.bills, *_amounts(c)), "Revenue by class")
    moved = [row for row in found.components if row.change]
    print_table(moved, lambda row: (row.schedule, row.component, *_amounts(row)), "Components that change")
    spread = [row for row in found.spread if row.bills]
    print_table(spread, lambda b: (b.impact, b.bills, b.percent_of_bills, b.change), "Spread of bill impacts")
    typical = found.typical_bills
    print_table(typical, lambda b: (b.schedule, b.season, b.usage, b.unit, *_amounts(b)), "Typical 30-day bills")
    at = f"the rates of {found.rates_on}" if found.rates_on else "each period's own rates"
    change = dollars(found.change)
    say(f"With {found.proposal}, the revenue of {found.bills:,} bills changes by {change}, at {at}.")
    if found.skipped:
        say("\n  ".join([f"{found.skipped:,} bills could not be priced, and are in no total:", *found.problems]))
    for remark in (*found.notes, *([f"The tables and the chart are in {out}."] if out else [])):
        say(remark)
