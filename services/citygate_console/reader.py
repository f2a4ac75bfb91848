"""Lets a route of the console read what its answer rests on, where its caller could not."""

from typing import cast

from citygate_console.client import Api
from citygate_console.deployment import Deployment
from citygate_runtime.auth import Principal, Role
from citygate_runtime.http.calls import Call


def reader(call: Call) -> Api:
    """Read-only, in the caller's utility: for branding and rates, say. Fetch a customer's own records with `peers`."""
    principal = Principal(subject="console", role=Role.READ_ONLY, utility=call.utility)
    return cast(Deployment, call.node.host).api_as(principal).of(call.utility)
