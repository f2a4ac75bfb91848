"""Every route of the API, for the gateway and the OpenAPI document."""

from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

from citygate_api import accounts, budget, console, gas_cost, metering, operations, payments, rating
from citygate_api.endpoint import Endpoint
from citygate_api.roles import ADMINISTRATORS

_PACKAGES = {
    "accounts": accounts,
    "metering": metering,
    "rating": rating,
    "budget": budget,
    "payments": payments,
    "gas_cost": gas_cost,
    "console": console,
}
NAMES = tuple(_PACKAGES)


@cache
def endpoints_of(service: str) -> list[Endpoint[..., Any]]:
    """A service's own routes, then its copy of those that every service has."""
    return [*_declared_in(_PACKAGES[service]), *(_copy_for(service, each) for each in _declared_in(operations))]


def all_endpoints() -> list[Endpoint[..., Any]]:
    return [endpoint for service in NAMES for endpoint in endpoints_of(service)]


def _declared_in(module: ModuleType) -> list[Endpoint[..., Any]]:
    return [value for value in vars(module).values() if isinstance(value, Endpoint)]


def _copy_for(service: str, shared: Endpoint[..., Any]) -> Endpoint[..., Any]:
    names_logins = service == "console" and shared is operations.audit_trail
    return replace(
        shared,
        service=service,
        path=shared.path.replace("{service}", service),
        fixed={"service": service},
        roles=ADMINISTRATORS if names_logins else shared.roles,
        operation_id=shared.operation_id.format(service=service),
    )
