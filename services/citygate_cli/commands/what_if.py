"""`citygate what-if`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import IO, Annotated, Any, Unpack

import httpx
import typer
from pydantic_core import to_json

from citygate_cli import options
from citygate_cli.commands.tariff import Proposed, Store, read_files
from citygate_cli.options import given, parse_terms
from citygate_cli.output import print_json, print_table, progress, say
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars
from citygate_schemas.units import parse_unit

commands = typer.Typer()
_AMOUNTS = ["current", "proposed", "change", "percent"]
Ask = Callable[[str, IO[bytes] | None], httpx.Response]  # a format, and the file that takes the answer


@commands.command("what-if")
@options.unpacked
def what_if(
    utility: Annotated[str, typer.Option(envvar="CITYGATE_UTILITY", help="Its id; for FILE with no store, its folder")],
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
    proposal = given(files=read_files(proposed or []), to_schedule=to_schedule, terms=parse_terms(to_set))
    proposal |= given(rates_on=rates_on)
    with _connected(utility, bool(file), store, url, api_key) as api, progress("Pricing", None):
        if file:
            defaults = [f"{name}={value}" for name, value in parse_terms(terms).items()]
            query = {"schedule": schedule, "term": defaults, "unit": unit and parse_unit(unit).value, **reading}
            ask = _about_file(api, file, {"proposal": to_json(proposal).decode(), "filename": file.name, **query})
        else:
            which = given(start=start, end=end, schedules=schedule and [schedule], accounts=account)
            ask = _about_bills(api, proposal | which)
        found = ask("json", None).json()
        if not found["bills"]:
            raise Refusal(
                "no bill could be priced" if found["skipped"] else "no stored bill matches", found["problems"]
            )
        if out:
            _write(out, found, ask if each_bill else None)
    del found["chart"]
    if as_json:
        print_json(found)
    else:
        _print(found, out)


@contextmanager
def _connected(utility: str, has_file: bool, store: Path | None, url: str | None, key: str | None) -> Iterator[Api]:
    if store or url or not has_file:
        with options.connect(store or options.DEFAULT_DATA_DIR, url, key) as api:
            yield api.of(utility)
        return
    from citygate_tariff import utility_files

    files = utility_files(utility)
    with options.scratch() as root:
        api = root.of("scratch")
        api.put("", {"files": files})
        api.settle()
        yield api


def _about_bills(api: Api, body: Mapping[str, Any]) -> Ask:
    headers = {"Content-Type": "application/json"}
    return lambda form, into: api.request(
        "POST", "/what-ifs", query={"format": form}, content=to_json(body), headers=headers, into=into
    )


def _about_file(api: Api, file: Path, query: Mapping[str, Any]) -> Ask:
    def ask(form: str, into: IO[bytes] | None) -> httpx.Response:
        with file.open("rb") as stream:
            headers = {"Content-Type": "application/octet-stream"}
            try:
                return api.request(
                    "POST",
                    "/what-if-files",
                    query={**query, "format": form},
                    content=stream,
                    headers=headers,
                    into=into,
                )
            except httpx.InvalidURL:
                raise Refusal("the proposed versions are too large to send with a file; study fewer at once") from None

    return ask


def _write(folder: Path, found: Mapping[str, Any], ask: Ask | None) -> None:
    from citygate_runtime.tables import write_csv
    from citygate_tariff.what_if.report import TABLES, Report, table_of

    folder.mkdir(parents=True, exist_ok=True)
    report = Report.model_validate(found)
    for name in TABLES:
        with (folder / name).open("w", encoding="utf-8", newline="") as table:
            write_csv(table, *table_of(report, name))
    (folder / "spread.svg").write_text(found["chart"], "utf-8")
    if ask:
        partial = folder / "bills.csv.part"  # so that one cut short is not taken for whole
        try:
            with partial.open("wb") as bills:
                ask("bills.csv", bills)
            partial.replace(folder / "bills.csv")
        finally:
            partial.unlink(missing_ok=True)


def _print(found: Mapping[str, Any], out: Path | None) -> None:
    print_table(found["classes"], ["schedule", "service_class", "bills", *_AMOUNTS], "Revenue by class")
    moved = [row for row in found["components"] if Decimal(row["change"])]
    print_table(moved, ["schedule", "component", *_AMOUNTS], "Components that change")
    spread = [row for row in found["spread"] if row["bills"]]
    print_table(spread, ["impact", "bills", "percent_of_bills", "change"], "Spread of bill impacts")
    print_table(found["typical_bills"], ["schedule", "season", "usage", "unit", *_AMOUNTS], "Typical 30-day bills")
    at = f"the rates of {found['rates_on']}" if found["rates_on"] else "each period's own rates"
    change = dollars(Decimal(found["change"]))
    say(f"With {found['proposal']}, the revenue of {found['bills']:,} bills changes by {change}, at {at}.")
    if found["skipped"]:
        say("\n  ".join([f"{found['skipped']:,} bills could not be priced, and are in no total:", *found["problems"]]))
    for remark in (*found["notes"], *([f"The tables and the chart are in {out}."] if out else [])):
        say(remark)
