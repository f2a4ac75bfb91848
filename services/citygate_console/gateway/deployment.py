"""What the console has to work with, in either run mode."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import httpx

from citygate_api import Client
from citygate_api.roles import Role
from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.switchboard import Switchboard
from citygate_runtime.auth import Principal, sign
from citygate_runtime.http.calls import Call
from citygate_runtime.node import Node


@dataclass
class Deployment:
    """`node` is the console's own. `drain` is set when the services run in this process."""

    node: Node
    switchboard: Switchboard
    drain: Callable[[], None] | None = None

    def __post_init__(self) -> None:
        self.http = httpx.Client(transport=Bridge(self.switchboard), base_url="http://citygate", trust_env=False)
        self.node.host = self

    def api_as(self, principal: Principal) -> Client:
        return Client(self.http, lambda: sign(principal, self.node.secret), self.drain)

    def operator(self, subject: str) -> Client:
        return self.api_as(Principal(subject=subject, role=Role.OPERATOR))


def peers(call: Call) -> Client:
    """For a route of the console's own: the other services, as the same caller and in the same utility."""
    return cast(Deployment, call.node.host).api_as(call.principal).of(call.utility)


def reader(call: Call) -> Client:
    """A read-only client in the caller's utility, for what an answer rests on but its caller may not read.

    Use it for branding and rates, say. Fetch a customer's own records with `peers`.
    """
    principal = Principal(subject="console", role=Role.READ_ONLY, utility=call.utility)
    return cast(Deployment, call.node.host).api_as(principal).of(call.utility)
