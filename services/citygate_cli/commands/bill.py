"""`citygate bill`: runs a usage file through the services, on a scratch store."""

from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Unpack
from zoneinfo import ZoneInfo

import typer

from citygate_api.operations import SERVICES
from citygate_cli import options
from citygate_cli.commands import usage_files
from citygate_cli.output import print_json, print_table, progress, say
from citygate_console.client import Api
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars, plain
from citygate_schemas.periods import ONE_DAY, each_day
from citygate_schemas.units import Unit, parse_unit

commands = typer.Typer()
_ACCOUNT = "file"


@commands.command()
@options.unpacked
def bill(
    file: options.File,
    utility: Annotated[str, typer.Option(help="A bundled utility, or a folder")],
    schedule: Annotated[str, typer.Option()],
    terms: options.Terms = None,
    rates_on: Annotated[date | None, options.day_option(help="Price every period at this date's rates")] = None,
    jurisdiction: Annotated[str | None, typer.Option(help="Whose taxes apply; none if left out")] = None,
    service_class: str | None = None,
    weather: Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="A NOAA daily file")] = None,
    scale: Annotated[Literal["f", "c", "tenths-c"] | None, typer.Option(help="Of the weather file")] = None,
    dials: usage_files.Dials = None,
    as_json: options.AsJson = False,
    **reading: Unpack[usage_files.Reading],
) -> None:
    """Bill each period of a usage file; hourly and daily readings are gathered into months. Nothing is kept."""
    agreed = options.parse_terms(terms) | ({"rates_on": str(rates_on)} if rates_on else {})
    files = _trusting(utility)
    with options.scratch() as root:
        api = root.of("scratch")
        api.put("", {"files": files, "business_date": "2199-01-01"})
        api.settle()
        found = api.upload("/read-inspections", file, dials=dials, daily=True, **reading)
        usage_files.tell_faults(found)
        periods = _billable(found, file)
        if weather:
            stored = api.upload("/weather-imports", weather, station=_ACCOUNT, scale=scale)
            usage_files.tell_faults(stored | {"problems": [f"{weather.name}, {row}" for row in stored["problems"]]})
        meter = {"meter": _ACCOUNT, "meter_unit": found["unit"], "weather_station": _ACCOUNT}
        service = {"start": periods[0]["start"], "schedule": schedule, "terms": agreed}
        where = options.given(jurisdiction=jurisdiction, service_class=service_class)
        api.post("/accounts", {"account": _ACCOUNT, "name": "Usage file", **meter, **service, **where})
        api.settle()
        _check_heat_content(parse_unit(found["unit"]), parse_unit(api.get("")["billing_unit"]), agreed, file)
        _bill_periods(api, periods)
        _refuse_if_stuck(api, rates_on)
        bills = sorted(
            (_contracted(bill) for bill in api.items(f"/accounts/{_ACCOUNT}/bills")), key=lambda b: b["from"]
        )
    _print(bills, found, as_json)


def _trusting(utility: str) -> dict[str, str]:
    """The utility's files, less the rules that hold a read for a clerk: here there is none to release it."""
    import yaml

    from citygate_tariff import parse_utility, utility_files

    files = utility_files(utility)
    rules = parse_utility(files).rules.metering.model_dump(mode="json", exclude_none=True, exclude={"retention"})
    rules["validation"] |= {"spike_floor_cfh": 10**12, "hold_high_use": False}
    return files | {"metering.yaml": yaml.dump(rules)}


def _billable(found: dict[str, Any], file: Path) -> list[dict[str, Any]]:
    periods: list[dict[str, Any]] = found["periods"]
    if periods:
        return periods
    if found["meter_count"] > 1:
        raise Refusal(f"{file.name} has several meters; choose one with --file-meter: {', '.join(found['meters'])}")
    raise Refusal(f"{file.name} has no period to bill: a register must be read at least twice")


def _check_heat_content(unit: Unit, billed: Unit, terms: dict[str, str], file: Path) -> None:
    if unit.is_energy != billed.is_energy and "heat_content" not in terms:
        raise Refusal(
            f"{file.name} is in {unit.label}, which cannot become {billed.label} without a heat content; "
            "give it in Btu per cubic foot, such as --set heat_content=1037"
        )


def _bill_periods(api: Api, periods: list[dict[str, Any]]) -> None:
    zone = ZoneInfo(api.get("")["time_zone"])
    with progress("Billing", len(periods)) as step:
        for period in periods:
            api.post("/reads", [{"meter": _ACCOUNT, "kind": "interval", "reads": list(_reads(period, zone))}])
            dates = {"start": period["start"], "end": period["end"], "bill_date": period["end"]}
            api.post(f"/accounts/{_ACCOUNT}/periods", dates | {"estimate": period["estimated"]})
            step()
        api.settle()


def _reads(period: dict[str, Any], zone: ZoneInfo) -> Iterator[dict[str, Any]]:
    start, end = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
    spans = [(start, end, period["quantity"])]
    if period["daily"]:
        spans = [(day, day + ONE_DAY, period["daily"].get(str(day), "0")) for day in each_day(start, end)]
    for first, following, value in spans:
        opens, closes = (datetime.combine(day, time(), zone) for day in (first, following))
        yield {
            "start": opens,
            "at": closes,
            "value": value,
            "quality": "estimated" if period["estimated"] else "actual",
        }


def _refuse_if_stuck(api: Api, rates_on: date | None) -> None:
    for service in SERVICES:
        for parked in api.items(f"/services/{service}/parked"):
            cause = parked["cause"]
            if "no rate was in force" in cause:
                cause += (
                    f"; give --rates-on {'a later date' if rates_on else 'DATE to price every period at its rates'}"
                )
            raise Refusal(cause)


def _contracted(bill: dict[str, Any]) -> dict[str, Any]:
    kept = {name: bill[name] for name in ("unit", "total", "lines", "estimated", "assumed")}
    return {"from": bill["start"], "to": bill["end"], "usage": plain(Decimal(bill["usage"])), **kept}


def _print(bills: list[dict[str, Any]], found: dict[str, Any], as_json: bool) -> None:
    usage = plain(sum((bill["usage"] for bill in bills), Decimal(0)))
    total = sum((Decimal(bill["total"]) for bill in bills), Decimal(0))
    if as_json:
        print_json(
            {
                "bills": bills,
                "usage": usage,
                "total": total,
                "problems": found["problems"],
                "warnings": found["warnings"],
            }
        )
        return
    print_table(bills, ["from", "to", "usage", "unit", "total"])
    count = "1 bill" if len(bills) == 1 else f"{len(bills)} bills"
    say(f"{count} for {usage} {parse_unit(bills[0]['unit']).label}: {dollars(total)}")
    for figure in sorted({figure for bill in bills for figure in bill["assumed"]}):
        say(f"Some bills rest on an assumed figure. {figure}")
