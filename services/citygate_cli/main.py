"""Builds the `citygate` command from `commands/`, and turns a refusal into a message and an exit status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pkgutil import iter_modules
from typing import Annotated, Any

import typer
from pydantic import ValidationError
from typer.core import TyperGroup

from citygate_cli import commands
from citygate_cli.output import cause_of_failure, printable
from citygate_runtime.logs import configure_logs
from citygate_schemas.errors import Invalid, Refusal

_HEADINGS = {
    "Try it": "demo rate bill serve",
    "Utilities and accounts": "utility accounts day export audit",
    "Metering": "reads exceptions usage meters meter-tests weather heat-content",
    "Rating": "bills explain rebill tariff what-if eligibility nominations interruptions",
    "Payments": "payments ledger refunds autopay prepay methods bank connect print",
    "Budget plans and gas cost": "budget gas-cost filings",
    "Operation": "user key token parked backup restore secret migrate run",
}


class _Citygate(TyperGroup):
    """Lists the commands under headings, and words a bad option's fault plainly."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as bad:
            if isinstance(bad.__cause__, ValidationError):
                bad.message = "; ".join(Invalid.of(bad.__cause__).fields.values())
            raise

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        left = dict(self.commands)
        for heading, names in (*_HEADINGS.items(), ("Other", " ".join(self.commands))):
            if listed := [(name, left.pop(name).get_short_help_str(200)) for name in names.split() if name in left]:
                with formatter.section(heading):
                    formatter.write_dl([(f"{name:<13}", summary) for name, summary in listed])


def _print_version(asked: bool) -> None:
    if asked:
        print(version("citygate"))
        raise typer.Exit


def citygate(_: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True)] = False) -> None:
    """Billing for natural-gas utilities. Start with `citygate demo`."""
    configure_logs("error")


def application(command: str = "") -> typer.Typer:
    """The `citygate` command. Where a module is named for `command`, only that one is loaded, to start sooner."""
    modules = [module.name for module in iter_modules(commands.__path__)]
    if command in " ".join(_HEADINGS.values()).split() and command.replace("-", "_") in modules:
        modules = [command.replace("-", "_")]
    app = typer.Typer(
        cls=_Citygate,
        callback=citygate,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in modules:
        if group := getattr(import_module(f"{commands.__name__}.{name}"), "commands", None):
            app.add_typer(group)
    return app


def run(arguments: Sequence[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    try:
        application(*words[:1])(arguments, prog_name="citygate")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Refusal, OSError) as refusal:
        sys.exit(f"citygate: {printable(cause_of_failure(refusal))}")
    except ValidationError as error:
        sys.exit(f"citygate: {printable(str(Invalid.of(error)))}")
