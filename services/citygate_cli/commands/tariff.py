"""`citygate tariff`. Reading and checking need no store; `add` and `withdraw` change a running utility."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from citygate_api import Client, rating
from citygate_cli import options
from citygate_cli.output import print_json, print_table, say, show, show_all, show_cells
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Record
from citygate_tariff import (
    RateBook,
    Version,
    check_utility,
    check_versions,
    load_utility,
    parse_versions,
    utility_files,
)
from citygate_tariff.documents import Finding
from citygate_tariff.folder import read_text
from citygate_tariff.sheet import Difference, differences, find_version, json_schema, sheet_of

commands = typer.Typer()
tariff = options.CommandGroup(commands, "tariff", "Check, show and compare tariffs, and put them in force.")

_WHICH = "A bundled utility or a folder; with --data-dir or --url, a loaded utility's id"
_VERSION = "SCHEDULE, SCHEDULE@DATE, or a YAML file"
Utility = Annotated[str, typer.Option(envvar=options.UTILITY_VARIABLE, help=_WHICH)]
AnyUtility = Annotated[str | None, typer.Option("--utility", envvar=options.UTILITY_VARIABLE, help=_WHICH)]
Store = Annotated[Path | None, typer.Option("--data-dir", envvar="CITYGATE_DATA_DIR", help="An embedded store")]
Proposed = Annotated[
    list[Path] | None, typer.Option("--tariff", exists=True, dir_okay=False, help="A proposed version's YAML file")
]


class _Titled(Record):
    title: str


class _FilesCheck(Record):
    """A check that is made with no store, which cannot say what its versions would change."""

    ok: bool
    errors: list[Finding]
    assumed: list[Finding]
    versions: list[_Titled]


def _difference_columns(each: Difference) -> tuple[object, ...]:
    return each.what, each.old, each.new, each.change


def read_files(paths: Sequence[Path]) -> dict[str, str]:
    return {str(path)[-200:]: read_text(path) for path in paths}


@contextmanager
def _loaded(utility: str, store: Path | None, url: str | None, api_key: str | None) -> Iterator[Client]:
    with options.connect(store or options.DEFAULT_DATA_DIR, url, api_key) as api:
        yield api.of(utility)


def _book(utility: str, store: Path | None, url: str | None, api_key: str | None) -> tuple[RateBook, date | None]:
    """The rate book, and the business date if it comes from a running utility."""
    if not (store or url):
        if options.DEFAULT_DATA_DIR.is_dir():
            hint = f"add --data-dir {options.DEFAULT_DATA_DIR} for the loaded utility"
            print(f"citygate: reading the utility's files, not the store; {hint}", file=sys.stderr)
        return load_utility(utility).rate_book, None
    with _loaded(utility, store, url, api_key) as api:
        return RateBook.model_validate(api.call(rating.get_rate_book())), api.business_date()


def _versions(names: Sequence[str], utility: str | None, *where: Any) -> list[Version]:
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
    if not (targets := targets or ([utility] if utility else [])):
        raise Refusal("name a utility's folder, a bundled utility, or the YAML files of versions")
    paths = [Path(target) for target in targets]
    if len(paths) == 1 and not paths[0].is_file() and paths[0].suffix not in (".yaml", ".yml"):
        found = check_utility(utility_files(targets[0]))
    elif utility and (store or url):
        with _loaded(utility, store, url, api_key) as api:
            return _report(api.call(rating.check_tariff_versions(rating.TariffFiles(files=read_files(paths)))), as_json)
    else:
        found = check_versions(read_files(paths), _book(utility, None, None, None)[0] if utility else None)
    checked = _FilesCheck(ok=not found.errors, errors=found.errors, assumed=found.assumed, versions=found.versions)
    return _report(checked, as_json)


def _report(found: rating.TariffCheck | _FilesCheck, as_json: bool) -> None:
    if as_json:
        print_json(found)
    elif found.ok:
        say("\n  ".join(["Assumed figures:", *map(str, found.assumed)]) if found.assumed else "Nothing is assumed.")
        if isinstance(found, rating.TariffCheck):
            _print_changes(found.versions)
        say(f"No errors in {', '.join(version.title for version in found.versions) or 'the folder'}.")
    if not found.ok:
        raise Refusal("the tariff is not valid", [str(error) for error in found.errors])


def _print_changes(versions: Sequence[rating.CheckedVersion]) -> None:
    for version in versions:
        if version.replaces:
            title = f"{version.title} against {version.replaces}"
            print_table(version.differences, _difference_columns, title, "No difference.")
    tell_effects(versions)


def tell_effects(versions: Sequence[rating.CheckedVersion]) -> None:
    """Say what checked versions leave for someone to do."""
    for version in versions:
        if count := version.billed_already:
            say(f"{count} live bills reach into {version.title}. They change only by `citygate rebill run`.")
        if version.unready:
            heading = f"{version.title} cannot bill some accounts until `citygate accounts terms` changes theirs:"
            say("\n  ".join([heading, *version.unready]))


@tariff.command("list")
def list_versions(
    utility: Utility,
    store: Store = None,
    url: options.Url = None,
    api_key: options.ApiKey = None,
    as_json: options.AsJson = False,
) -> None:
    """Every version of every schedule."""
    if store or url:
        with _loaded(utility, store, url, api_key) as api:
            loaded = api.items(rating.list_tariff_versions())
            show_all(loaded, lambda v: (v.schedule, v.name, v.effective, v.revision, v.status), as_json)
    else:
        rows = [(v.schedule, v.name, v.effective, v.revision) for v in _book(utility, None, None, None)[0].versions]
        show_cells(["schedule", "name", "effective", "revision"], rows, as_json)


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
    sheet = sheet_of(_versions([version], utility, store, url, api_key)[0])
    if as_yaml:
        sys.stdout.write(sheet.yaml)
    elif as_json:
        print_json(sheet)
    else:
        title = f"{sheet.title}: {sheet.name}"
        print_table(sheet.rows, lambda r: (r.line, r.item, r.season, r.block, r.figure, r.per, r.source), title)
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
    found = differences(*_versions([old, new], utility, store, url, api_key))
    show_all(found, _difference_columns, as_json, "No difference.")


@tariff.command()
def schema() -> None:
    """Print the JSON Schema of a version's file, for an editor."""
    print_json(json_schema())


@tariff.for_utility()
def add(
    api: Client,
    files: Annotated[list[Path], typer.Argument(exists=True, dir_okay=False, metavar="FILE...")],
    as_json: options.AsJson = False,
) -> None:
    """Put versions in force, each on its effective date."""
    added = api.call(rating.add_tariff_versions(rating.TariffFiles(files=read_files(files)))).items
    if as_json:
        print_json(added)
    else:
        _print_changes(added)
        say(f"Added {', '.join(version.title for version in added)}.")


@tariff.for_utility()
def withdraw(
    api: Client, version: Annotated[str, typer.Argument(help="SCHEDULE@DATE")], as_json: options.AsJson = False
) -> None:
    """Take back a version that has priced no bill."""
    show(api.call(rating.withdraw_tariff_version(version.replace("@", " "))), as_json)
