"""`citygate exceptions`."""

from decimal import Decimal
from typing import Annotated

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.output import show, show_all
from citygate_console.client import Api

commands = typer.Typer()
exceptions = typer.Typer(name="exceptions", help="Reads that wait for a person.", no_args_is_help=True)
commands.add_typer(exceptions)

Reason = Annotated[str, typer.Option(help="Kept with the edit")]


@exceptions.command("list")
@options.for_utility
def list_exceptions(
    api: Api,
    state: Annotated[str, typer.Option(help="open, accepted, corrected, estimated, cleared or all")] = "open",
    kind: str | None = None,
    account: str | None = None,
    meter: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Oldest first."""
    found = api.items("/read-exceptions", state=state, kind=kind, account=account, meter=meter)
    show_all(found, ["exception_id", "kind", "account", "meter", "at", "holds", "state", "detail"], as_json)


@exceptions.command()
@options.for_utility
def accept(api: Api, exception: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """The read is right as it is."""
    show(api.post(f"/read-exceptions/{segment(exception)}/resolution", {"action": "accept", "reason": reason}), as_json)


@exceptions.command()
@options.for_utility
def correct(
    api: Api,
    exception: str,
    value: Annotated[Decimal, options.number_option()],
    reason: Reason,
    as_json: options.AsJson = False,
) -> None:
    """Give the right value."""
    order = {"action": "correct", "value": value, "reason": reason}
    show(api.post(f"/read-exceptions/{segment(exception)}/resolution", order), as_json)


@exceptions.command()
@options.for_utility
def estimate(api: Api, exception: str, reason: Reason, as_json: options.AsJson = False) -> None:
    """Leave the read out, so that its time is estimated."""
    order = {"action": "estimate", "reason": reason}
    show(api.post(f"/read-exceptions/{segment(exception)}/resolution", order), as_json)
