"""What all pages share: the sessions, and a line to the services that does not wait for ever."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import anyio
import httpx
from starlette.types import Message, Receive, Scope, Send

from citygate_api import Client, accounts, operations
from citygate_console.access.sessions import Sessions
from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.deployment import Deployment
from citygate_runtime.http.problems import problem
from citygate_schemas.errors import Refusal, Unavailable

PATIENCE_SECONDS = 5.0
_CATCH_UP_SECONDS = 2.0
_MOST_READERS = 320  # eight for each page that can be served at once, so a service that hangs holds up no other


@dataclass(frozen=True)
class Down:
    """Stands in for the answer of a service that gave none. It is false, and `ui.section` says what is missing."""

    service: str

    def __bool__(self) -> Literal[False]:
        return False


class Site:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.sessions = Sessions(deployment.node)
        self.readers = ThreadPoolExecutor(_MOST_READERS, "page-reader")

    def impatient(self, api: Client) -> Client:
        """The same caller, to whom a service that hangs is a service that is down. Embedded ones cannot hang."""
        return api if self.deployment.drain else replace(api, http=self._impatient_http)

    def on_own_behalf(self, utility: str) -> Client:
        """The console's own client, for what a page needs and its visitor's role cannot read."""
        return self.impatient(self.deployment.operator("console").of(utility))

    def catch_up(self, utility: str) -> None:
        """Give the services a moment to act on a change, so that the next page shows its effects."""
        if self.deployment.drain:
            self.deployment.drain()
            return
        api, before = self.on_own_behalf(utility), None
        deadline = time.monotonic() + _CATCH_UP_SECONDS
        with suppress(Unavailable):
            while time.monotonic() < deadline:
                now = list(self.readers.map(api.call, map(operations.status, operations.SERVICES)))
                if now == before and not any(status.pending for status in now):
                    return
                before = now
                time.sleep(0.02)

    def with_moves(self, utility: str, held: list[str]) -> list[str]:
        """A customer's accounts, and those that their service was transferred to."""
        api, found = self.on_own_behalf(utility), list(held)
        for account in found:
            try:
                moved_to = api.call(accounts.get_account(account)).moved_to
            except Unavailable:
                break
            except Refusal:
                continue
            if moved_to and moved_to not in found:
                found.append(moved_to)
        return found

    def close(self) -> None:
        self.readers.shutdown(cancel_futures=True)
        if "_impatient_http" in vars(self):
            self._impatient_http.close()

    @cached_property
    def _impatient_http(self) -> httpx.Client:
        async def within_patience(scope: Scope, receive: Receive, send: Send) -> None:
            answer: list[Message] = []

            async def keep(message: Message) -> None:
                answer.append(message)

            with anyio.move_on_after(PATIENCE_SECONDS):
                await self.deployment.switchboard(scope, receive, keep)
            if len(answer) < 2 or answer[-1].get("more_body"):
                return await problem(Unavailable("the service took too long to answer"))(scope, receive, send)
            for message in answer:
                await send(message)
            return None

        return httpx.Client(transport=Bridge(within_patience), base_url="http://citygate", trust_env=False)
