"""`citygate rate`: prices one period, with no store."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from citygate_console.cli import options
from citygate_console.cli.output import print_json, print_table, say
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.units import parse_unit

commands = typer.Typer()


@commands.command()
def rate(
    utility: Annotated[str, typer.Option(help="A bundled utility, or a folder")],
    schedule: Annotated[str, typer.Option()],
    start: Annotated[date, options.day_option("--from", help="The opening read's date")],
    end: Annotated[date, options.day_option("--to", help="The closing read's date")],
    usage: Annotated[Decimal, options.number_option()],
    unit: Annotated[str, typer.Option(help="therm, dth, ccf, mcf, ft3 or m3")],
    terms: options.Terms = None,
    rates_on: Annotated[date | None, options.day_option(help="Use the rates in force on this date")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Price one period of usage."""
    from citygate_tariff import BillingInput, load_utility, price

    agreed = [Terms(start=start, schedule=schedule, values=options.parse_terms(terms))]
    period = BillingInput(start, end, usage, parse_unit(unit), agreed, rates_on=rates_on)
    bill = price(load_utility(utility).rate_book, period)
    if as_json:
        print_json(bill)
        return
    lines = [{"charge": line.label, "amount": line.amount} for line in bill.lines]
    title = f"{schedule}, {start} to {end}, {usage} {period.unit.label}"
    print_table([*lines, {"charge": "Total", "amount": bill.total}], ["charge", "amount"], title)
    for figure in bill.assumed:
        say(f"Rests on {figure}")
