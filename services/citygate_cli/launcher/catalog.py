"""The seven services. Each is imported when asked for, so a process holds only those that it needs."""

from importlib import import_module

from citygate_api.catalog import NAMES
from citygate_runtime.service import Service
from citygate_schemas.errors import NotFound


def service_named(name: str) -> Service:
    if name not in NAMES:
        raise NotFound(f"there is no service {name!r}; the services are {', '.join(NAMES)}")
    service: Service = import_module(f"citygate_{name}.service").service
    return service


def all_services() -> list[Service]:
    return [service_named(name) for name in NAMES]
