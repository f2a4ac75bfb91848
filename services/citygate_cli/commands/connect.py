"""`citygate connect` and `citygate bank`."""

import os
from pathlib import Path
from typing import Annotated, Literal, cast

import typer

from citygate_api import Client, Upload, payments
from citygate_cli import options
from citygate_cli.commands.payments import DryRun
from citygate_cli.options import as_given
from citygate_cli.output import cause_of_failure, json_fields, print_table, show, show_all, show_fields
from citygate_schemas.errors import Refusal

commands = typer.Typer()
connect = options.CommandGroup(commands, "connect", "A utility's processor, bank and mail server.")
bank = options.CommandGroup(commands, "bank", "NACHA debit files, returns and changes.")

Required = Annotated[str, typer.Option()]


@connect.for_utility("show")
def show_connections(api: Client, as_json: options.AsJson = False) -> None:
    """What is connected. Secrets are never shown."""
    show(api.call(payments.get_connections()), as_json)


@connect.for_utility()
def stripe(
    api: Client,
    secret_key: Annotated[str, typer.Option(envvar="STRIPE_SECRET_KEY", prompt=True, hide_input=True)],
    webhook_secret: Annotated[str, typer.Option(envvar="STRIPE_WEBHOOK_SECRET", prompt=True, hide_input=True)],
    old_webhook_secret: Annotated[str | None, typer.Option(envvar="STRIPE_OLD_WEBHOOK_SECRET")] = None,
    stand_in: Annotated[str | None, typer.Option(help="For tests: http://127.0.0.1:PORT")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Take cards and online bank debits through Stripe."""
    secrets = [secret.strip() for secret in (webhook_secret, old_webhook_secret) if secret]
    connection = payments.StripeConnection(secret_key=secret_key.strip(), webhook_secrets=secrets, stand_in=stand_in)
    show(api.call(payments.connect_stripe(connection)), as_json)


@connect.for_utility()
def sandbox(
    api: Client,
    no_money_moves: Annotated[bool, typer.Option("--no-money-moves")] = False,
    as_json: options.AsJson = False,
) -> None:
    """A processor for trying things out, in an embedded store only."""
    if not no_money_moves:
        raise Refusal("the sandbox marks payments as paid and charges nobody; confirm with --no-money-moves")
    show(api.call(payments.connect_sandbox(payments.SandboxConnection(no_money_moves=True))), as_json)


@connect.for_utility("bank")
def connect_bank(
    api: Client,
    routing_number: Required,
    bank_name: Required,
    company_id: Required,
    company_name: Required,
    immediate_origin: str | None = None,
    as_json: options.AsJson = False,
) -> None:
    """Draft customers' accounts through the utility's own bank."""
    connection = payments.BankConnection(
        routing_number=routing_number,
        bank_name=bank_name,
        company_id=company_id,
        company_name=company_name,
        immediate_origin=immediate_origin,
    )
    show(api.call(payments.connect_bank(connection)), as_json)


@connect.for_utility()
def smtp(
    api: Client,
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
    connection = as_given(payments.SmtpConnection)(
        host=host,
        port=port,
        security=security,
        username=username,
        password=password,
        sender=sender,
        portal_url=portal_url,
        inserts_url=inserts_url,
    )
    show(api.call(payments.connect_smtp(connection)), as_json)


@connect.for_utility()
def remove(
    api: Client,
    name: Annotated[str, typer.Argument(help="stripe, sandbox, bank or smtp")],
    as_json: options.AsJson = False,
) -> None:
    """Forget a connection and its secrets."""
    show(api.call(payments.remove_connection(cast(Literal["stripe", "sandbox", "bank", "smtp"], name))), as_json)


@connect.for_utility()
def reconcile(api: Client, as_json: options.AsJson = False) -> None:
    """Ask Stripe now for missed webhooks and open attempts, and list what is still delayed."""
    api.call(payments.reconcile_with_processor())
    api.settle()
    _show_delayed(api, as_json)


@connect.for_utility()
def delayed(api: Client, as_json: options.AsJson = False) -> None:
    """Charges, refunds and mail that wait for another try."""
    _show_delayed(api, as_json)


def _show_delayed(api: Client, as_json: bool) -> None:
    jobs = api.items(payments.list_delayed_jobs())
    show_all(jobs, lambda job: (job.kind, job.subject, job.tries, job.cause), as_json, "Nothing is delayed.")


@bank.for_utility()
def debits(
    api: Client,
    output: Annotated[Path, typer.Option("--output", "-o", dir_okay=False, help="A new file, for your eyes only")],
    again: Annotated[str | None, typer.Option(metavar="FILE_ID", help="Write out an earlier file instead")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Put the waiting drafts and prenotes into a NACHA file, to send to the bank."""
    # Opened first: a path that cannot be written must not leave drafts credited in a file that nobody has.
    with os.fdopen(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        made = None
        try:
            if not (file_id := again):
                made = api.call(payments.create_bank_file())
                file_id = made.file_id
            file.write(api.download(payments.download_bank_file(file_id)))
            file.flush()
        except (Refusal, OSError) as error:
            output.unlink()
            if made is None:
                raise
            raise Refusal(
                f"the drafts are credited, but their file could not be written ({cause_of_failure(error)}); "
                f"get it with --again {made.file_id}"
            ) from None
    show_fields(json_fields(made) if made else {"file_id": again}, as_json)


@bank.for_utility()
def files(api: Client, as_json: options.AsJson = False) -> None:
    """The debit files made so far."""
    made = api.items(payments.list_bank_files())
    show_all(made, lambda file: (file.file_id, file.effective_on, file.debits, file.prenotes, file.total), as_json)


@bank.for_utility()
def returns(api: Client, file: options.File, dry_run: DryRun = False, as_json: options.AsJson = False) -> None:
    """Apply the bank's file of returns and notifications of change."""
    result = api.call(payments.import_bank_returns(Upload(file), dry_run))
    show(result, as_json, hiding=lambda result: (result.rows,))
    if not as_json:
        none = "The file holds no returns or changes."
        print_table(result.rows, lambda r: (r.line, r.kind, r.code, r.original_trace, r.amount, r.outcome), empty=none)


@bank.for_utility("present-again")
def present_again(api: Client, payment: str, as_json: options.AsJson = False) -> None:
    """Put a draft that was returned for lack of funds into the next file."""
    show(api.call(payments.present_draft_again(payment)), as_json)
