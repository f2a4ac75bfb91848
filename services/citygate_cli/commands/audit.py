"""`citygate audit`."""

import os
import sys

import typer

from citygate_api import Client, accounts
from citygate_cli import options
from citygate_cli.output import print_cells, print_json, say
from citygate_console.reports.audit import Audit, audit
from citygate_schemas.errors import Refusal

commands = typer.Typer()


@commands.command("audit")
@options.connected
def audit_services(api: Client, only: options.AnyUtility = None, as_json: options.AsJson = False) -> None:
    """Reconcile the services with one another. Exits non-zero if a check fails."""
    if only:
        api.of(only).call(accounts.get_utility())
        if only == os.environ.get(options.UTILITY_VARIABLE):
            print(f'citygate: auditing only {only}; give --utility "" for every utility', file=sys.stderr)
    result = audit(api, only)
    if as_json:
        print_json(result)
    else:
        print_audit(result)
    require_ok(result)


def print_audit(result: Audit) -> None:
    rows = [(check.name, "ok" if check.ok else "FAILED") for check in result.checks]
    print_cells(["check", "result"], rows, "Audit")
    for check in result.checks:
        for fault in check.problems:
            say(f"{check.name}: {fault}")


def require_ok(result: Audit) -> None:
    if not result.ok:
        raise Refusal("the audit failed", [check.name for check in result.checks if not check.ok])
