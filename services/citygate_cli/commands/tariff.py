"""`citygate tariff`. Reading and checking need no store; `add` and `withdraw` change a running utility."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from citygate_cli import options
from citygate_cli.output import print_json, print_table, say, show, show_all
from citygate_console.client import Api
from citygate_schemas.errors import Refusal

if TYPE_CHECKING:
    from citygate_tariff import RateBook, Version

commands = typer.Typer()
tariff = typer.Typer(
    name="tariff", help="Check, show and compare tariffs, and put them in force.", no_args_is_help=True
)
commands.add_typer(tariff)

_WHICH = "A bundled utility or a folder; with --data-dir or --url, a loaded utility's id"
_VERSION = "SCHEDULE, SCHEDULE@DATE, or a YAML file"
Utility = Annotated[str, typer.Option(envvar="CITYGATE_UTILITY", help=_WHICH)]
AnyUtility = Annotated[str | None, typer.Option("--utility", envvar="CITYGATE_UTILITY", help=_WHICH)]
Store = Annotated[Path | None, typer.Option("--data-dir", envvar="CITYGATE_DATA_DIR", help="An embedded store")]
Proposed = Annotated[
    list[Path] | None, typer.Option("--tariff", exists=True, dir_okay=False, help="A proposed version's YAML file")
]
_DIFFERENCES = ["what", "old", "new", "change"]


def read_files(paths: Sequence[Path]) -> dict[str, str]:
    from citygate_tariff.folder import read_text

    return {str(path)[-200:]: read_text(path) for path in paths}


@contextmanager
def _loaded(utility: str, store: Path | None, url: str | None, api_key: str | None) -> Iterator[Api]:
    with options.connect(store or options.DEFAULT_DATA_DIR, url, api_key) as api:
        yield api.of(utility)


def _book(utility: str, store: Path | None, url: str | None, api_key: str | None) -> tuple["RateBook", date | None]:
    """The rate book, and the business date if it comes from a running utility."""
    from citygate_tariff import RateBook, load_utility

    if not (store or url):
        if options.DEFAULT_DATA_DIR.is_dir():
            hint = f"add --data-dir {options.DEFAULT_DATA_DIR} for the loaded utility"
            print(f"citygate: reading the utility's files, not the store; {hint}", file=sys.stderr)
        return load_utility(utility).rate_book, None
    with _loaded(utility, store, url, api_key) as api:
        return RateBook.model_validate(api.get("/rate-book")), api.business_date()


def _versions(names: Sequence[str], utility: str | None, *where: Any) -> list["Version"]:
    from citygate_tariff import parse_versions
    from citygate_tariff.sheet import find_version

    files = [name for name in names if name.lower().endswith((".yaml", ".yml"))]
    found = {name: parse_versions(read_files([Path(name)]))[0] for name in files}
    if titles := [name for name in names if name not in found]:
        if not utility:
            raise Refusal(f"give --utility to say whose {titles[0]} is meant")
        book, today = _book(utility, *where)
        found |= {title: find_version(book, title, today) for title in titles}
    return [found[name] for name in names]


@tariff.command()
def check(
    targets: Annotated[
        list[str] | None, typer.Argument(metavar="[PATH]...", help="A utility's folder or name, or versions' files")
    ] = None,
    utility: AnyUtility = None,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
) -> None:
    """List errors with their file, line and cause, and the assumed figures. With --utility, files join its tariffs."""
    from citygate_tariff import check_utility, check_versions, utility_files

    if not (targets := targets or ([utility] if utility else [])):
        raise Refusal("name a utility's folder, a bundled utility, or the YAML files of versions")
    paths = [Path(target) for target in targets]
    if len(paths) == 1 and not paths[0].is_file() and paths[0].suffix not in (".yaml", ".yml"):
        found = check_utility(utility_files(targets[0]))
    elif utility and (store or url):
        with _loaded(utility, store, url, api_key) as api:
            return _report(api.post("/tariff-checks", {"files": read_files(paths)}), as_json)
    else:
        found = check_versions(read_files(paths), _book(utility, None, None, None)[0] if utility else None)
    findings = {name: [vars(each) for each in getattr(found, name)] for name in ("errors", "assumed")}
    versions = [{"title": version.title} for version in found.versions]
    return _report({"ok": not found.errors, **findings, "versions": versions}, as_json)


def located(findings: Sequence[Mapping[str, Any]]) -> list[str]:
    return [f"{each['file']}:{each['line']}: {each['cause']}" for each in findings]


def _report(found: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
    elif found["ok"]:
        say(
            "\n  ".join(["Assumed figures:", *located(found["assumed"])]) if found["assumed"] else "Nothing is assumed."
        )
        _print_changes([version for version in found["versions"] if "differences" in version])
        say(f"No errors in {', '.join(version['title'] for version in found['versions']) or 'the folder'}.")
    if not found["ok"]:
        raise Refusal("the tariff is not valid", located(found["errors"]))


def _print_changes(versions: Sequence[Mapping[str, Any]]) -> None:
    for version in versions:
        if version["replaces"]:
            title = f"{version['title']} against {version['replaces']}"
            print_table(version["differences"], _DIFFERENCES, title, "No difference.")
    tell_effects(versions)


def tell_effects(versions: Sequence[Mapping[str, Any]]) -> None:
    """What checked versions leave for someone to do."""
    for version in versions:
        if count := version["billed_already"]:
            say(f"{count} live bills reach into {version['title']}. They change only by `citygate rebill run`.")
        if version["unready"]:
            heading = f"{version['title']} cannot bill some accounts until `citygate accounts terms` changes theirs:"
            say("\n  ".join([heading, *version["unready"]]))


@tariff.command("list")
def list_versions(
    utility: Utility,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
) -> None:
    """Every version of every schedule."""
    columns = ["schedule", "name", "effective", "revision"]
    if store or url:
        with _loaded(utility, store, url, api_key) as api:
            show_all(api.items("/tariff-versions"), [*columns, "status"], as_json)
    else:
        versions = _book(utility, None, None, None)[0].versions
        show_all([version.model_dump(include=set(columns)) for version in versions], columns, as_json)


@tariff.command("show")
def show_version(
    version: Annotated[str, typer.Argument(help=_VERSION)],
    utility: AnyUtility = None,
    as_yaml: Annotated[bool, typer.Option("--yaml", help="As a file to edit into the next version")] = False,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
) -> None:
    """One version's figures and where each comes from."""
    from citygate_tariff.sheet import sheet_of

    sheet = sheet_of(_versions([version], utility, store, url, api_key)[0])
    if as_yaml:
        sys.stdout.write(sheet.yaml)
    elif as_json:
        print_json(sheet)
    else:
        columns = ["line", "item", "season", "block", "figure", "per", "source"]
        print_table(map(vars, sheet.rows), columns, f"{sheet.title}: {sheet.name}")
        seasons = [
            f"The {name} season begins on {first}"
            for name, first in sheet.seasons.items()
            if sheet.seasons.keys() - {name}
        ]
        terms = [
            f"Term {name}: {term.label} ({', '.join(term.choices) or term.kind})" for name, term in sheet.terms.items()
        ]
        for remark in (*seasons, *sheet.rules, *terms, *sheet.assumed):
            say(remark)


@tariff.command()
def diff(
    old: Annotated[str, typer.Argument(help=_VERSION)],
    new: Annotated[str, typer.Argument(help=_VERSION)],
    utility: AnyUtility = None,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
) -> None:
    """The figures that differ between two versions."""
    from citygate_tariff.sheet import differences

    found = differences(*_versions([old, new], utility, store, url, api_key))
    show_all(map(vars, found), _DIFFERENCES, as_json, "No difference.")


@tariff.command()
def schema() -> None:
    """Print the JSON Schema of a version's file, for an editor."""
    from citygate_tariff.sheet import json_schema

    print_json(json_schema())


@tariff.command()
@options.for_utility
def add(
    api: Api,
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, metavar="FILE...")],
    as_json: options.AsJson = False,
) -> None:
    """Put versions in force, each on its effective date."""
    added = api.post("/tariff-versions", {"files": read_files(files)})["items"]
    if as_json:
        print_json(added)
    else:
        _print_changes(added)
        say(f"Added {', '.join(version['title'] for version in added)}.")


@tariff.command()
@options.for_utility
def withdraw(
    api: Api, version: Annotated[str, typer.Argument(help="SCHEDULE@DATE")], as_json: options.AsJson = False
) -> None:
    """Take back a version that has priced no bill."""
    show(api.delete("/tariff-versions", version=version.replace("@", " ")), as_json)
