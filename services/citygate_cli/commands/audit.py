"""`citygate audit`."""

import typer

from citygate_cli import options
from citygate_cli.output import print_json, print_table, say
from citygate_console.client import Api
from citygate_console.reports.audit import Audit, audit
from citygate_schemas.errors import Refusal

commands = typer.Typer()


@commands.command("audit")
@options.connected
def audit_services(api: Api, only: options.AnyUtility = None, as_json: options.AsJson = False) -> None:
    """Reconcile the services with one another. Exits non-zero if a check fails."""
    if only:
        api.of(only).get("")
    result = audit(api, only)
    if as_json:
        print_json(result)
    else:
        print_audit(result)
    require_ok(result)


def print_audit(result: Audit) -> None:
    rows = [{"check": check.name, "result": "ok" if check.ok else "FAILED"} for check in result.checks]
    print_table(rows, ["check", "result"], "Audit")
    for check in result.checks:
        for fault in check.problems:
            say(f"{check.name}: {fault}")


def require_ok(result: Audit) -> None:
    if not result.ok:
        raise Refusal("the audit failed", [check.name for check in result.checks if not check.ok])
