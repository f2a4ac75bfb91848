"""How a service describes itself to the runtime."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, Generic, TypeVar

from sqlalchemy import MetaData

from citygate_runtime.http.routes import Router
from citygate_runtime.node import Node
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import Message
from citygate_schemas.tallies import Tally

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class Handler(Generic[M]):
    """A function that takes a batch of one utility's messages, with at most one of each key.

    `per_key`: it touches only the rows of its messages' keys, so replicas may work on one utility side by side.
    `commutes`: any order or repetition gives the same result, so it gets the whole batch and no inbox record.
    """

    message: type[M]
    handle: Callable[[Tx, list[M]], object]
    per_key: bool = False
    commutes: bool = False


@dataclass(frozen=True)
class Worker:
    """Work that leaves the store, such as a call to a processor. It opens its own transactions.

    `run(node, utility)` is called, under a lease, while `due` says that there is work. So `due` must leave out what
    waits for a retry. A lease can lapse: the work must be safe to run twice.
    """

    name: str
    due: Callable[[Tx], object]
    run: Callable[[Node, str], object]


@dataclass(frozen=True)
class Service:
    """The list of a service's parts.

    `tallies` are held against other services' by the audit; each of `checks` yields what it finds wrong.
    `upkeep` runs about hourly for each utility, for retention. `publishes` names its outgoing messages.
    """

    name: str
    metadata: MetaData
    migrations: Path
    routers: Sequence[Router] = ()
    handlers: Sequence[Handler[Any]] = ()
    publishes: Sequence[type[Message]] = ()
    workers: Sequence[Worker] = ()
    upkeep: Sequence[Callable[[Tx], object]] = ()
    tallies: Mapping[Tally, Callable[[Tx], Mapping[str, Decimal]]] = field(default_factory=dict)
    checks: Mapping[str, Callable[[Tx], Iterable[str]]] = field(default_factory=dict)
    follows_utilities: bool = True
    keeps_accounts: bool = False
    keeps_rate_book: bool = False
