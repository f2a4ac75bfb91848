"""Rate limits, counted in fixed windows."""

import time
from hashlib import sha256

from citygate_runtime.coordination import Coordination, InProcess
from citygate_runtime.node import Node
from citygate_schemas.errors import TooOften, Unavailable

_RETRY_SECONDS = 5


class RateLimits:
    """Counts requests against their limits. While Redis does not answer, each process counts for itself."""

    def __init__(self, node: Node) -> None:
        self._shared = node.shared
        self._local: Coordination = InProcess(node.settings.data_dir / "locks")
        self._local_until = 0.0

    def spend(self, name: str, limit: int, seconds: int, cause: str) -> None:
        if not self._hit(name, limit, seconds, 1):
            raise TooOften(cause, seconds)

    def give_back(self, name: str, limit: int, seconds: int) -> None:
        self._hit(name, limit, seconds, -1)

    def _hit(self, name: str, limit: int, seconds: int, cost: int) -> bool:
        key = sha256(name.encode(errors="replace")).hexdigest()[:32]
        if time.monotonic() >= self._local_until:
            try:
                return self._shared.hit(key, limit, seconds, cost)
            except Unavailable:
                self._local_until = time.monotonic() + _RETRY_SECONDS
        return self._local.hit(key, limit, seconds, cost)
