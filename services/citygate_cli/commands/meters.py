"""`citygate meters` and `citygate meter-tests`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands.usage_files import Dials, unit_of
from citygate_cli.options import given
from citygate_cli.output import show, show_all
from citygate_console.client import Api

commands = typer.Typer()
meters = typer.Typer(name="meters", help="Set, exchange and remove meters.", no_args_is_help=True)
tests = typer.Typer(
    name="meter-tests", help="Meter tests, and the refunds and back-bills they lead to.", no_args_is_help=True
)
commands.add_typer(meters)
commands.add_typer(tests)

On = Annotated[date, options.day_option("--on")]
Reading = Annotated[Decimal | None, options.number_option(help="What the register shows")]
Multiplier = Annotated[Decimal | None, options.number_option(help="Units of gas to one unit of the dials")]
Pressure = Annotated[Decimal | None, options.number_option(help="The delivery pressure, in psi above the air's")]
Capacity = Annotated[int | None, typer.Option(help="The most it can pass, in cubic feet an hour")]


@meters.command("list")
@options.for_utility
def list_meters(api: Api, account: str | None = None, as_json: options.AsJson = False) -> None:
    """All meters, or those of one account."""
    columns = ["meter", "premises", "unit", "dials", "multiplier", "pressure_factor", "set_on", "removed_on"]
    show_all(api.items(f"/accounts/{segment(account)}/meters" if account else "/meters"), columns, as_json)


@meters.command("set")
@options.for_utility
def set_meter(
    api: Api,
    meter: str,
    premises: Annotated[str, typer.Option()],
    on: On,
    reading: Reading = None,
    unit: str | None = None,
    dials: Dials = None,
    multiplier: Multiplier = None,
    delivery_psig: Pressure = None,
    capacity_cfh: Capacity = None,
    billing: Annotated[
        Literal["apart", "combined"] | None, typer.Option(help="Where another meter is in place")
    ] = None,
    combined_with: str | None = None,
    approved_by: Annotated[str | None, typer.Option(help="Who approved combined billing")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Set a meter at a premises."""
    where = given(meter=meter, premises=premises, on=on, reading=reading, unit=unit_of(unit))
    plate = given(dials=dials, multiplier=multiplier, delivery_psig=delivery_psig, capacity_cfh=capacity_cfh)
    how = given(billing=billing, combined_with=combined_with, approved_by=approved_by)
    show(api.post("/meters", where | plate | how), as_json)


@meters.command()
@options.for_utility
def exchange(
    api: Api,
    meter: str,
    new_meter: str,
    on: On,
    old_reading: Reading = None,
    new_reading: Reading = None,
    unit: str | None = None,
    dials: Dials = None,
    multiplier: Multiplier = None,
    delivery_psig: Pressure = None,
    capacity_cfh: Capacity = None,
    as_json: options.AsJson = False,
) -> None:
    """Replace METER with NEW_METER, which is like it in all that is not given."""
    order = given(new_meter=new_meter, on=on, old_reading=old_reading, new_reading=new_reading, unit=unit_of(unit))
    plate = given(dials=dials, multiplier=multiplier, delivery_psig=delivery_psig, capacity_cfh=capacity_cfh)
    show(api.post(f"/meters/{segment(meter)}/exchange", order | plate), as_json)


@meters.command()
@options.for_utility
def remove(api: Api, meter: str, on: On, reading: Reading = None, as_json: options.AsJson = False) -> None:
    """Take a meter out."""
    show(api.post(f"/meters/{segment(meter)}/removal", given(on=on, reading=reading)), as_json)


@meters.command()
@options.for_utility
def amend(
    api: Api,
    meter: str,
    reason: Annotated[str, typer.Option()],
    on: Annotated[date | None, options.day_option("--on", help="The right date")] = None,
    old_reading: Annotated[Decimal | None, options.number_option(help="Of the meter that was removed")] = None,
    new_reading: Annotated[Decimal | None, options.number_option(help="Of the meter that was set")] = None,
    recorded_on: Annotated[date | None, options.day_option(help="Which change, if the meter has had several")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Put right the date or readings of a setting, exchange or removal. Periods that it changes are billed again."""
    order = given(on=on, old_reading=old_reading, new_reading=new_reading, recorded_on=recorded_on, reason=reason)
    stays = api.post(f"/meters/{segment(meter)}/amendments", order)["items"]
    show_all(stays, ["meter", "premises", "set_on", "set_reading", "removed_on", "removal_reading"], as_json)


@meters.command()
@options.for_utility
def correct(
    api: Api,
    meter: str,
    reason: Annotated[str, typer.Option()],
    dials: Dials = None,
    multiplier: Multiplier = None,
    delivery_psig: Pressure = None,
    capacity_cfh: Capacity = None,
    as_json: options.AsJson = False,
) -> None:
    """Put right a meter's record. Periods that it changes are billed again."""
    plate = given(dials=dials, multiplier=multiplier, delivery_psig=delivery_psig, capacity_cfh=capacity_cfh)
    show(api.put(f"/meters/{segment(meter)}", plate | {"reason": reason}), as_json)


@tests.command()
@options.for_utility
def request(
    api: Api,
    account: str,
    meter: str | None = None,
    witness: Annotated[str | None, typer.Option(help="Who is to be present for the customer")] = None,
    by_company: Annotated[bool, typer.Option("--by-company", help="No notice and no deposit")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Record a customer's request for a test, and charge the deposit."""
    if by_company:
        show(api.post("/meter-tests", given(account=account, meter=meter)), as_json)
    else:
        show(api.post(f"/accounts/{segment(account)}/meter-tests", given(meter=meter, witness=witness)), as_json)


@tests.command()
@options.for_utility
def result(
    api: Api,
    test: str,
    accuracy: Annotated[Decimal, options.number_option(help="Percent: 102 is fast, and 0 does not register")],
    on: Annotated[date | None, options.day_option("--on", help="Today, if left out")] = None,
    error_since: Annotated[date | None, options.day_option(help="The date of the cause, if it can be fixed")] = None,
    tampering: Annotated[bool, typer.Option("--tampering")] = False,
    back_bill: Annotated[bool, typer.Option(help="Whether to back-bill a slow meter")] = True,
    as_json: options.AsJson = False,
) -> None:
    """Record the result: settles the deposit, adjusts bills, and sends the report."""
    found = given(
        accuracy_percent=accuracy, tested_on=on, error_since=error_since, tampering=tampering, back_bill=back_bill
    )
    show(api.post(f"/meter-tests/{segment(test)}/result", found), as_json)


@tests.command("list")
@options.for_utility
def list_tests(
    api: Api,
    waiting: Annotated[bool, typer.Option("--waiting", help="With no result yet")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Newest first."""
    columns = ["test_id", "account", "meter", "due_on", "tested_on", "accuracy_percent", "outcome", "adjustment"]
    show_all(api.items("/meter-tests", waiting=waiting), columns, as_json)


@tests.command("show")
@options.for_utility
def show_test(api: Api, test: str, as_json: options.AsJson = False) -> None:
    """One test, with its report."""
    show(api.get(f"/meter-tests/{segment(test)}"), as_json)
