"""A utility with a little of everything in it, for the tests that are generated from the route table."""

import re
from dataclasses import dataclass

from citygate_console.client import Api
from citygate_console.launcher.catalog import all_services
from citygate_runtime.http.app import routes_of
from tests.harness import close_days, open_account, read_meter

MINE, THEIRS = "A1", "B2"
ROUTES = [
    (service.name, route) for service in all_services() for group in routes_of(service) for route in group.declared
]


def parameters_of(route):
    return re.findall(r"\{(\w+)", route.path)


def filled(route, values):
    """The route's path. A parameter with no value is 1, which is as good as any for a request that is refused."""
    return re.sub(r"\{(\w+)[^}]*\}", lambda match: str(values.get(match[1], 1)), route.path)


@dataclass
class Stocked:
    """`ids[account]` holds real values for the API's parameters, by name."""

    api: Api
    ids: dict[str, dict[str, str]]


def stock(system):
    api = system.load("enbridge-utah", "2025-01-01")
    for account in (MINE, THEIRS):
        open_account(api, account, "2024-12-01", "GS", terms={"bsf_category": "1"})
        read_meter(api, f"M-{account}", {"2024-12-01": 0, "2025-01-01": 12})
    close_days(api, "2025-01-02")
    return Stocked(api, {account: _ids_of(api, account) for account in (MINE, THEIRS)})


def _ids_of(api, account):
    base = f"/accounts/{account}"
    return {
        "utility": api.utility,
        "account": account,
        "meter": f"M-{account}",
        "premises": api.get(base)["premises"],
        "schedule": "GS",
        "bill_id": next(api.items(f"{base}/bills"))["bill_id"],
    }
