"""`citygate bill`: runs a usage file through the services, on a scratch store."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from citygate_console.cli import options
from citygate_console.cli.output import print_json, print_table, progress, say
from citygate_console.client import SERVICES, Api
from citygate_schemas.errors import Refusal
from citygate_schemas.money import dollars, plain
from citygate_schemas.units import parse_unit

commands = typer.Typer()
_ACCOUNT = "file"


@commands.command()
def bill(
    file: options.File,
    utility: Annotated[str, typer.Option(help="A bundled utility, or a folder")],
    schedule: Annotated[str, typer.Option()],
    terms: options.Terms = None,
    rates_on: Annotated[date | None, options.day_option(help="Price every period at this date's rates")] = None,
    unit: Annotated[str | None, typer.Option(help="The file's unit, if it states none")] = None,
    date_order: options.DateOrder = None,
    decimal: options.DecimalMark = None,
    encoding: options.Encoding = None,
    as_json: options.AsJson = False,
) -> None:
    """Bill each period of a usage file. Nothing is kept."""
    from citygate_tariff import utility_files

    reading = {"unit": unit and parse_unit(unit), "date_order": date_order, "decimal": decimal, "encoding": encoding}
    agreed = options.parse_terms(terms) | ({"rates_on": str(rates_on)} if rates_on else {})
    files = utility_files(utility)
    with options.scratch() as root:
        api = root.of("scratch")
        api.put("", {"files": files, "business_date": "2199-01-01"})
        api.settle()
        found = api.upload("/read-inspections", file, **reading)
        periods = found["periods"]
        meter = {"meter": _ACCOUNT, "meter_unit": found["unit"]}
        service = {"start": periods[0]["start"], "schedule": schedule, "terms": agreed}
        api.post("/accounts", {"account": _ACCOUNT, "name": file.name[:200], **meter, **service})
        api.settle()
        api.upload("/read-imports", file, meter=_ACCOUNT, **reading)
        with progress("Billing", len(periods)) as step:
            for period in periods:
                dates = {"start": period["start"], "end": period["end"], "bill_date": period["end"]}
                api.post(f"/accounts/{_ACCOUNT}/periods", dates)
                step()
            api.settle()
        _refuse_if_stuck(api, rates_on)
        bills = [_contracted(bill) for bill in api.items(f"/accounts/{_ACCOUNT}/bills")]
    _print(bills, as_json)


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


def _print(bills: list[dict[str, Any]], as_json: bool) -> None:
    usage = plain(sum((bill["usage"] for bill in bills), Decimal(0)))
    total = sum((Decimal(bill["total"]) for bill in bills), Decimal(0))
    if as_json:
        print_json({"bills": bills, "usage": usage, "total": total})
        return
    print_table(bills, ["from", "to", "usage", "unit", "total"])
    say(f"{len(bills)} bills for {usage} {parse_unit(bills[0]['unit']).label}: {dollars(total)}")
    for figure in sorted({figure for bill in bills for figure in bill["assumed"]}):
        say(f"Some rest on {figure}")
