"""Options that many commands share, and the decorator that connects a command to a deployment."""

import getpass
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict, get_args

import typer

from citygate_console.client import Api, remote_api
from citygate_schemas.errors import Refusal

DEFAULT_DATA_DIR = Path("citygate-data")


def parse_day(text: str | date) -> date:
    try:
        return date.fromisoformat(str(text).strip())
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date; write it as YYYY-MM-DD") from None


def parse_number(text: str | Decimal) -> Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite():
        raise typer.BadParameter(f"{text!r} is not a number; write it as 1234.5")
    if abs(number.adjusted()) > 12:
        raise typer.BadParameter(f"{text!r} is out of range")
    return number


def day_option(*flags: str, help: str = "") -> Any:
    return typer.Option(*flags, parser=parse_day, metavar="DATE", help=help)


def number_option(*flags: str, help: str = "") -> Any:
    return typer.Option(*flags, parser=parse_number, metavar="NUMBER", help=help)


def parse_terms(pairs: Sequence[str] | None) -> dict[str, str]:
    terms = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise Refusal(f"--set takes KEY=VALUE, not {pair!r}")
        terms[name.strip()] = value.strip()
    return terms


def given(**fields: Any) -> dict[str, Any]:
    """A request body of the options that were given."""
    return {name: value for name, value in fields.items() if value is not None}


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else")]
DataDir = Annotated[Path, typer.Option(envvar="CITYGATE_DATA_DIR", file_okay=False, help="The embedded store")]
Url = Annotated[str | None, typer.Option(envvar="CITYGATE_URL", help="A running deployment, in place of --data-dir")]
ApiKey = Annotated[str | None, typer.Option(envvar="CITYGATE_API_KEY", help="For --url")]
Utility = Annotated[str, typer.Option(envvar="CITYGATE_UTILITY", help="The utility's id")]
AnyUtility = Annotated[str | None, typer.Option("--utility", help="Only this utility")]
Terms = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A term, such as bsf_category=1")]
File = Annotated[Path, typer.Argument(exists=True, dir_okay=False, metavar="FILE")]
DateOrder = Annotated[Literal["mdy", "dmy"] | None, typer.Option(help="How to read a date such as 01/02/2024")]
DecimalMark = Annotated[Literal["point", "comma"] | None, typer.Option(help="The file's decimal mark")]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, if it is not found by itself")]


class TableFormat(TypedDict):
    """The options that settle an ambiguous table, as the routes name them."""

    date_order: DateOrder
    decimal: DecimalMark
    encoding: Encoding


def unpacked(command: Callable[..., None]) -> Callable[..., None]:
    """Turns the command's `**group: Unpack[Group]` into an option for each key. One that is left out is None."""
    *own, group = inspect.signature(command).parameters.values()
    (keys,) = get_args(group.annotation)
    shared = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in keys.__annotations__.items()
    )
    return _taking(command, [*own, *shared])


@contextmanager
def connect(data_dir: Path, url: str | None = None, api_key: str | None = None, **how: bool) -> Iterator[Api]:
    """An embedded store finishes what the command set in motion before it closes."""
    if url:
        if not api_key:
            raise Refusal("--url needs --api-key, or CITYGATE_API_KEY")
        if not url.startswith(("http://", "https://")):
            raise Refusal(f"--url must begin with http:// or https://, not {url!r}")
        yield remote_api(url, api_key)
        return
    from citygate_cli.launcher.embedded import open_embedded
    from citygate_runtime.settings import Settings

    with open_embedded(Settings(mode="embedded", data_dir=data_dir), **how) as embedded:
        api = embedded.operator(f"{_user()} (command line)")
        api.settle()
        yield api
        api.settle()


@contextmanager
def scratch() -> Iterator[Api]:
    """The services on a store that is thrown away."""
    from tempfile import TemporaryDirectory

    with ExitStack() as exits:
        folder = exits.enter_context(TemporaryDirectory(prefix="citygate-"))
        yield exits.enter_context(connect(Path(folder), create=True, durable=False))


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Passes an `Api` as the first argument, and adds --data-dir, --url and --api-key."""
    return _connecting(command, scoped=False)


def for_utility(command: Callable[..., None]) -> Callable[..., None]:
    """As `connected`, with a required --utility that the `Api` is scoped to."""
    return _connecting(command, scoped=True)


def _connecting(command: Callable[..., None], *, scoped: bool) -> Callable[..., None]:
    @wraps(command)
    def run(data_dir: Path, url: str | None, api_key: str | None, **arguments: Any) -> None:
        with connect(data_dir, url, api_key) as api:
            command(api.of(arguments.pop("utility")) if scoped else api, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *(p.replace(kind=keyword) for p in list(inspect.signature(command).parameters.values())[1:]),
        *([inspect.Parameter("utility", keyword, annotation=Utility)] if scoped else []),
        inspect.Parameter("data_dir", keyword, default=DEFAULT_DATA_DIR, annotation=DataDir),
        inspect.Parameter("url", keyword, default=None, annotation=Url),
        inspect.Parameter("api_key", keyword, default=None, annotation=ApiKey),
    ]
    return _taking(run, parameters)


def _taking(command: Callable[..., None], parameters: Sequence[inspect.Parameter]) -> Callable[..., None]:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "operator"
