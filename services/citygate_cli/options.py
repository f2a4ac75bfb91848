"""Options that many commands share, and the decorator that connects a command to a deployment."""

import getpass
import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, ParamSpec, TypedDict, TypeVar, get_args

import typer
from pydantic import BaseModel

import citygate_api
from citygate_api import Client, accounts
from citygate_schemas import table_options
from citygate_schemas.errors import Refusal

P = ParamSpec("P")
M = TypeVar("M", bound=BaseModel)

DEFAULT_DATA_DIR = Path("citygate-data")
UTILITY_VARIABLE = "CITYGATE_UTILITY"


class CommandGroup(typer.Typer):
    """A group of commands, such as `citygate payments`, which adds itself to its module's `commands`."""

    def __init__(self, commands: typer.Typer, name: str, help: str) -> None:
        super().__init__(name=name, help=help, no_args_is_help=True)
        commands.add_typer(self)

    def for_utility(self, name: str | None = None) -> Callable[[Callable[..., None]], Callable[..., None]]:
        """Add a command that acts in one utility: `command` and `options.for_utility` in one."""
        return lambda command: self.command(name)(for_utility(command))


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


def as_given(model: Callable[P, M]) -> Callable[P, M]:
    """A request body's constructor that leaves out the options which were not given, and so are None."""

    def build(*args: P.args, **fields: P.kwargs) -> M:
        for name in [name for name, value in fields.items() if value is None]:
            del fields[name]
        return model(*args, **fields)

    return build


AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else")]
DataDir = Annotated[Path, typer.Option(envvar="CITYGATE_DATA_DIR", file_okay=False, help="The embedded store")]
Url = Annotated[str | None, typer.Option(envvar="CITYGATE_URL", help="A running deployment, in place of --data-dir")]
ApiKey = Annotated[str | None, typer.Option(envvar="CITYGATE_API_KEY", help="For --url")]
Utility = Annotated[str, typer.Option(envvar=UTILITY_VARIABLE, help="The utility's id")]
AnyUtility = Annotated[str | None, typer.Option("--utility", envvar=UTILITY_VARIABLE, help="Only this utility")]
UtilityFiles = Annotated[str, typer.Option(envvar=UTILITY_VARIABLE, help="A bundled utility, or a folder")]
Terms = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A term, such as bsf_category=1")]
File = Annotated[Path, typer.Argument(exists=True, dir_okay=False, metavar="FILE")]
DateOrder = Annotated[table_options.DateOrder | None, typer.Option(help="How to read a date such as 01/02/2024")]
DecimalMark = Annotated[table_options.DecimalMark | None, typer.Option(help="The file's decimal mark")]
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
def connect(data_dir: Path, url: str | None = None, api_key: str | None = None, **how: bool) -> Iterator[Client]:
    """A client of `url`, or of an embedded store, which finishes what the command set in motion before it closes."""
    if url:
        if not api_key:
            raise Refusal("--url needs --api-key, or CITYGATE_API_KEY")
        if not url.startswith(("http://", "https://")):
            raise Refusal(f"--url must begin with http:// or https://, not {url!r}")
        with citygate_api.connect(url, api_key) as api:
            yield api
        return
    from citygate_cli.launcher.embedded import open_embedded
    from citygate_runtime.settings import Settings

    with open_embedded(Settings(mode="embedded", data_dir=data_dir), **how) as embedded:
        api = embedded.operator(f"{_user()} (command line)")
        api.settle()
        yield api
        api.settle()


@contextmanager
def scratch() -> Iterator[Client]:
    """The services on a store that is thrown away."""
    from tempfile import TemporaryDirectory

    with ExitStack() as exits:
        folder = exits.enter_context(TemporaryDirectory(prefix="citygate-"))
        yield exits.enter_context(connect(Path(folder), create=True, durable=False))


@contextmanager
def scratch_utility(
    files: dict[str, str], business_date: date | None = None, name: str = "scratch"
) -> Iterator[Client]:
    """A utility that is loaded from its files into a store that is thrown away."""
    with scratch() as root:
        api = root.of(name)
        api.call(accounts.load_utility(accounts.LoadUtility(files=files, business_date=business_date)))
        api.settle()
        yield api


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Passes a `Client` as the first argument, and adds --data-dir, --url and --api-key."""
    return _connecting(command, scoped=False)


def for_utility(command: Callable[..., None]) -> Callable[..., None]:
    """As `connected`, with a required --utility that the `Client` is scoped to."""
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
