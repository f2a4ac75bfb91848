"""`citygate connect` and `citygate bank`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from citygate_api.endpoint import segment
from citygate_cli import options
from citygate_cli.commands.payments import DryRun
from citygate_cli.options import given
from citygate_cli.output import print_table, show, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal

commands = typer.Typer()
connect = typer.Typer(name="connect", help="A utility's processor, bank and mail server.", no_args_is_help=True)
bank = typer.Typer(name="bank", help="NACHA debit files, returns and changes.", no_args_is_help=True)
commands.add_typer(connect)
commands.add_typer(bank)

Required = Annotated[str, typer.Option()]


@connect.command("show")
@options.for_utility
def show_connections(api: Api, as_json: options.AsJson = False) -> None:
    """What is connected. Secrets are never shown."""
    show(api.get("/connections"), as_json)


@connect.command()
@options.for_utility
def stripe(
    api: Api,
    secret_key: Annotated[str, typer.Option(envvar="STRIPE_SECRET_KEY", prompt=True, hide_input=True)],
    webhook_secret: Annotated[str, typer.Option(envvar="STRIPE_WEBHOOK_SECRET", prompt=True, hide_input=True)],
    old_webhook_secret: Annotated[str | None, typer.Option(envvar="STRIPE_OLD_WEBHOOK_SECRET")] = None,
    stand_in: Annotated[str | None, typer.Option(help="For tests: http://127.0.0.1:PORT")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Take cards and online bank debits through Stripe."""
    secrets = [secret.strip() for secret in (webhook_secret, old_webhook_secret) if secret]
    connection = given(secret_key=secret_key.strip(), webhook_secrets=secrets, stand_in=stand_in)
    show(api.put("/connections/stripe", connection), as_json)


@connect.command()
@options.for_utility
def sandbox(
    api: Api, no_money_moves: Annotated[bool, typer.Option("--no-money-moves")] = False, as_json: options.AsJson = False
) -> None:
    """A processor for trying things out, in an embedded store only."""
    if not no_money_moves:
        raise Refusal("the sandbox marks payments as paid and charges nobody; confirm with --no-money-moves")
    show(api.put("/connections/sandbox", {"no_money_moves": True}), as_json)


@connect.command("bank")
@options.for_utility
def connect_bank(
    api: Api,
    routing_number: Required,
    bank_name: Required,
    company_id: Required,
    company_name: Required,
    immediate_origin: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Draft customers' accounts through the utility's own bank."""
    theirs = given(routing_number=routing_number, bank_name=bank_name, immediate_origin=immediate_origin)
    show(api.put("/connections/bank", theirs | {"company_id": company_id, "company_name": company_name}), as_json)


@connect.command()
@options.for_utility
def smtp(
    api: Api,
    host: Required,
    sender: Required,
    port: int = 587,
    security: Annotated[str, typer.Option(help="starttls, tls or none")] = "starttls",
    username: str | None = None,
    password: Annotated[str | None, typer.Option(envvar="SMTP_PASSWORD")] = None,
    portal_url: str | None = None,
    inserts_url: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Send e-bills and notices through a mail server."""
    server = given(host=host, port=port, security=security, username=username, password=password)
    letters = given(sender=sender, portal_url=portal_url, inserts_url=inserts_url)
    show(api.put("/connections/smtp", server | letters), as_json)


@connect.command()
@options.for_utility
def remove(
    api: Api,
    name: Annotated[str, typer.Argument(help="stripe, sandbox, bank or smtp")],
    as_json: options.AsJson = False,
) -> None:
    """Forget a connection and its secrets."""
    show(api.delete(f"/connections/{segment(name)}"), as_json)


@connect.command()
@options.for_utility
def reconcile(api: Api, as_json: options.AsJson = False) -> None:
    """Ask Stripe now for missed webhooks and open attempts, and list what is still delayed."""
    api.post("/reconciliations")
    api.settle()
    _show_delayed(api, as_json)


@connect.command()
@options.for_utility
def delayed(api: Api, as_json: options.AsJson = False) -> None:
    """Charges, refunds and mail that wait for another try."""
    _show_delayed(api, as_json)


def _show_delayed(api: Api, as_json: bool) -> None:
    show_all(api.items("/delayed-jobs"), ["kind", "subject", "tries", "cause"], as_json, "Nothing is delayed.")


@bank.command()
@options.for_utility
def debits(
    api: Api,
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="A new file, for your eyes only")],
    again: Annotated[str | None, typer.Option(metavar="FILE_ID", help="Write out an earlier file instead")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Put the waiting drafts and prenotes into a NACHA file, to send to the bank."""
    # Opened first: a path that cannot be written must not leave drafts credited in a file that nobody has.
    with os.fdopen(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        made = None
        try:
            made = {"file_id": again} if again else api.post("/bank-files")
            file.write(api.download(f"/bank-files/{segment(made['file_id'])}/content"))
            file.flush()
        except (Refusal, OSError) as error:
            output.unlink()
            if made is None or again:
                raise
            raise Refusal(
                f"the drafts are credited, but their file could not be written ({error}); "
                f"get it with --again {made['file_id']}"
            ) from None
    show(made, as_json)


@bank.command()
@options.for_utility
def files(api: Api, as_json: options.AsJson = False) -> None:
    """The debit files made so far."""
    show_all(api.items("/bank-files"), ["file_id", "effective_on", "debits", "prenotes", "total"], as_json)


@bank.command()
@options.for_utility
def returns(api: Api, file: options.File, dry_run: DryRun = False, as_json: options.AsJson = False) -> None:
    """Apply the bank's file of returns and notifications of change."""
    result = api.upload("/bank-returns", file, dry_run=dry_run)
    show(result if as_json else result | {"rows": None}, as_json)
    if not as_json:
        columns = ["line", "kind", "code", "original_trace", "amount", "outcome"]
        print_table(result["rows"], columns, empty="The file holds no returns or changes.")


@bank.command("present-again")
@options.for_utility
def present_again(api: Api, payment: str, as_json: options.AsJson = False) -> None:
    """Put a draft that was returned for lack of funds into the next file."""
    show(api.post(f"/payments/{segment(payment)}/present-again"), as_json)
