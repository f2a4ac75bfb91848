"""`citygate parked`: messages that a service could not handle."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from citygate_cli import options
from citygate_cli.output import say, show, show_all
from citygate_console.client import Api
from citygate_console.reports.audit import parked_counts
from citygate_schemas.errors import NotFound, Refusal

commands = typer.Typer()
parked = typer.Typer(name="parked", help="List, retry and dismiss parked messages.", no_args_is_help=True)
commands.add_typer(parked)


def _parked(api: Api, only: str | None = None) -> list[dict[str, Any]]:
    return [
        {"id": f"{utility}/{service}/{message['seq']}", **message}
        for service, utility, _ in parked_counts(api)
        if only in (None, utility)
        for message in api.of(utility).items(f"/services/{service}/parked")
    ]


def _find(api: Api, message: str) -> tuple[Api, str, dict[str, Any]]:
    for found in _parked(api, message.partition("/")[0]):
        if found["id"] == message:
            return api.of(found["utility"]), f"/services/{found['service']}/parked/{found['seq']}", found
    raise NotFound(f"there is no parked message {message!r}; `citygate parked list` shows the ids")


@parked.command("list")
@options.connected
def list_parked(api: Api, only: options.AnyUtility = None, as_json: options.AsJson = False) -> None:
    """Each parked message, with its cause."""
    show_all(_parked(api, only), ["id", "topic", "key", "state", "cause"], as_json, "Nothing is parked.")


@parked.command("show")
@options.connected
def show_parked(api: Api, message: str, as_json: options.AsJson = False) -> None:
    """One parked message, with its body."""
    api, path, found = _find(api, message)
    show(found | api.get(path), as_json)


@parked.command()
@options.connected
def retry(
    api: Api,
    message: Annotated[str | None, typer.Argument(help="Its id; all parked messages, if left out")] = None,
    body: Annotated[Path | None, typer.Option(exists=True, dir_okay=False, help="Corrected JSON to use")] = None,
    only: options.AnyUtility = None,
) -> None:
    """Handle parked messages again. Exits non-zero if any stays parked."""
    if message:
        scoped, path, _ = _find(api, message)
        scoped.post(f"{path}/retry", {"body": _read_json(body) if body else None})
        scoped.settle()
    elif body:
        raise Refusal("--body needs the id of the message that it corrects")
    else:
        for service, utility, _ in parked_counts(api):
            if only in (None, utility):
                api.of(utility).post(f"/services/{service}/parked/retry")
                api.of(utility).settle()
    if left := [m for m in _parked(api, only) if message in (None, m["id"])]:
        raise Refusal("still parked", [f"{m['id']}: {m['cause']}" for m in left[:20]])
    say("Handled.")


@parked.command()
@options.connected
def dismiss(api: Api, message: str, reason: Annotated[str, typer.Option()]) -> None:
    """Set a message aside for good. It stays on record, and those behind it go on."""
    scoped, path, _ = _find(api, message)
    scoped.post(f"{path}/dismiss", {"reason": reason})
    scoped.settle()
    say("Dismissed.")


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes(), parse_float=str)
    except ValueError as error:
        raise Refusal(f"{path} is not JSON: {error}") from None
