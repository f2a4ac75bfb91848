"""Hands messages to a service exactly once in effect, in order per key, and parks those that it cannot handle."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from hashlib import sha256
from itertools import groupby
from typing import Any

from pydantic import ValidationError

from citygate_runtime import store
from citygate_runtime.database import is_outage
from citygate_runtime.known import Keeper, consumed_by, count_account_changes, keepers
from citygate_runtime.logs import log
from citygate_runtime.metrics import MESSAGES_HANDLED
from citygate_runtime.outbox import Envelope
from citygate_runtime.replica import Replica
from citygate_runtime.service import Handler
from citygate_runtime.stores import UTILITY_ID
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing, Refusal, validation_problems
from citygate_schemas.messages.accounts import AccountChanged, UtilityLoaded
from citygate_schemas.messages.base import Message

UNKNOWN_UTILITY = "unknown"
_BEHIND = Refusal("an earlier message of this key is parked")
_parked = store.parked
_UNRESOLVED = _parked.c.state != "dismissed"
_ANY_PARKED = "SELECT 1 FROM parked WHERE utility = ? AND state != 'dismissed' LIMIT 1"


@dataclass(frozen=True)
class Subscription:
    message: type[Message]
    keeper: Keeper | None
    handlers: list[Handler[Any]]

    @cached_property
    def per_key(self) -> bool:
        return self.keeper is None and all(handler.per_key for handler in self.handlers)

    @cached_property
    def commutes(self) -> bool:
        return self.keeper is None and all(handler.commutes for handler in self.handlers)


@dataclass(slots=True)
class _Item:
    utility: str
    topic: str
    key: str
    body: bytes
    message: Message | None
    refusal: Refusal | None = None
    seq: int | None = None
    admitted: bool = False


class _Held(Exception):
    """Undoes a handler that called `hold`."""


class Delivery:
    def __init__(self, node: Replica) -> None:
        self.node = node
        kept = keepers(node.service)
        handlers = node.service.handlers
        self.subscriptions = {
            message.topic: Subscription(message, kept.get(message), [h for h in handlers if h.message is message])
            for message in consumed_by(node.service)
        }

    def deliver(self, envelopes: Iterable[Envelope]) -> None:
        """Handle or park every message, durably, before returning. It raises only for an outage."""
        by_utility: dict[str, list[_Item]] = defaultdict(list)
        for envelope in envelopes:
            item = self._open(envelope)
            by_utility[item.utility].append(item)
        for utility, items in by_utility.items():
            for (topic, _), run in groupby(items, _transaction_of):
                self._deliver(utility, self.subscriptions[topic], list(run))

    def resume(self) -> bool:
        """Try again the parked messages that are ready, each with those behind it. True if there were any."""
        resumed = False
        while self.node.released:
            utility = self.node.released.pop()
            with self.node.write(utility) as tx:
                ready = tx.rows(tx.select(_parked, state="ready").order_by("seq").limit(self.node.settings.batch_size))
                for topic in self.subscriptions:
                    if keys := {row.key for row in ready if row.topic == topic}:
                        self._resume(tx, topic, keys)
                tx.released |= bool(ready)
                resumed |= bool(ready)
        return resumed

    def _resume(self, tx: Tx, topic: str, keys: set[str]) -> None:
        rows = tx.fetch(_parked.c.key, keys, _parked.c.topic == topic, _UNRESOLVED)
        subscription, items, repeats = self.subscriptions[topic], [], set()
        for row in sorted(rows, key=lambda row: row.seq):
            item = self._open(Envelope(topic, row.key, bytes(row.body)))
            item.key, item.seq, item.admitted = row.key, row.seq, row.admitted
            if item.message and item.utility != tx.utility:
                item.refusal = Refusal(f"the message is for {item.utility}, but was parked under {tx.utility}")
            elif item.message and not item.admitted:
                # Now that it can be read, it may turn out to be one that its sender has since sent again.
                item.admitted = True
                if not self._admit(tx, subscription, [item]):
                    repeats.add(item.seq)
            items.append(item)
        self._handle(tx, subscription, [item for item in items if item.seq not in repeats], set())
        handled = [item.seq for item in items if item.refusal is None]
        for at in range(0, len(handled), 1000):
            tx.delete(_parked, _parked.c.seq.in_(handled[at : at + 1000]))
        tx.update(
            _parked,
            [{"seq": item.seq, "admitted": item.admitted, **_why(item.refusal)} for item in items if item.refusal],
        )

    def _open(self, envelope: Envelope) -> _Item:
        topic, key, body = envelope
        subscription = self.subscriptions[topic]
        try:
            message = subscription.message.model_validate_json(body)
            if subscription.commutes or "id" in message.model_fields_set:
                if len(own_key := message.key) <= 200 and "\0" not in own_key + message.id:
                    return _Item(message.utility, topic, own_key, body, message)
                problems = ["its key or id is not plain text of at most 200 characters"]
            else:
                problems = ["id: this is needed"]
        except ValidationError as error:
            problems = validation_problems(error)[:5]
        key = key.replace("\0", "")[:200]
        utility = key.partition("/")[0]
        refusal = Refusal(f"malformed message: {'; '.join(problems)}")
        return _Item(utility if UTILITY_ID.fullmatch(utility) else UNKNOWN_UTILITY, topic, key, body, None, refusal)

    def _deliver(self, utility: str, subscription: Subscription, items: list[_Item]) -> None:
        keys = {item.key for item in items}
        topic = subscription.message.topic
        with self.node.write(utility, keys if subscription.per_key else None) as tx:
            blocked: set[str] = set()
            if tx.value(_ANY_PARKED):
                earlier = tx.fetch(_parked.c.key, keys, _parked.c.topic == topic, _UNRESOLVED, only=["key"])
                blocked = {row.key for row in earlier}
            items = self._admit(tx, subscription, items)
            self._handle(tx, subscription, items, blocked)
            now = datetime.now(UTC)
            tx.insert(
                _parked,
                [
                    {
                        "topic": topic,
                        "key": item.key,
                        "body": item.body,
                        "parked_at": now,
                        "admitted": bool(item.message),
                        **_why(item.refusal),
                    }
                    for item in items
                    if item.refusal
                ],
            )

    def _admit(self, tx: Tx, subscription: Subscription, items: list[_Item]) -> list[_Item]:
        items = self.unseen(tx, subscription, items)
        if subscription.message is AccountChanged:
            count_account_changes(tx, (item.message for item in items if isinstance(item.message, AccountChanged)))
        return items

    def unseen(self, tx: Tx, subscription: Subscription, items: list[_Item]) -> list[_Item]:
        """Record the messages as seen, and return those that had not been. A malformed one is known by its bytes."""
        tracked = [item for item in items if not (item.message and subscription.commutes)]
        now = int(time.time())
        rows = [{"message_id": _identity(item), "seen_at": now} for item in tracked]
        fresh = set(tx.insert_new(store.inbox, rows))
        repeats = {id(item) for position, item in enumerate(tracked) if position not in fresh}
        return [item for item in items if id(item) not in repeats] if repeats else items

    def _handle(self, tx: Tx, subscription: Subscription, items: list[_Item], blocked: set[str]) -> None:
        """Handle the items in order per key, and leave a refusal on each that was not handled."""
        for wave in _waves(items, subscription.commutes):
            ready = []
            for item in wave:
                if item.key in blocked:
                    item.refusal = _BEHIND
                elif item.refusal:
                    blocked.add(item.key)
                else:
                    ready.append(item)
            self._attempt(tx, subscription, ready)
            blocked.update(item.key for item in ready if item.refusal)
        self._report(tx, subscription.message.topic, items)

    def _attempt(self, tx: Tx, subscription: Subscription, items: list[_Item]) -> None:
        """Handle the items together; if that fails, halve them until the one at fault stands alone."""
        if not items:
            return
        if subscription.message is not UtilityLoaded and not tx.is_loaded:
            for item in items:
                item.refusal = Missing("utility", f"utility {tx.utility!r} is not loaded")
            return
        tx.held = {}
        try:
            with tx.savepoint():
                messages = [item.message for item in items if item.message]
                tx.correlation = messages[0].correlation if len(messages) == 1 else ""
                if subscription.keeper:
                    messages = subscription.keeper(tx, messages)
                for handler in subscription.handlers if messages else ():
                    handler.handle(tx, messages)
                if tx.held:
                    raise _Held
        except Exception as error:
            if is_outage(error):
                raise
            if any(id(item.message) in tx.held for item in items):
                for item in items:
                    item.refusal = tx.held.get(id(item.message))
                self._attempt(tx, subscription, [item for item in items if not item.refusal])
            elif len(items) > 1:
                self._attempt(tx, subscription, items[: len(items) // 2])
                self._attempt(tx, subscription, items[len(items) // 2 :])
            elif isinstance(error, Refusal):
                items[0].refusal = error
            else:
                log.exception("handler failed", service=self.node.service.name, key=items[0].key)
                items[0].refusal = Refusal(f"a fault in Citygate ({type(error).__name__}); the service's log has it")

    def _report(self, tx: Tx, topic: str, items: list[_Item]) -> None:
        where = {"service": self.node.service.name, "utility": tx.utility, "topic": topic}
        handled = [item.message for item in items if item.message and not item.refusal]
        causes = Counter(item.refusal.cause for item in items if item.refusal)

        def report() -> None:
            if handled:
                MESSAGES_HANDLED.labels(**where).inc(len(handled))
                log.info("handled", **where, count=len(handled), correlations=list({m.correlation for m in handled}))
            for cause, count in causes.most_common(5):
                log.warning("parked", **where, count=count, cause=cause)

        tx.after_commit(report)


def _transaction_of(item: _Item) -> tuple[str, int]:
    """The key that groups items into transactions. A message for a whole utility may be large, so it goes alone."""
    return item.topic, id(item) if item.key == item.utility else 0


def _waves(items: Sequence[_Item], commutes: bool) -> list[list[_Item]]:
    """Each key's first message, then each key's second, and so on."""
    if commutes:
        return [list(items)]
    waves: list[list[_Item]] = []
    depth: dict[str, int] = {}
    for item in items:
        position = depth[item.key] = depth.get(item.key, -1) + 1
        if position == len(waves):
            waves.append([])
        waves[position].append(item)
    return waves


def _identity(item: _Item) -> str:
    return item.message.id if item.message else sha256(f"{item.topic} {item.key} ".encode() + item.body).hexdigest()


def _why(refusal: Refusal) -> dict[str, str | None]:
    needs = refusal.fact if isinstance(refusal, Missing) else None
    state = "behind" if refusal is _BEHIND else "waiting" if needs else "parked"
    return {"state": state, "cause": str(refusal).replace("\0", ""), "needs": needs}
