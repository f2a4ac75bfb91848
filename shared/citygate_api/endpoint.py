"""How a route is declared: as a function with no body, whose signature is the contract.

A parameter that the path names is sent there. A model or a list of models is the JSON body, and an `Upload` is the
body itself. Any other parameter is in the query. The return type is the answer.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, Literal, ParamSpec, Self, TypedDict, TypeVar, Unpack, get_args
from urllib.parse import quote

from pydantic import BaseModel, TypeAdapter

from citygate_api.files import Upload
from citygate_api.roles import Role
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import QueryGroup, Record

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")
Place = Literal["path", "query", "group", "body", "upload"]

API = "/api/v1"
IN_UTILITY = "/utilities/{utility}"
MAX_LIMIT = 5000


class Page(Record, Generic[T]):
    """One page of a list. `next` is the cursor of the following page, or None on the last."""

    items: list[T]
    next: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Endpoint(Generic[P, R]):
    """A declared route. Calling it sends nothing: it gives the `Request` that a client sends."""

    service: str
    tag: str
    method: str
    path: str
    roles: frozenset[Role]  # none for a webhook, whose sender signs its body
    declaration: Callable[..., Any]
    _: KW_ONLY
    status: int = 200
    media: Sequence[str] = ()  # the types of file that it can answer with
    max_bytes: int = 0  # of a webhook's body
    shown_once: bool = False  # its answer holds a secret, which a repeated request would not get again
    operation_id: str = ""  # in OpenAPI, if not its name
    fixed: Mapping[str, str] = field(default_factory=dict)  # parameters whose values are written into its path

    def __post_init__(self) -> None:
        """Have `help()` describe the route, and not this class."""
        about = f"{self.method} {self.path}\n\n{self.name}{self.signature}\n\n{inspect.getdoc(self.declaration) or ''}"
        vars(self).update(__name__=self.name, __doc__=about)

    def __repr__(self) -> str:
        return f"<{self.name}: {self.method} {self.path}>"

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> "Request[R]":
        return Request(self, self.signature.bind(*args, **kwargs).arguments)

    @property
    def name(self) -> str:
        """Also the action that the audit trail records."""
        return self.declaration.__name__

    @cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.declaration)

    @cached_property
    def places(self) -> dict[str, Place]:
        """Where each parameter is sent."""
        return {
            name: "path" if f"{{{name}}}" in self.path else _place_of(parameter.annotation)
            for name, parameter in self.signature.parameters.items()
        }

    @cached_property
    def answer(self) -> TypeAdapter[R]:
        return TypeAdapter(self.signature.return_annotation)


class Listing(Endpoint[P, Page[T]], Generic[P, T]):
    """A route that answers a page at a time. It also takes `cursor` and `limit`."""


@dataclass(frozen=True)
class Request(Generic[R]):
    """A route with its arguments. `R` is the type of its answer."""

    endpoint: Endpoint[Any, R]
    arguments: Mapping[str, Any]
    paging: Mapping[str, Any] = field(default_factory=dict)

    def page(self, limit: int | None = None, cursor: str | None = None) -> Self:
        """The same list: `limit` items of it, after the `next` of the page before."""
        return replace(self, paging={"limit": limit, "cursor": cursor}) if isinstance(self.endpoint, Listing) else self

    @property
    def service(self) -> str:
        return self.endpoint.service or self.arguments["service"]

    def path(self, utility: str) -> str:
        values = self.sent_as("path")
        if "{utility}" in self.endpoint.path:
            if not utility:
                raise NotFound(f"{self.endpoint.name} needs a utility, and none was named", code="utility_not_loaded")
            values["utility"] = utility
        return self.endpoint.path.format(**{name: segment(value) for name, value in values.items()})

    def query(self) -> dict[str, Any]:
        given = {**self.sent_as("query"), **self.paging}
        for group in self.sent_as("group").values():
            given.update(_flattened(group))
        for upload in self.sent_as("upload").values():
            given["filename"] = upload.name or getattr(upload.content, "name", None)
        return {name: value for name, value in given.items() if value is not None}

    def sent_as(self, place: Place) -> dict[str, Any]:
        places = self.endpoint.places
        return {name: value for name, value in self.arguments.items() if places[name] == place and value is not None}


class _Options(TypedDict, total=False):
    status: int
    media: Sequence[str]
    max_bytes: int
    shown_once: bool
    operation_id: str


@dataclass(frozen=True)
class Routes:
    """Declares one service's routes under a tag. A customer passes only on a path whose `{account}` is theirs."""

    service: str
    tag: str
    prefix: str = IN_UTILITY

    def __call__(
        self, method: str, path: str, roles: frozenset[Role], **options: Unpack[_Options]
    ) -> Callable[[Callable[P, R]], Endpoint[P, R]]:
        full = API + self.prefix + path
        return lambda declaration: Endpoint(self.service, self.tag, method, full, roles, declaration, **options)

    def paged(
        self, path: str, roles: frozenset[Role], **options: Unpack[_Options]
    ) -> Callable[[Callable[P, Page[T]]], Listing[P, T]]:
        """Declare a GET that answers a page at a time."""
        full = API + self.prefix + path
        return lambda declaration: Listing(self.service, self.tag, "GET", full, roles, declaration, **options)


def segment(text: object) -> str:
    """A user's text as one segment of a path."""
    if not str(text).strip(".") or "/" in str(text):
        raise NotFound(f"{str(text)!r} is not a valid name or number")
    return quote(str(text), safe="")


def types_in(annotation: Any) -> Iterator[type]:
    """Every class that an annotation names, at any depth."""
    if isinstance(annotation, type):
        yield annotation
    for argument in get_args(annotation):
        yield from types_in(argument)


def _place_of(annotation: Any) -> Place:
    places: dict[type, Place] = {Upload: "upload", QueryGroup: "group", BaseModel: "body"}
    return next((places[base] for kind in types_in(annotation) for base in places if issubclass(kind, base)), "query")


def _flattened(group: QueryGroup) -> Iterator[tuple[str, Any]]:
    for name, value in group:
        yield from _flattened(value) if isinstance(value, QueryGroup) else [(name, value)]
