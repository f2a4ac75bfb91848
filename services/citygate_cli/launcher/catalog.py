"""The seven services. Each is imported when asked for, so a process holds only those that it needs."""

from citygate_api.catalog import NAMES
from citygate_runtime.service import Service
from citygate_schemas.errors import NotFound


def service_named(name: str) -> Service:
    match name:
        case "accounts":
            from citygate_accounts.service import service
        case "metering":
            from citygate_metering.service import service
        case "rating":
            from citygate_rating.service import service
        case "budget":
            from citygate_budget.service import service
        case "payments":
            from citygate_payments.service import service
        case "gas_cost":
            from citygate_gas_cost.service import service
        case "console":
            from citygate_console.service import service
        case _:
            raise NotFound(f"there is no service {name!r}; the services are {', '.join(NAMES)}")
    return service


def all_services() -> list[Service]:
    return [service_named(name) for name in NAMES]
