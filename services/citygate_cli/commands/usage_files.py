"""What the commands that take a usage file share."""

import sys
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import typer

from citygate_cli.options import TableFormat
from citygate_cli.output import printable
from citygate_schemas.units import Unit, parse_unit

Dials = Annotated[int | None, typer.Option(help="How many dials the register has")]


class Reading(TableFormat):
    """The options that say how to read a usage file, as the routes name them."""

    unit: Annotated[
        Unit | None,
        typer.Option("--unit", parser=parse_unit, metavar="UNIT", help="The file's unit, if it states none or several"),
    ]
    file_meter: Annotated[str | None, typer.Option(help="Take only this one of the file's meters")]
    end_dates: Annotated[
        Literal["inclusive", "exclusive"] | None, typer.Option(help="Whether an end date is a period's last day")
    ]
    time_zone: Annotated[str | None, typer.Option(help="Of times that state none, such as America/Denver")]


def unit_of(text: str | None) -> Unit | None:
    return parse_unit(text) if text else None


def tell_faults(answer: Mapping[str, Any]) -> None:
    """Bad rows and warnings go to standard error, so that they are seen even beside --json."""
    notes = [f"warning: {warning}" for warning in answer.get("warnings", ())]
    notes += [f"left out {problem}" for problem in answer["problems"]]
    if unlisted := answer["bad_rows"] - len(answer["problems"]):
        notes.append(f"left out {unlisted} more bad rows")
    for note in notes:
        print(f"citygate: {printable(note)}", file=sys.stderr)


def without_faults(answer: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in answer.items() if name not in ("problems", "warnings")}
