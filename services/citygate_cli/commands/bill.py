"""`citygate bill`: runs a usage file through the services, on a scratch store."""

from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Unpack
from zoneinfo import ZoneInfo

import typer
import yaml

from citygate_api import Client, TableOptions, Upload, accounts, metering, operations, rating
from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.options import as_given
from citygate_cli.output import print_cells, print_json, progress, say
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import Read
from citygate_schemas.money import dollars, plain
from citygate_schemas.periods import ONE_DAY, each_day
from citygate_schemas.units import Unit
from citygate_tariff import parse_utility, utility_files

commands = typer.Typer()
_ACCOUNT = "file"


@commands.command()
@options.unpacked
def bill(
    file: options.File,
    utility: options.UtilityFiles,
    schedule: Annotated[str, typer.Option()],
    terms: options.Terms = None,
    rates_on: Annotated[date | None, options.day_option(help="Price every period at this date's rates")] = None,
    jurisdiction: Annotated[str | None, typer.Option(help="Whose taxes apply; none if left out")] = None,
    service_class: str | None = None,
    weather: Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="A NOAA daily file")] = None,
    scale: Annotated[Literal["f", "c", "tenths-c"] | None, typer.Option(help="Of the weather file")] = None,
    dials: usage_files.Dials = None,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.UsageFormat],
) -> None:
    """Bill each period of a usage file; hourly and daily readings are gathered into months. Nothing is kept."""
    agreed = options.parse_terms(terms) | ({"rates_on": str(rates_on)} if rates_on else {})
    how = usage_files.options_of(reading)
    with options.scratch_utility(_trusting(utility), date(2199, 1, 1)) as api:
        found = api.call(metering.inspect_reads(Upload(file), how, reading["file_meter"], dials, daily=True))
        usage_files.tell_faults(found.bad_rows, found.problems, found.warnings)
        periods = _billable(found, file)
        if weather:
            stored = api.call(metering.import_weather(Upload(weather), TableOptions(), station=_ACCOUNT, scale=scale))
            usage_files.tell_faults(stored.bad_rows, [f"{weather.name}, {row}" for row in stored.problems])
        order = as_given(accounts.StartService)(
            account=_ACCOUNT,
            name="Usage file",
            meter=_ACCOUNT,
            meter_unit=found.unit,
            weather_station=_ACCOUNT,
            start=periods[0].start,
            schedule=schedule,
            terms=agreed,
            jurisdiction=jurisdiction,
            service_class=service_class,
        )
        api.call(accounts.start_service(order))
        api.settle()
        loaded = api.call(accounts.get_utility())
        _check_heat_content(found.unit, loaded.billing_unit, agreed, file)
        _bill_periods(api, periods, ZoneInfo(loaded.time_zone))
        _refuse_if_stuck(api, rates_on)
        bills = sorted(api.items(rating.list_account_bills(_ACCOUNT)), key=lambda bill: bill.start)
    _print(bills, found, as_json)


def _trusting(utility: str) -> dict[str, str]:
    """The utility's files, less the rules that hold a read for a clerk: here there is none to release it."""
    files = utility_files(utility)
    rules = parse_utility(files).rules.metering.model_dump(mode="json", exclude_none=True, exclude={"retention"})
    rules["validation"] |= {"spike_floor_cfh": 10**12, "hold_high_use": False}
    return files | {"metering.yaml": yaml.dump(rules)}


def _billable(found: metering.Inspection, file: Path) -> list[metering.FilePeriod]:
    if found.periods:
        return found.periods
    if found.meter_count > 1:
        raise Refusal(f"{file.name} has several meters; choose one with --file-meter: {', '.join(found.meters)}")
    raise Refusal(f"{file.name} has no period to bill: a register must be read at least twice")


def _check_heat_content(unit: Unit, billed: Unit, terms: dict[str, str], file: Path) -> None:
    if unit.is_energy != billed.is_energy and "heat_content" not in terms:
        raise Refusal(
            f"{file.name} is in {unit.label}, which cannot become {billed.label} without a heat content; "
            "give it in Btu per cubic foot, such as --set heat_content=1037"
        )


def _bill_periods(api: Client, periods: list[metering.FilePeriod], zone: ZoneInfo) -> None:
    with progress("Billing", len(periods)) as step:
        for period in periods:
            reads = metering.MeterReads(meter=_ACCOUNT, kind="interval", reads=list(_reads(period, zone)))
            api.call(metering.post_reads([reads]))
            order = metering.ClosePeriod(
                start=period.start, end=period.end, bill_date=period.end, estimate=period.estimated
            )
            api.call(metering.close_period(_ACCOUNT, order))
            step()
        api.settle()


def _reads(period: metering.FilePeriod, zone: ZoneInfo) -> Iterator[Read]:
    spans = [(period.start, period.end, period.quantity)]
    if period.daily:
        spans = [(day, day + ONE_DAY, period.daily.get(day, Decimal(0))) for day in each_day(period.start, period.end)]
    for first, following, value in spans:
        opens, closes = (datetime.combine(day, time(), zone) for day in (first, following))
        yield Read(start=opens, at=closes, value=value, quality="estimated" if period.estimated else "actual")


def _refuse_if_stuck(api: Client, rates_on: date | None) -> None:
    hint = f"; give --rates-on {'a later date' if rates_on else 'DATE to price every period at its rates'}"
    for service in operations.SERVICES:
        for parked in api.items(operations.list_parked(service)):
            lacks_a_rate = service == "rating" and parked.state == "waiting"  # the one fact that it waits for here
            raise Refusal(parked.cause + (hint if lacks_a_rate else ""))


def _print(bills: list[rating.Bill], found: metering.Inspection, as_json: bool) -> None:
    usage = plain(sum((bill.usage for bill in bills), Decimal(0)))
    total = sum((bill.total for bill in bills), Decimal(0))
    columns = ["from", "to", "usage", "unit", "total", "lines", "estimated", "assumed"]
    rows = [(b.start, b.end, plain(b.usage), b.unit, b.total, b.lines, b.estimated, b.assumed) for b in bills]
    if as_json:
        each = [dict(zip(columns, row, strict=True)) for row in rows]
        print_json(
            {"bills": each, "usage": usage, "total": total, "problems": found.problems, "warnings": found.warnings}
        )
        return
    print_cells(columns[:5], [row[:5] for row in rows])
    count = "1 bill" if len(bills) == 1 else f"{len(bills)} bills"
    say(f"{count} for {usage} {bills[0].unit.label}: {dollars(total)}")
    for figure in sorted({figure for bill in bills for figure in bill.assumed}):
        say(f"Some bills rest on an assumed figure. {figure}")
