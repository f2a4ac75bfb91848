"""`citygate secret`."""

import typer

from citygate_api import Client, payments
from citygate_cli import options
from citygate_cli.output import say, show_cells
from citygate_schemas.errors import Refusal

commands = typer.Typer()
secret = options.CommandGroup(commands, "secret", "Change the deployment's secret.")

_MOST_NAMED = 20


@secret.command()
def rotate(data_dir: options.DataDir = options.DEFAULT_DATA_DIR) -> None:
    """Give an embedded store a new secret, and re-encrypt under it."""
    from citygate_cli.launcher.embedded import require_store
    from citygate_runtime.settings import Settings

    Settings(mode="embedded", data_dir=require_store(data_dir)).replace_stored_secret()
    with options.connect(data_dir) as api:
        _re_encrypt(api, as_json=False)
    say("A server that was running still trusts the old secret: restart it, then run `citygate secret re-encrypt`.")


@secret.command("re-encrypt")
@options.connected
def re_encrypt(api: Client, as_json: options.AsJson = False) -> None:
    """Rewrite, in every utility, what is encrypted under a previous secret. It is safe to stop, and to repeat."""
    _re_encrypt(api, as_json)


def _re_encrypt(api: Client, as_json: bool) -> None:
    counts, unreadable = [], []
    for utility in api.utilities():
        rewritten = 0
        place: payments.ResumePoint | None = payments.ResumePoint()
        while place:
            batch = api.of(utility).call(payments.re_encrypt(place))
            rewritten, place = rewritten + batch.rewritten, batch.next
            unreadable += [f"{utility}: {name}" for name in batch.unreadable]
        counts.append((utility, rewritten))
    show_cells(["utility", "rewritten"], counts, as_json)
    if unreadable:
        cause = f"no known secret opens {len(unreadable):,} of the stored values; set CITYGATE_PREVIOUS_SECRET"
        raise Refusal(cause, unreadable[:_MOST_NAMED])
