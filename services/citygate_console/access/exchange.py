"""Trades an API key for a short-lived signed token, so that no service ever sees a key."""

from anyio import to_thread
from starlette.types import ASGIApp, Receive, Scope, Send

from citygate_console.access import keys
from citygate_console.access.limits import RateLimits
from citygate_runtime.auth import sign
from citygate_runtime.node import Node

_TOKEN_SECONDS = 60


class KeyExchange:
    """Puts a token in place of a request's API key. Any other request passes as it is, for its service to judge."""

    def __init__(self, node: Node, services: ASGIApp) -> None:
        self._node, self._services = node, services
        self._limits = RateLimits(node)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        header = next((value for name, value in scope["headers"] if name == b"authorization"), b"")
        scheme, _, credential = header.decode("latin-1").partition(" ")
        if scheme.lower() == "bearer" and credential.strip().startswith(keys.PREFIX):
            token = await to_thread.run_sync(self._token_for, credential.strip())
            others = [(name, value) for name, value in scope["headers"] if name != b"authorization"]
            scope["headers"] = [*others, (b"authorization", f"Bearer {token}".encode())]
        return await self._services(scope, receive, send)

    def _token_for(self, credential: str) -> str:
        key = keys.recognize(self._node, credential)
        cause = f"this key is limited to {key.per_minute:,} requests a minute"
        self._limits.spend(f"key/{key.utility}/{key.key_id}", key.per_minute, 60, cause)
        return sign(keys.principal_of(key), self._node.secret, _TOKEN_SECONDS)
