"""`citygate demo`."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from citygate_api import Client, rating
from citygate_api.accounts import get_utility, search_accounts
from citygate_cli import options
from citygate_cli.commands.audit import print_audit, require_ok
from citygate_cli.commands.explain import print_charges
from citygate_cli.commands.serve import Port, serve
from citygate_cli.output import progress, say
from citygate_console.reports.audit import audit
from citygate_schemas.errors import Conflict
from citygate_schemas.money import plain

commands = typer.Typer()
_FINISHED = "demo.txt"
_STARTED = "demo.unfinished"


@commands.command()
def demo(
    data_dir: options.DataDir = options.DEFAULT_DATA_DIR,
    accounts: Annotated[int, typer.Option(min=1, max=20_000, help="For each utility")] = 40,
    serving: Annotated[bool | None, typer.Option("--serve/--no-serve", help="By default, only in a terminal")] = None,
    only: Annotated[
        list[str] | None, typer.Option("--utility", help="Only these bundled utilities; CITYGATE_UTILITY is not read")
    ] = None,
    port: Port = 8000,
) -> None:
    """Bill made-up customers for fourteen months, through the real services."""
    from citygate_cli.demo.run import DAYS, demo_utilities, run_demo

    utilities = demo_utilities(only)
    finished = data_dir / _FINISHED
    secrets: list[str] = []
    if finished.exists():
        say(f"{data_dir} already holds the demo, so it is not run again. Delete the folder to start afresh.")
    else:
        _claim(data_dir)
        with options.connect(data_dir, create=True, durable=False) as api, progress("Billing", DAYS) as step:
            worlds = run_demo(api, utilities, accounts, step)
        for path in data_dir.glob("*.sqlite"):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        finished.write_text("".join(f"{line}\n" for world in worlds for line in world.told), "utf-8")
        secrets = [line for world in worlds for line in world.secrets]
        (data_dir / _STARTED).unlink()
    with options.connect(data_dir) as api:
        say("Every customer, address and read in the demo is made up.\n")
        _print_a_bill(api.of(api.utilities()[0]))
        result = audit(api)
    print_audit(result)
    store = "" if data_dir == options.DEFAULT_DATA_DIR else f" --data-dir {shlex.quote(str(data_dir))}"
    say(re.sub("`(citygate [^`]*)`", lambda command: f"`{command[1]}{store}`", finished.read_text("utf-8")))
    if secrets:
        say("Logins, shown only once (`citygate user reset-password` makes a new password):")
        say("".join(f"  {line}\n" for line in secrets))
    require_ok(result)
    if sys.stdin.isatty() and sys.stdout.isatty() if serving is None else serving:
        serve(data_dir, port)
    else:
        say(f"To open the console and the API: citygate serve --data-dir {shlex.quote(str(data_dir))}")


def _claim(data_dir: Path) -> None:
    if (data_dir / _STARTED).exists():
        raise Conflict(f"{data_dir} holds a demo that did not finish; delete the folder and run it again")
    if any(data_dir.glob("*.sqlite")):
        raise Conflict(f"{data_dir} already holds a store; give the demo a folder of its own with --data-dir")
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    (data_dir / _STARTED).touch()


def _print_a_bill(api: Client) -> None:
    account = api.call(search_accounts().page(1)).items[0]
    bill = max(api.items(rating.list_account_bills(account.account)), key=lambda bill: bill.total)
    say(f"{api.call(get_utility()).name}: bill {bill.bill_id} for {account.name}")
    print_charges(f"{bill.schedule}, {bill.start} to {bill.end}, {plain(bill.usage)} {bill.unit.label}", bill)
