"""An error's code reaches the caller, from each service and from the front door, in both run modes."""

import httpx
import pytest

from citygate_api import accounts, budget, metering, payments
from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.front_door import front_door
from citygate_schemas.errors import Refusal
from tests.support.harness import open_account


def test_a_business_rule_is_refused_with_its_own_code(system):
    api = system.load("enstar", "2025-06-01")
    open_account(api, "A1", "2025-05-01", "G1")
    again = {"account": "A1", "name": "Made-up", "start": "2025-05-01", "schedule": "G1"}
    for request, code, status in [
        (accounts.start_service(again), "account_exists", 409),
        (accounts.close_day({"day": "2025-06-02"}), "day_not_open", 409),
        (metering.get_meter("M-9"), "not_found", 404),
        (budget.get_budget_plan("Z9"), "account_not_found", 404),
        (payments.request_refund("A1"), "no_credit_balance", 409),
        (payments.take_payment({"account": "A1", "amount": "1", "paid_on": "2025-06-02"}), "date_in_the_future", 422),
        (payments.list_payments().page(cursor="x"), "invalid_cursor", 422),
    ]:
        with pytest.raises(Refusal) as refused:
            api.call(request)
        assert (refused.value.code, refused.value.status) == (code, status)


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "code", "fields"),
    [
        ("GET", "/api/v1/nowhere", None, 404, "no_such_route", {}),
        ("DELETE", "/api/v1/utilities", None, 405, "method_not_allowed", {}),
        ("GET", "/api/v1/utilities/none", None, 404, "utility_not_loaded", {}),
        ("PUT", "/api/v1/utilities/none", b"{,", 422, "invalid_request", {"body": "is not valid JSON"}),
        ("PUT", "/api/v1/utilities/none", b'"\xff"', 400, "malformed_request", {}),
        ("GET", "/api/v1/utilities/none/bills?limit=0", None, 422, "invalid_request", {"limit": "must be at least 1"}),
    ],
)
def test_a_request_that_reaches_no_rule_has_a_code_too(embedded, method, path, body, status, code, fields):
    headers = {"Authorization": f"Bearer {embedded.token('operator')}", "Content-Type": "application/json"}
    with httpx.Client(transport=Bridge(front_door(embedded.deployment)), base_url="http://citygate") as client:
        answer = client.request(method, path, content=body, headers=headers)
    assert (answer.status_code, answer.json()["code"], answer.json()["fields"]) == (status, code, fields)
