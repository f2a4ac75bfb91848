"""What the commands that take a usage file share."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from citygate_api import TableOptions, metering
from citygate_cli.options import TableFormat
from citygate_cli.output import printable
from citygate_schemas.units import Unit, parse_unit

Dials = Annotated[int | None, typer.Option(help="How many dials the register has")]


class UsageFormat(TableFormat):
    """The options that say how to read a usage file, as the routes name them."""

    unit: Annotated[
        Unit | None,
        typer.Option("--unit", parser=parse_unit, metavar="UNIT", help="The file's unit, if it states none or several"),
    ]
    file_meter: Annotated[str | None, typer.Option(help="Take only this one of the file's meters")]
    end_dates: Annotated[metering.EndDates | None, typer.Option(help="Whether an end date is a period's last day")]
    time_zone: Annotated[str | None, typer.Option(help="Of times that state none, such as America/Denver")]


def unit_of(text: str | None) -> Unit | None:
    return parse_unit(text) if text else None


def options_of(reading: UsageFormat) -> metering.UsageOptions:
    table = TableOptions(date_order=reading["date_order"], decimal=reading["decimal"], encoding=reading["encoding"])
    return metering.UsageOptions(
        table=table, unit=reading["unit"], end_dates=reading["end_dates"], time_zone=reading["time_zone"]
    )


def tell_faults(bad_rows: int, problems: Sequence[str], warnings: Sequence[str] = ()) -> None:
    """Print bad rows and warnings on standard error, so that they are seen even beside --json."""
    notes = [*(f"warning: {warning}" for warning in warnings), *(f"left out {problem}" for problem in problems)]
    if unlisted := bad_rows - len(problems):
        notes.append(f"left out {unlisted} more bad rows")
    for note in notes:
        print(f"citygate: {printable(note)}", file=sys.stderr)
