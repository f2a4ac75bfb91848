"""`citygate gas-cost`: inputs, month close and the deferral accounts."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

import typer

from citygate_cli import options
from citygate_cli.options import given
from citygate_cli.output import print_json, print_table, say, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import month_of

commands = typer.Typer()
gas_cost = typer.Typer(
    name="gas-cost", help="Enter gas costs, close months and read the deferral accounts.", no_args_is_help=True
)
commands.add_typer(gas_cost)


def parse_month(text: str) -> str:
    try:
        return month_of(date.fromisoformat(f"{text.strip()}-01"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a month; write it as YYYY-MM") from None


def month_option(help: str = "") -> Any:
    return typer.Option(parser=parse_month, metavar="YYYY-MM", help=help)


InputKind = Annotated[Literal["entries", "contracts", "forecasts", "interest-rates", "allocators"], typer.Argument()]
Mechanism = Annotated[Literal["gca", "pga", "gsra", "non_firm", "lpco"] | None, typer.Option()]
Month = Annotated[str, typer.Argument(parser=parse_month, metavar="YYYY-MM")]
AnyMonth = Annotated[str | None, month_option()]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the result, and store nothing")]

_DEFERRAL = ["mechanism", "subaccount", "month", "opening", "costs", "recovered", "interest", "adjustments", "closing"]
_INPUTS = {
    "entries": "month mechanism kind supplier invoice service_month customer_class volume amount",
    "contracts": "contract supplier supply start end annual_volume unit_cost filed_on",
    "forecasts": "mechanism period item name customer_class volume unit_cost amount",
    "interest-rates": "series month percent",
    "allocators": "allocator month customer_class weight",
}


def _warn(warnings: list[dict[str, Any]]) -> None:
    for warning in warnings:
        say(f"Warning: {warning['text']}.")


def _tell_stored(recorded: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(recorded)
        return
    verb = "Would store" if recorded.pop("dry_run") else "Stored"
    for note in recorded.pop("notes"):
        say(note)
    say(f"{verb}: " + ", ".join(f"{kind.replace('_', ' ')} {count:,}" for kind, count in recorded.items() if count))


@gas_cost.command()
@options.for_utility
def status(api: Api, as_json: options.AsJson = False) -> None:
    """Each mechanism's balance, how far the books are closed, and any warnings."""
    overview = api.get("/gas-cost")
    if as_json:
        print_json(overview)
        return
    title = f"Closed through {overview['last_closed']}." if overview["last_closed"] else "No month is closed."
    columns = ["mechanism", "name", "balance", "in_force"]
    print_table(overview["mechanisms"], columns, title, "This utility has no gas-cost mechanism.")
    _warn(overview["warnings"])


@gas_cost.command()
@options.for_utility
def kinds(api: Api, as_json: options.AsJson = False) -> None:
    """The kinds of entry and the forecast items that each mechanism takes."""
    rows = [
        {"mechanism": mechanism["mechanism"], "for": use, "name": name, "meaning": label}
        for mechanism in api.get("/gas-cost")["mechanisms"]
        for use, field in (("entries", "entry_kinds"), ("forecasts", "forecast_items"))
        for name, label in mechanism[field].items()
    ]
    show_all(rows, ["mechanism", "for", "name", "meaning"], as_json)


@gas_cost.command("import")
@options.for_utility
def import_inputs(
    api: Api,
    kind: InputKind,
    file: options.File,
    dry_run: DryRun = False,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Store the rows of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    how = given(date_order=date_order, decimal=decimal, encoding=encoding)
    _tell_stored(api.upload(f"/gas-cost/imports/{kind}", file, dry_run=dry_run, **how), as_json)


@gas_cost.command()
@options.for_utility
def enter(
    api: Api,
    month: Month,
    kind: str,
    invoice: Annotated[str, typer.Option(help="The number of the invoice or other document")],
    supplier: str | None = None,
    amount: Annotated[Decimal | None, options.number_option()] = None,
    volume: Annotated[Decimal | None, options.number_option()] = None,
    service_month: Annotated[str | None, month_option("An earlier month makes it a prior-period adjustment")] = None,
    customer_class: Annotated[str | None, typer.Option("--class")] = None,
    allocator: str | None = None,
    contract: str | None = None,
    security: Annotated[Decimal | None, options.number_option()] = None,
    paid_on: Annotated[date | None, options.day_option()] = None,
    note: str | None = None,
    mechanism: Mechanism = None,
    as_json: options.AsJson = False,
) -> None:
    """Enter an invoice, refund or storage movement of one line."""
    what = given(month=month, kind=kind, invoice=invoice, supplier=supplier, contract=contract, note=note)
    figures = given(amount=amount, volume=volume, security=security, service_month=service_month, paid_on=paid_on)
    whose = given(mechanism=mechanism, customer_class=customer_class, allocator=allocator)
    _tell_stored(api.post("/gas-cost/inputs", {"entries": [what | figures | whose]}), as_json)


@gas_cost.command()
@options.for_utility
def remove(api: Api, invoice: str, supplier: str | None = None, as_json: options.AsJson = False) -> None:
    """Remove an invoice, while its month is open."""
    removed = api.delete("/gas-cost/entries", invoice=invoice, supplier=supplier)
    show_all(removed["entries"], _INPUTS["entries"].split(), as_json)


@gas_cost.command("remove-contract")
@options.for_utility
def remove_contract(
    api: Api,
    contract: str,
    start: Annotated[date, options.day_option(help="Picks the revision")],
    as_json: options.AsJson = False,
) -> None:
    """Remove a contract, or one revision of it, that was entered in error."""
    removed = api.delete("/gas-cost/contracts", contract=contract, start=start)
    show_all([removed], _INPUTS["contracts"].split(), as_json)


@gas_cost.command("list")
@options.for_utility
def list_inputs(api: Api, kind: InputKind, month: AnyMonth = None, as_json: options.AsJson = False) -> None:
    """What has been entered. --month picks a month's entries, or the forecast that begins then."""
    if month and kind not in ("entries", "forecasts"):
        raise Refusal("--month applies only to entries and forecasts")
    query = {"period" if kind == "forecasts" else "month": month}
    show_all(api.items(f"/gas-cost/{kind}", **query), _INPUTS[kind].split(), as_json)


@gas_cost.command()
@options.for_utility
def close(
    api: Api,
    month: Month,
    catch_up: Annotated[bool, typer.Option("--catch-up", help="Also close each open month before it")] = False,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Post a month that has ended, and lock it."""
    api.settle()
    closed = api.post("/gas-cost/months", {"month": month, "catch_up": catch_up}, dry_run=dry_run)
    if as_json:
        print_json(closed)
        return
    verb = "Would close" if dry_run else "Closed"
    for earlier in closed["caught_up"]:
        say(f"{verb} {earlier}.")
    print_table(closed["deferrals"], _DEFERRAL, f"{verb} {month}. Bills and cancellations: {closed['bills']:,}.")
    _warn(closed["warnings"])


@gas_cost.command()
@options.for_utility
def deferrals(api: Api, mechanism: Mechanism = None, month: AnyMonth = None, as_json: options.AsJson = False) -> None:
    """Each sub-account, month by month. A positive balance is owed by customers."""
    show_all(api.items("/deferrals", mechanism=mechanism, month=month), _DEFERRAL, as_json, "No month is closed.")


@gas_cost.command()
@options.for_utility
def postings(
    api: Api, month: Month, mechanism: Mechanism = None, subaccount: str | None = None, as_json: options.AsJson = False
) -> None:
    """The debits and credits of a closed month, each with its invoice or its bills' component."""
    rows = api.items("/gas-cost/postings", month=month, mechanism=mechanism, subaccount=subaccount)
    show_all(rows, ["subaccount", "column", "label", "supplier", "invoice", "component", "volume", "amount"], as_json)


@gas_cost.command()
@options.for_utility
def bills(
    api: Api,
    month: Month,
    schedule: str | None = None,
    component: str | None = None,
    prior_period: Annotated[bool | None, typer.Option("--prior-period/--current")] = None,
    as_json: options.AsJson = False,
) -> None:
    """The bills behind a posting. With --component, `amount` is what each charged for it."""
    found = api.items("/gas-cost/bills", month=month, schedule=schedule, component=component, prior_period=prior_period)
    rows = ({**bill, "amount": bill["components"].get(component) if component else bill["total"]} for bill in found)
    show_all(rows, ["bill_id", "account", "schedule", "sign", "prior_period", "amount"], as_json)


@gas_cost.command()
@options.for_utility
def storage(api: Api, as_json: options.AsJson = False) -> None:
    """Gas Stored, account 164.1, month by month."""
    columns = (
        "month injected_volume added_cost withdrawn_volume withdrawn_cost closing_volume closing_cost average_cost"
    )
    show_all(api.items("/gas-cost/storage"), columns.split(), as_json)
