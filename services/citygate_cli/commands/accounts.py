"""`citygate accounts`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, TypedDict, Unpack

import typer

from citygate_api import Client, TableOptions, Upload, accounts
from citygate_cli import options
from citygate_cli.options import as_given
from citygate_cli.output import progress, show, show_all
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Command
from citygate_schemas.units import Unit, parse_unit

commands = typer.Typer()
group = options.CommandGroup(commands, "accounts", "Import and find accounts; start, stop and move service.")

On = Annotated[date, options.day_option("--on")]
ServiceClass = Annotated[str | None, typer.Option(help="residential, commercial or industrial")]


class PlaceOptions(TypedDict):
    service_address: Annotated[str | None, typer.Option("--address", help="Where service is taken")]
    cycle: Annotated[int | None, typer.Option(help="The day of the month on which the meter is read, 1 to 28")]
    zone: Annotated[str | None, typer.Option(help="The heat-content zone")]
    weather_station: Annotated[str | None, typer.Option(help="Whose degree days apply")]
    jurisdiction: Annotated[str | None, typer.Option(help="Whose taxes apply, or `none`")]


class LocationOptions(PlaceOptions):
    premises: Annotated[str | None, typer.Option(help="The account's number, if left out")]
    meter: Annotated[str | None, typer.Option(help="The meter in place")]
    meter_unit: Annotated[
        Unit | None, typer.Option(parser=parse_unit, metavar="UNIT", help="The billing unit, if left out")
    ]
    dials: Annotated[int | None, typer.Option(help="How many dials the register has")]
    multiplier: Annotated[Decimal | None, options.number_option(help="The meter's; 1, if left out")]


def _require_some(change: Command) -> None:
    if not change.model_fields_set:
        raise Refusal("nothing is given to change; --help lists what can be")


@group.for_utility("import")
@options.unpacked
def import_accounts(
    api: Client,
    file: options.File,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, and store nothing")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Open the accounts of a CSV, TSV or xlsx file. One bad row refuses the whole file."""
    with progress("Importing", None):
        imported = api.call(accounts.import_accounts(Upload(file), TableOptions(**reading), dry_run))
        api.settle()
    show(imported, as_json)


@group.for_utility("list")
def list_accounts(api: Client, search: Annotated[str, typer.Argument()] = "", as_json: options.AsJson = False) -> None:
    """All accounts, or those that match words of a number, name, address or meter."""
    found = api.items(accounts.search_accounts(q=search))
    show_all(
        found, lambda a: (a.account, a.name, a.service_address, a.cycle, a.start, a.end), as_json, "No account matches."
    )


@group.for_utility("show")
def show_account(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """One account."""
    show(api.call(accounts.get_account(account)), as_json)


@group.for_utility()
@options.unpacked
def start(
    api: Client,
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
    **where: Unpack[LocationOptions],
) -> None:
    """Start service under a new account."""
    order = as_given(accounts.StartService)(
        account=account,
        name=name,
        customer=customer,
        email=email,
        mailing_address=mailing_address,
        start=on,
        schedule=schedule,
        service_class=service_class,
        terms=options.parse_terms(terms),
        **where,
    )
    show(api.call(accounts.start_service(order)), as_json)


@group.for_utility()
def stop(api: Client, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Stop service. The final bill is issued when that day closes; until then, the date can be given again."""
    show(api.call(accounts.stop_service(account, accounts.StopService(end=on))), as_json)


@group.for_utility()
def withdraw_stop(api: Client, account: str, as_json: options.AsJson = False) -> None:
    """Take back a stop order whose day has not closed."""
    show(api.call(accounts.withdraw_stop_order(account)), as_json)


@group.for_utility()
@options.unpacked
def transfer(
    api: Client,
    account: str,
    new_account: str,
    on: On,
    start: Annotated[date | None, options.day_option(help="The first day there, if not the last day here")] = None,
    schedule: str | None = None,
    terms: options.Terms = None,
    as_json: options.AsJson = False,
    **where: Unpack[LocationOptions],
) -> None:
    """Move a customer: stop ACCOUNT, and start NEW_ACCOUNT at other premises. --set replaces all of its terms."""
    agreed = options.parse_terms(terms) or None
    order = as_given(accounts.TransferService)(
        new_account=new_account, end=on, start=start, schedule=schedule, terms=agreed, **where
    )
    show(api.call(accounts.transfer_service(account, order)), as_json)


@group.for_utility("terms")
def change_terms(
    api: Client,
    account: str,
    on: On,
    schedule: str | None = None,
    terms: options.Terms = None,
    as_json: options.AsJson = False,
) -> None:
    """Change the schedule or terms from a date. `--set KEY=` removes a term."""
    if not (schedule or terms):
        raise Refusal("give --schedule, or a term with --set")
    change = accounts.ChangeTerms(start=on, schedule=schedule, terms=options.parse_terms(terms))
    show(api.call(accounts.change_terms(account, change)), as_json)


@group.for_utility()
def withdraw_terms(api: Client, account: str, on: On, as_json: options.AsJson = False) -> None:
    """Take back the last change of terms, if its first day has not closed."""
    show(api.call(accounts.withdraw_change_of_terms(account, start=on)), as_json)


@group.for_utility()
@options.unpacked
def correct(
    api: Client,
    account: str,
    service_class: ServiceClass = None,
    as_json: options.AsJson = False,
    **where: Unpack[PlaceOptions],
) -> None:
    """Put right what was entered wrongly. A new jurisdiction, class or zone replaces the bills that it changes."""
    correction = as_given(accounts.CorrectAccount)(service_class=service_class, **where)
    _require_some(correction)
    show(api.call(accounts.correct_account(account, correction)), as_json)


@group.for_utility()
def contact(
    api: Client,
    account: str,
    name: str | None = None,
    email: str | None = None,
    mailing_address: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Change the customer's name or addresses."""
    change = as_given(accounts.ChangeContact)(name=name, email=email, mailing_address=mailing_address)
    _require_some(change)
    show(api.call(accounts.change_contact(account, change)), as_json)
