"""`citygate meters` and `citygate meter-tests`."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, TypedDict, Unpack

import typer

from citygate_api import Client, metering
from citygate_cli import options
from citygate_cli.commands.usage_files import Dials, unit_of
from citygate_cli.options import as_given
from citygate_cli.output import show, show_all

commands = typer.Typer()
meters = options.CommandGroup(commands, "meters", "Set, exchange and remove meters.")
tests = options.CommandGroup(commands, "meter-tests", "Meter tests, and the refunds and back-bills they lead to.")

On = Annotated[date, options.day_option("--on")]
Reading = Annotated[Decimal | None, options.number_option(help="What the register shows")]


class NameplateOptions(TypedDict):
    dials: Dials
    multiplier: Annotated[Decimal | None, options.number_option(help="Units of gas to one unit of the dials")]
    delivery_psig: Annotated[
        Decimal | None, options.number_option(help="The delivery pressure, in psi above the air's")
    ]
    capacity_cfh: Annotated[int | None, typer.Option(help="The most it can pass, in cubic feet an hour")]


@meters.for_utility("list")
def list_meters(api: Client, account: str | None = None, as_json: options.AsJson = False) -> None:
    """All meters, or those of one account."""
    show_all(
        api.items(metering.list_account_meters(account) if account else metering.list_meters()),
        lambda m: (m.meter, m.premises, m.unit, m.dials, m.multiplier, m.pressure_factor, m.set_on, m.removed_on),
        as_json,
    )


@meters.for_utility("set")
@options.unpacked
def set_meter(
    api: Client,
    meter: str,
    premises: Annotated[str, typer.Option()],
    on: On,
    reading: Reading = None,
    unit: str | None = None,
    billing: Annotated[
        Literal["apart", "combined"] | None, typer.Option(help="Where another meter is in place")
    ] = None,
    combined_with: str | None = None,
    approved_by: Annotated[str | None, typer.Option(help="Who approved combined billing")] = None,
    as_json: options.AsJson = False,
    **plate: Unpack[NameplateOptions],
) -> None:
    """Set a meter at a premises."""
    order = metering.SetMeter(
        meter=meter,
        premises=premises,
        on=on,
        reading=reading,
        unit=unit_of(unit),
        billing=billing,
        combined_with=combined_with,
        approved_by=approved_by,
        **plate,
    )
    show(api.call(metering.set_meter(order)), as_json)


@meters.for_utility()
@options.unpacked
def exchange(
    api: Client,
    meter: str,
    new_meter: str,
    on: On,
    old_reading: Reading = None,
    new_reading: Reading = None,
    unit: str | None = None,
    as_json: options.AsJson = False,
    **plate: Unpack[NameplateOptions],
) -> None:
    """Replace METER with NEW_METER, which is like it in all that is not given."""
    order = metering.ExchangeMeter(
        new_meter=new_meter, on=on, old_reading=old_reading, new_reading=new_reading, unit=unit_of(unit), **plate
    )
    show(api.call(metering.exchange_meter(meter, order)), as_json)


@meters.for_utility()
def remove(api: Client, meter: str, on: On, reading: Reading = None, as_json: options.AsJson = False) -> None:
    """Take a meter out."""
    show(api.call(metering.remove_meter(meter, metering.RemoveMeter(on=on, reading=reading))), as_json)


@meters.for_utility()
def amend(
    api: Client,
    meter: str,
    reason: Annotated[str, typer.Option()],
    on: Annotated[date | None, options.day_option("--on", help="The right date")] = None,
    old_reading: Annotated[Decimal | None, options.number_option(help="Of the meter that was removed")] = None,
    new_reading: Annotated[Decimal | None, options.number_option(help="Of the meter that was set")] = None,
    recorded_on: Annotated[date | None, options.day_option(help="Which change, if the meter has had several")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Put right the date or readings of a setting, exchange or removal. Periods that it changes are billed again."""
    order = metering.AmendChange(
        on=on, old_reading=old_reading, new_reading=new_reading, recorded_on=recorded_on, reason=reason
    )
    stays = api.call(metering.amend_meter_change(meter, order)).items
    show_all(stays, lambda m: (m.meter, m.premises, m.set_on, m.set_reading, m.removed_on, m.removal_reading), as_json)


@meters.for_utility()
@options.unpacked
def correct(
    api: Client,
    meter: str,
    reason: Annotated[str, typer.Option()],
    as_json: options.AsJson = False,
    **plate: Unpack[NameplateOptions],
) -> None:
    """Put right a meter's record. Periods that it changes are billed again."""
    order = metering.CorrectMeter(reason=reason, **plate)
    show(api.call(metering.correct_meter(meter, order)), as_json)


@tests.for_utility()
def request(
    api: Client,
    account: str,
    meter: str | None = None,
    witness: Annotated[str | None, typer.Option(help="Who is to be present for the customer")] = None,
    by_company: Annotated[bool, typer.Option("--by-company", help="No notice and no deposit")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Record a customer's request for a test, and charge the deposit."""
    if by_company:
        asked = metering.order_meter_test(metering.OrderTest(account=account, meter=meter))
    else:
        asked = metering.request_meter_test(account, as_given(metering.RequestTest)(meter=meter, witness=witness))
    show(api.call(asked), as_json)


@tests.for_utility()
def result(
    api: Client,
    test: str,
    accuracy: Annotated[Decimal, options.number_option(help="Percent: 102 is fast, and 0 does not register")],
    on: Annotated[date | None, options.day_option("--on", help="Today, if left out")] = None,
    error_since: Annotated[date | None, options.day_option(help="The date of the cause, if it can be fixed")] = None,
    tampering: Annotated[bool, typer.Option("--tampering")] = False,
    back_bill: Annotated[bool, typer.Option(help="Whether to back-bill a slow meter")] = True,
    as_json: options.AsJson = False,
) -> None:
    """Record the result: settles the deposit, adjusts bills, and sends the report."""
    found = metering.RecordResult(
        accuracy_percent=accuracy, tested_on=on, error_since=error_since, tampering=tampering, back_bill=back_bill
    )
    show(api.call(metering.record_meter_test(test, found)), as_json)


@tests.for_utility("list")
def list_tests(
    api: Client,
    waiting: Annotated[bool, typer.Option("--waiting", help="With no result yet")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Newest first."""
    show_all(
        api.items(metering.list_meter_tests(waiting)),
        lambda t: (t.test_id, t.account, t.meter, t.due_on, t.tested_on, t.accuracy_percent, t.outcome, t.adjustment),
        as_json,
    )


@tests.for_utility("show")
def show_test(api: Client, test: str, as_json: options.AsJson = False) -> None:
    """One test, with its report."""
    show(api.call(metering.get_meter_test(test)), as_json)
