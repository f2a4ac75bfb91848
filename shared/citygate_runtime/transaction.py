"""A transaction for one utility: its SQL, its outgoing messages, and what the service knows of the utility."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from hashlib import sha256
from typing import Any, TypeVar, cast

import sqlalchemy as sa

from citygate_runtime import store
from citygate_runtime.database import Database, is_outage
from citygate_runtime.metrics import count_published
from citygate_runtime.outbox import PARCEL_BYTES, PARCEL_MESSAGES, Envelope, parcel_of
from citygate_runtime.settings import Settings
from citygate_runtime.sql import THIS_UTILITY, Sql
from citygate_schemas.errors import Missing, NotFound, Refusal, TooLarge
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.base import Message
from citygate_schemas.rules import UtilityRules
from citygate_tariff import RateBook

T = TypeVar("T")

MAX_MESSAGE_BYTES = 4 * 2**20

_documents = store.known_documents
_DOCUMENT = sa.select(_documents).where(_documents.c.utility == THIS_UTILITY, _documents.c.name == sa.bindparam("name"))


class Tx(Sql):
    def __init__(self, connection: sa.Connection, utility: str, database: Database, settings: Settings) -> None:
        super().__init__(connection, utility)
        self.settings = settings
        self.actor = "system"
        self.correlation = ""
        self.has_published = False
        self._outgoing: list[tuple[Message, bytes]] = []
        self._outgoing_bytes = 0
        self._parcel_messages = min(PARCEL_MESSAGES, settings.batch_size)
        self.held: dict[int, Refusal] = {}
        self.released = False
        self._database = database
        self._known: dict[str, Any] = {}
        self._after_commit: list[Callable[[], object]] = []

    def publish(self, message: Message) -> None:
        """Send a message if, and only if, this transaction commits."""
        if self.correlation and not message.correlation:
            message = message.model_copy(update={"correlation": self.correlation})
        body = message.__pydantic_serializer__.to_json(message)
        if len(body) > MAX_MESSAGE_BYTES:
            raise TooLarge(f"a message for {message.topic} is over the limit of {MAX_MESSAGE_BYTES >> 20} MiB")
        self._outgoing.append((message, body))
        self._outgoing_bytes += len(body)
        if len(self._outgoing) >= self._parcel_messages or self._outgoing_bytes >= PARCEL_BYTES:
            self.flush()

    def flush(self) -> None:
        """Write the messages published so far to the outbox."""
        if self._outgoing:
            self.insert(store.outbox, [parcel_of([Envelope(m.topic, m.key, body) for m, body in self._outgoing])])
            self.after_commit(count_published(self.utility, (message for message, _ in self._outgoing)))
            self.has_published, self._outgoing, self._outgoing_bytes = True, [], 0

    def hold(self, message: Message, refusal: Refusal) -> None:
        """Park one message of a batch. The handler is then undone, and run again on the others."""
        self.held[id(message)] = refusal

    def provide(self, *facts: str) -> None:
        """Resume the messages that were refused with `Missing` for these facts."""
        waiting = self.fetch(store.parked.c.needs, facts, store.parked.c.state == "waiting", only=["seq"])
        self.update(store.parked, [{"seq": row.seq, "state": "ready"} for row in waiting])
        self.released |= bool(waiting)

    def after_commit(self, action: Callable[[], object]) -> None:
        """Run an action once the transaction commits, such as a counter that must not count work rolled back."""
        self._after_commit.append(action)

    @contextmanager
    def savepoint(self, *, keep: bool = True) -> Iterator[None]:
        """Undo the block's writes and messages on an error, or for a dry run. The rest of the transaction stands."""
        self.flush()
        actions = len(self._after_commit)

        def undo() -> None:
            self.cursor.execute("ROLLBACK TO SAVEPOINT attempt")
            self.cursor.execute("RELEASE SAVEPOINT attempt")
            del self._outgoing[:], self._after_commit[actions:]
            self._known.clear()

        self.cursor.execute("SAVEPOINT attempt")
        try:
            yield
        except Exception as error:
            if not is_outage(error):
                undo()
            raise
        if keep:
            self.cursor.execute("RELEASE SAVEPOINT attempt")
        else:
            undo()

    def committed(self) -> None:
        for action in self._after_commit:
            action()

    @property
    def is_loaded(self) -> bool:
        """Whether this service has heard of the utility."""
        if self._known.get("today") is None:
            day = self.value("SELECT business_date FROM known_utilities WHERE utility = ?")
            self._known["today"] = date.fromisoformat(day) if isinstance(day, str) else day
        return self._known["today"] is not None

    @property
    def today(self) -> date:
        """The open business day. While a DayClosed is handled, this is already the day after it."""
        if not self.is_loaded:
            raise Missing("utility", f"utility {self.utility!r} is not loaded")
        return cast(date, self._known["today"])

    def open_day(self, day: date) -> None:
        self.upsert(store.known_utilities, [{"business_date": day}])
        self._known["today"] = day

    @property
    def rules(self) -> UtilityRules:
        return self.document("utility", UtilityRules.model_validate_json)

    @property
    def rate_book(self) -> RateBook:
        """The tariffs in force, in a service that keeps them."""
        return self.document("rates", RateBook.model_validate_json)

    def document(self, name: str, parse: Callable[[str], T]) -> T:
        """A stored document, parsed once per change."""
        if name not in self._known:
            digest = self.value("SELECT digest FROM known_documents WHERE utility = ? AND name = ?", name)
            if digest is None:
                raise Missing(name, f"the {name} document of {self.utility!r} has not arrived yet")
            cached = self._database.documents.get((self.utility, name))
            if cached is None or cached[0] != digest:
                row = self.execute(_DOCUMENT, name=name).one()
                cached = self._database.documents[self.utility, name] = (row.digest, parse(row.body))
            self._known[name] = cached[1]
        return cast(T, self._known[name])

    def document_revision(self, name: str) -> int:
        return self.scalar(_DOCUMENT.with_only_columns(_documents.c.revision), name=name) or 0

    def keep_document(self, name: str, revision: int, body: str) -> None:
        digest = sha256(body.encode()).hexdigest()
        self.upsert(_documents, [{"name": name, "revision": revision, "digest": digest, "body": body}])
        self._known.pop(name, None)
        self.provide(name)

    def accounts(self, accounts: Iterable[str]) -> dict[str, Account]:
        """Those of the accounts that exist, in a service that keeps them."""
        rows = self.fetch(store.known_accounts.c.account, accounts, only=["state"])
        return {row.state.account: row.state for row in rows}

    def accounts_at(self, premises: Iterable[str]) -> list[Account]:
        """Every account that has had service at these premises, oldest first."""
        rows = self.fetch(store.known_accounts.c.premises, premises, only=["state"])
        return sorted((row.state for row in rows), key=lambda account: (account.start, account.account))

    def account(self, account: str) -> Account:
        if found := self.accounts([account]).get(account):
            return found
        raise NotFound(f"{self.utility} has no account {account!r}", code="account_not_found")
