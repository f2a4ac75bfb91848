"""`citygate accounts`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TypedDict, Unpack

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.options import given
from citygate_cli.output import progress, show, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit, parse_unit

commands = typer.Typer()
accounts = typer.Typer(
    name="accounts", help="Import and find accounts; start, stop and move service.", no_args_is_help=True
)
commands.add_typer(accounts)

On = Annotated[date, options.day_option("--on")]
ServiceClass = Annotated[str | None, typer.Option(help="residential, commercial or industrial")]


class Place(TypedDict):
    service_address: Annotated[str | None, typer.Option("--address", help="Where service is taken")]
    cycle: Annotated[int | None, typer.Option(help="The day of the month on which the meter is read, 1 to 28")]
    zone: Annotated[str | None, typer.Option(help="The heat-content zone")]
    weather_station: Annotated[str | None, typer.Option(help="Whose degree days apply")]
    jurisdiction: Annotated[str | None, typer.Option(help="Whose taxes apply, or `none`")]


class Location(Place):
    premises: Annotated[str | None, typer.Option(help="The account's number, if left out")]
    meter: Annotated[str | None, typer.Option(help="The meter in place")]
    meter_unit: Annotated[
        Unit | None, typer.Option(parser=parse_unit, metavar="UNIT", help="The billing unit, if left out")
    ]
    dials: Annotated[int | None, typer.Option(help="How many dials the register has")]
    multiplier: Annotated[Decimal | None, options.number_option(help="The meter's; 1, if left out")]


def _change(api: Api, account: str, what: str, as_json: bool, **fields: Any) -> None:
    if not given(**fields):
        raise Refusal("nothing is given to change; --help lists what can be")
    show(api.post(f"/accounts/{segment(account)}/{what}", given(**fields)), as_json)


@accounts.command("import")
@options.for_utility
@options.unpacked
def import_accounts(
    api: Api,
    file: options.File,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, and store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Open the accounts of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    with progress("Importing", None):
        imported = api.upload("/account-imports", file, dry_run=dry_run, **reading)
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
@options.unpacked
def start(
    api: Api,
    account: str,
    name: Annotated[str, typer.Option()],
    schedule: Annotated[str, typer.Option()],
    on: On,
    terms: options.Terms = None,
    customer: str | None = None,
    email: str | None = None,
    mailing_address: str | None = None,
    service_class: ServiceClass = None,
    as_json: options.AsJson = False,
    **where: Unpack[Location],
) -> None:
    """Start service under a new account."""
    who = given(account=account, name=name, customer=customer, email=email, mailing_address=mailing_address)
    agreed = given(start=on, schedule=schedule, service_class=service_class, terms=options.parse_terms(terms))
    show(api.post("/accounts", who | agreed | given(**where)), as_json)


@accounts.command()
@options.for_utility
def stop(api: Api, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Stop service. The final bill is issued when that day closes; until then, the date can be given again."""
    _change(api, account, "stop", as_json, end=on)


@accounts.command()
@options.for_utility
def withdraw_stop(api: Api, account: str, as_json: options.AsJson = False) -> None:
    """Take back a stop order whose day has not closed."""
    show(api.delete(f"/accounts/{segment(account)}/stop"), as_json)


@accounts.command()
@options.for_utility
@options.unpacked
def transfer(
    api: Api,
    account: str,
    new_account: str,
    on: On,
    start: Annotated[date | None, options.day_option(help="The first day there, if not the last day here")] = None,
    schedule: str | None = None,
    terms: options.Terms = None,
    as_json: options.AsJson = False,
    **where: Unpack[Location],
) -> None:
    """Move a customer: stop ACCOUNT, and start NEW_ACCOUNT at other premises. --set replaces all of its terms."""
    agreed = given(start=start, schedule=schedule, terms=options.parse_terms(terms) or None)
    _change(api, account, "transfer", as_json, new_account=new_account, end=on, **agreed, **where)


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
    if not (schedule or terms):
        raise Refusal("give --schedule, or a term with --set")
    _change(api, account, "terms", as_json, start=on, schedule=schedule, terms=options.parse_terms(terms))


@accounts.command()
@options.for_utility
def withdraw_terms(api: Api, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Take back the last change of terms, if its first day has not closed."""
    show(api.delete(f"/accounts/{segment(account)}/terms", start=on), as_json)


@accounts.command()
@options.for_utility
@options.unpacked
def correct(
    api: Api, account: str, service_class: ServiceClass = None, as_json: options.AsJson = False, **where: Unpack[Place]
) -> None:
    """Put right what was entered wrongly. A new jurisdiction, class or zone replaces the bills that it changes."""
    _change(api, account, "corrections", as_json, service_class=service_class, **where)


@accounts.command()
@options.for_utility
def contact(
    api: Api,
    account: str,
    name: str | None = None,
    email: str | None = None,
    mailing_address: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Change the customer's name or addresses."""
    _change(api, account, "contact", as_json, name=name, email=email, mailing_address=mailing_address)
