"""`citygate accounts`."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_console.cli import options
from citygate_console.cli.options import given
from citygate_console.cli.output import progress, show, show_all
from citygate_console.client import Api, segment

commands = typer.Typer()
accounts = typer.Typer(
    name="accounts", help="Import and find accounts; start, stop and move service.", no_args_is_help=True
)
commands.add_typer(accounts)

On = Annotated[date, options.day_option("--on")]
Cycle = Annotated[int | None, typer.Option(help="The day of the month on which the meter is read, 1 to 28")]


@accounts.command("import")
@options.for_utility
def import_accounts(
    api: Api,
    file: options.File,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Open the accounts of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    with progress("Importing", None):
        imported = api.upload("/account-imports", file, date_order=date_order, decimal=decimal, encoding=encoding)
        api.settle()
    show(imported, as_json)


@accounts.command("list")
@options.for_utility
def list_accounts(api: Api, search: Annotated[str, typer.Argument()] = "", as_json: options.AsJson = False) -> None:
    """All accounts, or those that match words of a number, name, address or meter."""
    columns = ["account", "name", "service_address", "cycle", "start", "end"]
    show_all(api.items("/accounts", q=search), columns, as_json, "No account matches.")


@accounts.command("show")
@options.for_utility
def show_account(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """One account."""
    show(api.get(f"/accounts/{segment(account)}"), as_json)


@accounts.command()
@options.for_utility
def start(
    api: Api,
    account: str,
    name: Annotated[str, typer.Option()],
    schedule: Annotated[str, typer.Option()],
    on: On,
    terms: options.Terms = None,
    customer: str | None = None,
    email: str | None = None,
    premises: str | None = None,
    address: str | None = None,
    service_class: str | None = None,
    cycle: Cycle = None,
    meter: str | None = None,
    meter_unit: str | None = None,
    dials: int | None = None,
    multiplier: Annotated[Decimal | None, options.number_option()] = None,
    zone: str | None = None,
    weather_station: str | None = None,
    jurisdiction: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Start service under a new account."""
    who = given(account=account, name=name, customer=customer, email=email, service_class=service_class)
    where = given(premises=premises, service_address=address, cycle=cycle, zone=zone, jurisdiction=jurisdiction)
    how = given(meter=meter, meter_unit=meter_unit, dials=dials, multiplier=multiplier, weather_station=weather_station)
    agreed = {"start": on, "schedule": schedule, "terms": options.parse_terms(terms)}
    show(api.post("/accounts", who | where | how | agreed), as_json)


@accounts.command()
@options.for_utility
def stop(api: Api, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Stop service. The final bill is issued when that day closes."""
    show(api.post(f"/accounts/{segment(account)}/stop", {"end": on}), as_json)


@accounts.command()
@options.for_utility
def transfer(
    api: Api,
    account: str,
    new_account: str,
    on: On,
    premises: str | None = None,
    address: str | None = None,
    cycle: Cycle = None,
    meter: str | None = None,
    meter_unit: str | None = None,
    schedule: str | None = None,
    zone: str | None = None,
    jurisdiction: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Move a customer: stop ACCOUNT, and start NEW_ACCOUNT at other premises."""
    where = given(premises=premises, service_address=address, cycle=cycle, zone=zone, jurisdiction=jurisdiction)
    order = given(new_account=new_account, end=on, meter=meter, meter_unit=meter_unit, schedule=schedule)
    show(api.post(f"/accounts/{segment(account)}/transfer", where | order), as_json)


@accounts.command("terms")
@options.for_utility
def change_terms(
    api: Api,
    account: str,
    on: On,
    schedule: str | None = None,
    terms: options.Terms = None,
    as_json: options.AsJson = False,
) -> None:
    """Change the schedule or terms from a date. `--set KEY=` removes a term."""
    change = given(start=on, schedule=schedule, terms=options.parse_terms(terms))
    show(api.post(f"/accounts/{segment(account)}/terms", change), as_json)
