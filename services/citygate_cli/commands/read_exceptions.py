"""`citygate exceptions`."""

from decimal import Decimal
from typing import Annotated, cast

import typer

from citygate_api import Client, metering
from citygate_cli import options
from citygate_cli.output import show, show_all

commands = typer.Typer()
exceptions = options.CommandGroup(commands, "exceptions", "Reads that wait for a person.")

Reason = Annotated[str, typer.Option(help="Kept with the edit")]


@exceptions.for_utility("list")
def list_exceptions(
    api: Client,
    state: Annotated[str, typer.Option(help="open, accepted, corrected, estimated, cleared or all")] = "open",
    kind: str | None = None,
    account: str | None = None,
    meter: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Oldest first."""
    wanted = cast(metering.ExceptionState, state), cast(metering.ExceptionKind | None, kind)
    found = api.items(metering.list_read_exceptions(*wanted, account, meter))
    show_all(found, lambda e: (e.exception_id, e.kind, e.account, e.meter, e.at, e.holds, e.state, e.detail), as_json)


@exceptions.for_utility()
def accept(api: Client, exception: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """The read is right as it is."""
    order = metering.ExceptionResolution(action="accept", reason=reason)
    show(api.call(metering.resolve_read_exception(exception, order)), as_json)


@exceptions.for_utility()
def correct(
    api: Client,
    exception: str,
    value: Annotated[Decimal, options.number_option()],
    reason: Reason,
    as_json: options.AsJson = False,
) -> None:
    """Give the right value."""
    order = metering.ExceptionResolution(action="correct", value=value, reason=reason)
    show(api.call(metering.resolve_read_exception(exception, order)), as_json)


@exceptions.for_utility()
def estimate(api: Client, exception: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Leave the read out, so that its time is estimated."""
    order = metering.ExceptionResolution(action="estimate", reason=reason)
    show(api.call(metering.resolve_read_exception(exception, order)), as_json)
