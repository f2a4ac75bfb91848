"""`citygate gas-cost`: inputs, month close and the deferral accounts."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Unpack

import typer

from citygate_api import Client, TableOptions, Upload, gas_cost
from citygate_cli import options
from citygate_cli.options import as_given
from citygate_cli.output import json_fields, print_json, print_table, say, show_all, show_cells
from citygate_console.reports.exports import deferral_columns
from citygate_schemas.errors import Refusal
from citygate_schemas.periods import month_of

commands = typer.Typer()
group = options.CommandGroup(commands, "gas-cost", "Enter gas costs, close months and read the deferral accounts.")


def parse_month(text: str) -> str:
    try:
        return month_of(date.fromisoformat(f"{text.strip()}-01"))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a month; write it as YYYY-MM") from None


def month_option(help: str = "") -> Any:
    return typer.Option(parser=parse_month, metavar="YYYY-MM", help=help)


InputKind = Annotated[gas_cost.InputKind, typer.Argument()]
Mechanism = Annotated[gas_cost.MechanismId | None, typer.Option()]
Month = Annotated[str, typer.Argument(parser=parse_month, metavar="YYYY-MM")]
AnyMonth = Annotated[str | None, month_option()]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the result, and store nothing")]


class _ChargedBill(gas_cost.BookedBill):
    amount: Decimal | None


def _entry_columns(e: gas_cost.CostEntry) -> tuple[object, ...]:
    return e.month, e.mechanism, e.kind, e.supplier, e.invoice, e.service_month, e.customer_class, e.volume, e.amount


def _contract_columns(c: gas_cost.Contract) -> tuple[object, ...]:
    return c.contract, c.supplier, c.supply, c.start, c.end, c.annual_volume, c.unit_cost, c.filed_on


def _forecast_columns(f: gas_cost.ForecastLine) -> tuple[object, ...]:
    return f.mechanism, f.period, f.item, f.name, f.customer_class, f.volume, f.unit_cost, f.amount


def _warn(warnings: list[gas_cost.Alert]) -> None:
    for warning in warnings:
        say(f"Warning: {warning.text}.")


def _tell_stored(recorded: gas_cost.InputsRecorded, as_json: bool) -> None:
    if as_json:
        print_json(recorded)
        return
    verb = "Would store" if recorded.dry_run else "Stored"
    for note in recorded.notes:
        say(note)
    counts = json_fields(recorded, without=lambda recorded: (recorded.dry_run, recorded.notes))
    say(f"{verb}: " + ", ".join(f"{kind.replace('_', ' ')} {count:,}" for kind, count in counts.items() if count))


@group.for_utility()
def status(api: Client, as_json: options.AsJson = False) -> None:
    """Each mechanism's balance, how far the books are closed, and any warnings."""
    overview = api.call(gas_cost.get_gas_cost_overview())
    if as_json:
        print_json(overview)
        return
    title = f"Closed through {overview.last_closed}." if overview.last_closed else "No month is closed."
    none = "This utility has no gas-cost mechanism."
    print_table(overview.mechanisms, lambda m: (m.mechanism, m.name, m.balance, m.in_force), title, none)
    _warn(overview.warnings)


@group.for_utility()
def kinds(api: Client, as_json: options.AsJson = False) -> None:
    """The kinds of entry and the forecast items that each mechanism takes."""
    rows = [
        (state.mechanism, use, name, meaning)
        for state in api.call(gas_cost.get_gas_cost_overview()).mechanisms
        for use, meanings in (("entries", state.entry_kinds), ("forecasts", state.forecast_items))
        for name, meaning in meanings.items()
    ]
    show_cells(["mechanism", "for", "name", "meaning"], rows, as_json)


@group.for_utility("import")
@options.unpacked
def import_inputs(
    api: Client,
    kind: InputKind,
    file: options.File,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Store the rows of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    _tell_stored(
        api.call(gas_cost.import_gas_cost_inputs(kind, Upload(file), TableOptions(**reading), dry_run)), as_json
    )


@group.for_utility()
def enter(
    api: Client,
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
    entry = as_given(gas_cost.CostEntry)(
        mechanism=mechanism,
        month=month,
        kind=kind,
        invoice=invoice,
        supplier=supplier,
        amount=amount,
        volume=volume,
        service_month=service_month,
        customer_class=customer_class,
        allocator=allocator,
        contract=contract,
        security=security,
        paid_on=paid_on,
        note=note,
    )
    _tell_stored(api.call(gas_cost.record_gas_cost_inputs(gas_cost.GasCostInputs(entries=[entry]))), as_json)


@group.for_utility()
def remove(api: Client, invoice: str, supplier: str | None = None, as_json: options.AsJson = False) -> None:
    """Remove an invoice, while its month is open."""
    show_all(api.call(gas_cost.remove_gas_cost_invoice(invoice, supplier)).entries, _entry_columns, as_json)


@group.for_utility("remove-contract")
def remove_contract(
    api: Client,
    contract: str,
    start: Annotated[date, options.day_option(help="Picks the revision")],
    as_json: options.AsJson = False,
) -> None:
    """Remove a contract, or one revision of it, that was entered in error."""
    show_all([api.call(gas_cost.remove_supply_contract(contract, start))], _contract_columns, as_json)


@group.for_utility("list")
def list_inputs(api: Client, kind: InputKind, month: AnyMonth = None, as_json: options.AsJson = False) -> None:
    """What has been entered. --month picks a month's entries, or the forecast that begins then."""
    if month and kind not in ("entries", "forecasts"):
        raise Refusal("--month applies only to entries and forecasts")
    match kind:
        case "entries":
            show_all(api.items(gas_cost.list_gas_cost_entries(month)), _entry_columns, as_json)
        case "contracts":
            show_all(api.items(gas_cost.list_supply_contracts()), _contract_columns, as_json)
        case "forecasts":
            show_all(api.items(gas_cost.list_gas_cost_forecasts(period=month)), _forecast_columns, as_json)
        case "interest-rates":
            show_all(api.items(gas_cost.list_interest_rates()), lambda r: (r.series, r.month, r.percent), as_json)
        case "allocators":
            weights = api.items(gas_cost.list_allocators())
            show_all(weights, lambda a: (a.allocator, a.month, a.customer_class, a.weight), as_json)


@group.for_utility()
def close(
    api: Client,
    month: Month,
    catch_up: Annotated[bool, typer.Option("--catch-up", help="Also close each open month before it")] = False,
    dry_run: DryRun = False,
    as_json: options.AsJson = False,
) -> None:
    """Post a month that has ended, and lock it."""
    api.settle()
    closed = api.call(gas_cost.close_gas_cost_month(gas_cost.CloseMonth(month=month, catch_up=catch_up), dry_run))
    if as_json:
        print_json(closed)
        return
    verb = "Would close" if dry_run else "Closed"
    for earlier in closed.caught_up:
        say(f"{verb} {earlier}.")
    print_table(closed.deferrals, deferral_columns, f"{verb} {month}. Bills and cancellations: {closed.bills:,}.")
    _warn(closed.warnings)


@group.for_utility()
def deferrals(
    api: Client, mechanism: Mechanism = None, month: AnyMonth = None, as_json: options.AsJson = False
) -> None:
    """Each sub-account, month by month. A positive balance is owed by customers."""
    found = api.items(gas_cost.list_deferrals(mechanism, month=month))
    show_all(found, deferral_columns, as_json, "No month is closed.")


@group.for_utility()
def postings(
    api: Client,
    month: Month,
    mechanism: Mechanism = None,
    subaccount: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """The debits and credits of a closed month, each with its invoice or its bills' component."""
    rows = api.items(gas_cost.list_deferral_postings(mechanism, subaccount, month))
    show_all(
        rows,
        lambda p: (p.subaccount, p.column, p.label, p.supplier, p.invoice, p.component, p.volume, p.amount),
        as_json,
    )


@group.for_utility()
def bills(
    api: Client,
    month: Month,
    schedule: str | None = None,
    component: str | None = None,
    prior_period: Annotated[bool | None, typer.Option("--prior-period/--current")] = None,
    as_json: options.AsJson = False,
) -> None:
    """The bills behind a posting. With --component, `amount` is what each charged for it."""
    found = api.items(gas_cost.list_booked_bills(month, schedule, component, prior_period))
    rows = (_ChargedBill(**vars(b), amount=b.components.get(component) if component else b.total) for b in found)
    show_all(rows, lambda b: (b.bill_id, b.account, b.schedule, b.sign, b.prior_period, b.amount), as_json)


@group.for_utility()
def storage(api: Client, as_json: options.AsJson = False) -> None:
    """Gas Stored, account 164.1, month by month."""
    show_all(
        api.items(gas_cost.list_gas_stored()),
        lambda m: (
            m.month,
            m.injected_volume,
            m.added_cost,
            m.withdrawn_volume,
            m.withdrawn_cost,
            m.closing_volume,
            m.closing_cost,
            m.average_cost,
        ),
        as_json,
    )
