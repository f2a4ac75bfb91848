"""`citygate rate`: prices one period, with no store."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Unpack

import typer

from citygate_cli import options
from citygate_cli.commands.daily_volumes import read_gas_days
from citygate_cli.commands.explain import print_charges, print_explanation, print_remarks
from citygate_cli.commands.tariff import Proposed, read_files
from citygate_cli.output import print_json
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.metering import Weather
from citygate_schemas.units import parse_unit
from citygate_tariff import BillingInput, NoRate, check_terms, explain, load_utility, parse_versions, price

commands = typer.Typer()

Number = Decimal | None


@commands.command()
@options.unpacked
def rate(
    utility: options.UtilityFiles,
    schedule: Annotated[str, typer.Option()],
    start: Annotated[date, options.day_option("--from", help="The opening read's date")],
    end: Annotated[date, options.day_option("--to", help="The closing read's date")],
    usage: Annotated[Decimal, options.number_option()],
    unit: Annotated[str, typer.Option(help="therm, dth, ccf, mcf, ft3 or m3")],
    terms: options.Terms = None,
    rates_on: Annotated[date | None, options.day_option(help="Use the rates in force on this date")] = None,
    bill_date: Annotated[date | None, options.day_option(help="The closing read's date, if left out")] = None,
    jurisdiction: Annotated[str, typer.Option(help="Whose taxes apply; none, if left out")] = "",
    service_class: Literal["residential", "commercial", "industrial"] = "residential",
    degree_days: Annotated[Number, options.number_option(help="The period's heating degree days")] = None,
    normal_degree_days: Annotated[Number, options.number_option(help="What they would be in normal weather")] = None,
    base_load: Annotated[Number, options.number_option(help="The period's use that is not for heat")] = None,
    credit: Annotated[list[str] | None, typer.Option(help="The code of a yearly credit to give")] = None,
    daily: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="A table: day, used, nominated, interrupted")
    ] = None,
    proposed: Proposed = None,
    explained: Annotated[bool, typer.Option("--explain", help="Show the working behind each line")] = False,
    as_json: options.AsJson = False,
    **reading: Unpack[options.TableFormat],
) -> None:
    """Price one period of usage."""
    if bill_date and bill_date < end:
        raise Refusal(f"the bill date, {bill_date}, cannot come before the closing read, {end}")
    book = load_utility(utility).rate_book
    if proposed:
        book = book.with_versions(parse_versions(read_files(proposed), book))
    schedule = book.canonical_schedule(schedule)
    agreed = Terms(start=start, schedule=schedule, values=options.parse_terms(terms))
    check_terms(book, agreed.model_copy(update={"start": rates_on or start}), strict=True)
    if not rates_on and agreed.values.get("rates_on"):
        rates_on = date.fromisoformat(agreed.values["rates_on"])
    period = BillingInput(
        start, end, usage, parse_unit(unit), [agreed], bill_date, rates_on, jurisdiction, service_class
    )
    period.weather, period.credits = _weather(degree_days, normal_degree_days, base_load), credit or ()
    if daily:
        if not any(version.has_daily_rules for version in book.timeline(schedule)):
            raise Refusal(f"{schedule} has no daily charges, so --daily would change nothing")
        period.gas_days = read_gas_days(daily, period, reading)
    book.taxes_in(jurisdiction)  # refuses an unknown one here, as no other date would help
    try:
        bill = price(book, period)
    except NoRate as missing:
        raise Refusal(f"{missing.cause}; --rates-on DATE prices at another date's rates") from None
    title = f"{schedule}, {start} to {end}, {usage} {period.unit.label}"
    if as_json:
        print_json({**vars(explain(book, period)), "unrounded": bill.unrounded} if explained else bill.as_dict())
    elif explained:
        print_explanation(title, explain(book, period))
    else:
        print_charges(title, bill)
        print_remarks(bill.notes, bill.assumed)


def _weather(degree_days: Number, normal: Number, base_load: Number) -> Weather | None:
    if degree_days is None and normal is None and base_load is None:
        return None
    if degree_days is None or normal is None or base_load is None:
        raise Refusal("weather needs all of --degree-days, --normal-degree-days and --base-load")
    return Weather(degree_days=degree_days, normal_degree_days=normal, base_load=base_load)
