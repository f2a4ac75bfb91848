"""Short-lived shared state: sessions, rate limits and leases. Losing it loses no money and no reads."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

import filelock

from citygate_runtime.settings import Settings
from citygate_schemas.errors import Unavailable

if TYPE_CHECKING:
    from limits.storage import Storage

LEASE_SECONDS = 15
_MAX_ENTRIES = 100_000


class Coordination(Protocol):
    def get(self, key: str) -> str | None: ...

    def set(self, key: str, value: str, seconds: int) -> None: ...

    def delete(self, key: str) -> None: ...

    def hit(self, key: str, limit: int, seconds: int, cost: int = 1) -> bool:
        """Count against a rate limit, in a window of `seconds` from the first hit. False if the limit is passed."""

    def lease(self, name: str) -> AbstractContextManager[bool]:
        """Gives True to one holder at a time, without waiting."""


def _hit(counters: "Storage", key: str, limit: int, seconds: int, cost: int) -> bool:
    # `limits` takes 70 ms to import, and most commands count nothing.
    from limits import RateLimitItemPerSecond
    from limits.strategies import FixedWindowRateLimiter

    return FixedWindowRateLimiter(counters).hit(RateLimitItemPerSecond(limit, seconds), key, cost=cost)


class InProcess:
    """Coordination in memory. Leases are file locks, because a command may open a store that is being served."""

    def __init__(self, locks: Path) -> None:
        self._locks = locks
        self._entries: dict[str, tuple[str, float]] = {}
        self._guard = threading.RLock()

    def get(self, key: str) -> str | None:
        value, expiry = self._entries.get(key, ("", 0.0))
        return value if expiry > time.monotonic() else None

    def set(self, key: str, value: str, seconds: int) -> None:
        with self._guard:
            now = time.monotonic()
            if len(self._entries) >= _MAX_ENTRIES:
                live = [item for item in self._entries.items() if item[1][1] > now]
                self._entries = dict(live[-_MAX_ENTRIES // 2 :])
            self._entries[key] = (value, now + seconds)

    def delete(self, key: str) -> None:
        with self._guard:
            self._entries.pop(key, None)

    @cached_property
    def _counters(self) -> "Storage":
        from limits.storage import MemoryStorage

        return MemoryStorage()

    def hit(self, key: str, limit: int, seconds: int, cost: int = 1) -> bool:
        with self._guard:  # MemoryStorage can lose a count when two threads open one window
            return _hit(self._counters, key, limit, seconds, cost)

    @contextmanager
    def lease(self, name: str) -> Iterator[bool]:
        lock = filelock.FileLock(self._locks / name.replace("/", "."))
        with suppress(filelock.Timeout):
            lock.acquire(blocking=False)
        try:
            yield lock.is_locked
        finally:
            lock.release()


class InRedis:
    """Coordination among the cluster's processes. Raises `Unavailable` while Redis does not answer."""

    def __init__(self, url: str, prefix: str) -> None:
        import redis

        self._redis = redis.Redis.from_url(url, decode_responses=True, socket_timeout=2, socket_connect_timeout=2)
        self._error = redis.RedisError
        self._prefix = prefix

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except self._error as error:
            raise Unavailable("Redis does not answer") from error

    def get(self, key: str) -> str | None:
        with self._reaching():
            return cast(str | None, self._redis.get(self._prefix + key))

    def set(self, key: str, value: str, seconds: int) -> None:
        with self._reaching():
            self._redis.set(self._prefix + key, value, ex=seconds)

    def delete(self, key: str) -> None:
        with self._reaching():
            self._redis.delete(self._prefix + key)

    @cached_property
    def _counters(self) -> "Storage":
        from limits.storage import RedisStorage

        return RedisStorage("redis://", self._redis.connection_pool, key_prefix=f"{self._prefix}limit")

    def hit(self, key: str, limit: int, seconds: int, cost: int = 1) -> bool:
        with self._reaching():
            return _hit(self._counters, key, limit, seconds, cost)

    @contextmanager
    def lease(self, name: str) -> Iterator[bool]:
        lock = self._redis.lock(f"{self._prefix}lease/{name}", timeout=LEASE_SECONDS)
        with self._reaching():
            held = bool(lock.acquire(blocking=False))
        try:
            yield held
        finally:
            if held:
                with suppress(self._error):
                    lock.release()


def coordination_for(settings: Settings) -> Coordination:
    if settings.mode == "cluster":
        return InRedis(settings.redis_url.get_secret_value(), settings.kafka_prefix)
    return InProcess(settings.data_dir / "locks")
