"""A utility with a little of everything in it, for the tests that are generated from the route table."""

import re
from dataclasses import dataclass

from citygate_api import console, payments, rating
from citygate_api.catalog import all_endpoints
from tests.support.budget_plans import history
from tests.support.client import JsonClient
from tests.support.harness import close_days, open_account, read_meter

MINE, THEIRS = "A1", "B2"
BANK = {"routing_number": "123456780", "bank_name": "Made-up Bank", "company_id": "1234567890", "company_name": "GAS"}
ROUTES = [(route.service, route) for route in all_endpoints()]


def parameters_of(route):
    return re.findall(r"\{(\w+)", route.path)


def filled(route, values):
    """The route's path. A parameter with no value is 1, which is as good as any for a request that is refused."""
    return re.sub(r"\{(\w+)[^}]*\}", lambda match: str(values.get(match[1], 1)), route.path)


@dataclass
class Stocked:
    """`ids[account]` holds real values for the API's parameters, by name."""

    api: JsonClient
    ids: dict[str, dict[str, str]]


def stock(system):
    """Two customers, each with a bill, a payment, a bank account and enough history for a budget plan."""
    api = system.load("enstar", "2025-06-01")
    api.json(payments.connect_bank(BANK))
    if system.mode == "embedded":
        api.json(payments.connect_sandbox({"no_money_moves": True}))
    for account in (MINE, THEIRS):
        premises = open_account(api, account, "2025-05-01", "G1")["premises"]
        system.publish(history(api.utility, premises, "2025-05-01"))
        read_meter(api, f"M-{account}", {"2025-05-01": 0, "2025-06-01": 90})
    close_days(api, "2025-06-01")
    return Stocked(api, {account: _ids_of(api, account) for account in (MINE, THEIRS)})


def _ids_of(api, account):
    login = {"username": f"{account}@{api.utility}", "name": "Made-up", "role": "clerk"}
    bank_account = {"routing_number": BANK["routing_number"], "account_number": "12345678"}
    return {
        "utility": api.utility,
        "account": account,
        "meter": f"M-{account}",
        "schedule": "G1",
        "bill_date": "2025-06-01",
        "username": api.json(console.add_login(login))["username"],
        "bill_id": api.rows(rating.list_account_bills(account))[0]["bill_id"],
        "statement_id": api.rows(payments.list_statements(account))[0]["statement_id"],
        "payment_id": api.json(payments.take_payment({"account": account, "amount": "20.00"}))["payment_id"],
        "method_id": api.json(payments.save_bank_account(account, bank_account))["method_id"],
    }
