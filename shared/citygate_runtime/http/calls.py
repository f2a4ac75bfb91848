"""One authorized request: its transactions, its Idempotency-Key and its line in the audit trail."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from hashlib import sha256
from hmac import HMAC
from typing import Any, TypeVar

from pydantic import SecretStr
from pydantic_core import to_json

from citygate_api.files import Upload
from citygate_runtime import store
from citygate_runtime.auth import Principal
from citygate_runtime.logs import log
from citygate_runtime.node import Node
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import KeyReused, NotFound
from citygate_schemas.messages.base import new_id

T = TypeVar("T")

_MAX_DETAIL = 2000


class Replay(Exception):
    """The write was already made under this Idempotency-Key. `answer` is the JSON it gave."""

    def __init__(self, answer: str) -> None:
        self.answer = answer


@dataclass
class Call:
    """What a route's function takes in place of a `Tx`, when it needs the caller or opens its own transactions."""

    node: Node
    principal: Principal
    utility: str
    action: str
    path: str
    correlation: str
    idempotency_key: str | None = None
    needs_utility: bool = True
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @contextmanager
    def read(self) -> Iterator[Tx]:
        with self.node.read(self.utility) as tx:
            yield self._prepared(tx)

    def write(self, change: Callable[[Tx], T], keys: Collection[str] | None = None) -> T:
        """Make the request's change, once. The key, the answer and the audit line commit with it."""
        with self.node.write(self.utility, keys) as tx:
            claim = self._claim(self._prepared(tx))
            result = change(tx)
            if claim:
                tx.update(store.idempotency_keys, [{**claim, "response": to_json(result, by_alias=True).decode()}])
            tx.insert(store.audit_trail, [self._audit_line(result)])
        log.info(self.action, service=self.node.stores.service, utility=self.utility, correlations=[self.correlation])
        return result

    def _prepared(self, tx: Tx) -> Tx:
        if self.needs_utility and not tx.is_loaded:
            raise NotFound(f"utility {self.utility!r} is not loaded", code="utility_not_loaded")
        tx.actor, tx.correlation = self.principal.subject, self.correlation
        return tx

    def _claim(self, tx: Tx) -> dict[str, str] | None:
        if self.idempotency_key is None:
            return None
        claim = {"subject": self.principal.subject, "key": self.idempotency_key}
        request = f"{self.action} {self.path} ".encode() + self._arguments_json() + _secrets_in(self.arguments)
        fingerprint = HMAC(self.node.secret.encode(), request, sha256).hexdigest()
        row = {**claim, "fingerprint": fingerprint, "response": "", "seen_at": int(time.time())}
        if tx.insert_new(store.idempotency_keys, [row]):
            return claim
        earlier = tx.execute(tx.select(store.idempotency_keys, **claim)).one()
        if earlier.fingerprint != fingerprint:
            raise KeyReused("this Idempotency-Key was used for a different request")
        raise Replay(earlier.response)

    def _arguments_json(self) -> bytes:
        """Fields typed SecretStr come out masked."""
        shown = {
            name: {"file": value.name, "sha256": value.digest} if isinstance(value, Upload) else value
            for name, value in self.arguments.items()
        }
        return to_json(shown, exclude_none=True, fallback=lambda value: type(value).__name__)

    def _audit_line(self, result: object) -> dict[str, Any]:
        account = self.arguments.get("account") or getattr(result, "account", None)
        return {
            "entry_id": new_id(),
            "at": datetime.now(UTC),
            "subject": self.principal.subject,
            "role": self.principal.role.value,
            "action": self.action,
            "path": self.path,
            "account": account if isinstance(account, str) else None,
            "detail": self._arguments_json().decode()[:_MAX_DETAIL],
        }


def texts_in(value: Any) -> Iterator[str | SecretStr]:
    """Every string in a request's arguments, at any depth."""
    if isinstance(value, str | SecretStr):
        yield value
    elif isinstance(value, Mapping):
        yield from texts_in([*value.keys(), *value.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from texts_in(item)
    elif hasattr(type(value), "model_fields") or isinstance(value, Upload):
        yield from texts_in(list(vars(value).values()))


def _secrets_in(arguments: Mapping[str, Any]) -> bytes:
    return to_json([text.get_secret_value() for text in texts_in(arguments) if isinstance(text, SecretStr)])
