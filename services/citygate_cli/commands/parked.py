"""`citygate parked`: messages that a service could not handle."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from citygate_api import Client, operations
from citygate_api.operations import ParkedMessage
from citygate_cli import options
from citygate_cli.output import json_fields, print_cells, print_json, say, show_fields
from citygate_console.reports.audit import parked_counts
from citygate_schemas.errors import NotFound, Refusal

commands = typer.Typer()
parked = options.CommandGroup(commands, "parked", "List, retry and dismiss parked messages.")


def _id(message: ParkedMessage) -> str:
    return f"{message.utility}/{message.service}/{message.seq}"


def _parked(api: Client, only: str | None = None) -> list[ParkedMessage]:
    return [
        message
        for service, utility, _ in parked_counts(api)
        if not only or only == utility
        for message in api.of(utility).items(operations.list_parked(service))
    ]


def _find(api: Client, message: str) -> tuple[Client, ParkedMessage]:
    """The message of an id, and the client for its utility."""
    for found in _parked(api, message.partition("/")[0]):
        if _id(found) == message:
            return api.of(found.utility), found
    raise NotFound(f"there is no parked message {message!r}; `citygate parked list` shows the ids")


@parked.command("list")
@options.connected
def list_parked(api: Client, only: options.AnyUtility = None, as_json: options.AsJson = False) -> None:
    """Each parked message, with its cause."""
    found = _parked(api, only)
    if as_json:
        print_json([{"id": _id(message), **json_fields(message)} for message in found])
    else:
        rows = [(_id(message), message.topic, message.key, message.state, message.cause) for message in found]
        print_cells(["id", "topic", "key", "state", "cause"], rows, empty="Nothing is parked.")


@parked.command("show")
@options.connected
def show_parked(api: Client, message: str, as_json: options.AsJson = False) -> None:
    """One parked message, with its body."""
    scoped, found = _find(api, message)
    show_fields({"id": message, **json_fields(scoped.call(operations.get_parked(found.service, found.seq)))}, as_json)


@parked.command()
@options.connected
def retry(
    api: Client,
    message: Annotated[str | None, typer.Argument(help="Its id; all parked messages, if left out")] = None,
    body: Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="Corrected JSON to use")] = None,
    only: options.AnyUtility = None,
) -> None:
    """Handle parked messages again. Exits non-zero if any stays parked."""
    if message:
        scoped, found = _find(api, message)
        corrected = operations.Retry(body=_read_json(body) if body else None)
        scoped.call(operations.retry_parked(found.service, found.seq, corrected))
        scoped.settle()
        only = found.utility
    elif body:
        raise Refusal("--body needs the id of the message that it corrects")
    else:
        for service, utility, _ in parked_counts(api):
            if not only or only == utility:
                api.of(utility).call(operations.retry_all_parked(service))
                api.of(utility).settle()
    if left := [m for m in _parked(api, only) if message in (None, _id(m))]:
        raise Refusal("still parked", [f"{_id(m)}: {m.cause}" for m in left[:20]])
    say("Handled.")


@parked.command()
@options.connected
def dismiss(api: Client, message: str, reason: Annotated[str, typer.Option()]) -> None:
    """Set a message aside for good. It stays on record, and those behind it go on."""
    scoped, found = _find(api, message)
    scoped.call(operations.dismiss_parked(found.service, found.seq, operations.Dismissal(reason=reason)))
    scoped.settle()
    say("Dismissed.")


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), parse_float=str)
    except json.JSONDecodeError as error:
        raise Refusal(f"{path} is not JSON: see line {error.lineno}, column {error.colno}") from None
    except (ValueError, RecursionError):
        raise Refusal(f"{path} is not JSON that can be read; save it as UTF-8") from None
