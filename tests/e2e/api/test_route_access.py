"""Generated from the route table: who is refused by every route, at the front door and by the service itself."""

from contextlib import ExitStack, closing
from dataclasses import dataclass

import httpx
import pytest

from citygate_api import console, payments
from citygate_api.roles import Role
from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.front_door import front_door
from citygate_runtime.auth import Principal, sign
from citygate_runtime.http.app import service_app
from citygate_schemas.errors import NotFound
from tests.support.api_store import MINE, ROUTES, THEIRS, filled, parameters_of, stock
from tests.support.fakes.stripe import FakeStripe

KEYED = [(service, route) for service, route in ROUTES if route.roles]
SIGNED = [(service, route) for service, route in ROUTES if not route.roles]
ROLES = [role for role in Role if role is not Role.OPERATOR]

# Stated here, apart from the routes' own declarations, so that opening a route to one of these roles fails a test.
CALCULATIONS = (
    "/read-inspections",
    "/usage-file-inspections",
    "/tariff-checks",
    "/what-ifs",
    "/what-if-files",
    "/budget-backtests",
)
CUSTOMERS_WRITES = """
    POST contact, PUT paperless, POST payments, POST refunds, POST arrangement-offer/accept, POST meter-tests,
    POST payment-methods, DELETE payment-methods/{method_id}, POST payment-method-setups, POST bank-accounts,
    PUT auto-pay, POST auto-pay/cancel, POST pre-pay, POST pre-pay/leave,
    POST budget-plan, POST budget-plan/credit-choice, POST budget-plan/leave
"""
WRITES = {
    Role.READ_ONLY: {f"POST {path}" for path in CALCULATIONS},  # they take a body, and store nothing
    Role.INGEST: {"POST /reads", "POST /read-imports", "POST /weather-imports"},
    Role.CUSTOMER: {write.strip().replace(" ", " /accounts/{account}/") for write in CUSTOMERS_WRITES.split(",")},
}
WEBHOOKS = {"/webhooks/stripe"}


@dataclass
class Door:
    """`client(service)` reaches a service. `credential(role, utility)` is a customer's for the account MINE."""

    client: object
    credential: object

    def ask(self, service, route, values, credential=None):
        headers = {"Authorization": f"Bearer {credential}"} if credential else {}
        return self.client(service).request(route.method, filled(route, values), headers=headers)

    def let_in(self, routes, values, credential, status):
        """The routes that did not refuse with a problem of this status."""
        assert routes
        answers = ((route, self.ask(service, route, values, credential)) for service, route in routes)
        return [
            f"{route.method} {route.path}: {answer.status_code}"
            for route, answer in answers
            if (answer.status_code, answer.headers["content-type"]) != (status, "application/problem+json")
        ]


def short_path(route):
    return route.path.removeprefix("/api/v1").removeprefix("/utilities/{utility}")


def accounts_for(role):
    return [MINE] if role is Role.CUSTOMER else []


@pytest.fixture(scope="module")
def store(embedded):
    return stock(embedded)


@pytest.fixture(scope="module", params=["front door", "service"])
def door(request, embedded):
    """The front door takes API keys. A service takes the signed tokens that they are traded for."""

    def key(role, utility):
        new = {"name": "test", "role": role, "accounts": accounts_for(role)}
        return embedded.api.of(utility).json(console.add_api_key(new))["key"]

    with ExitStack() as exits:

        def client(app):
            return exits.enter_context(closing(httpx.Client(transport=Bridge(app), base_url="http://citygate")))

        if request.param == "front door":
            front = client(front_door(embedded.deployment))
            yield Door(lambda _: front, key)
        else:
            clients = {name: client(service_app(node)) for name, node in embedded.deployment.nodes.items()}
            yield Door(clients.get, lambda role, utility: embedded.token(role, utility, accounts_for(role)))


def test_the_route_table_is_the_whole_of_the_published_api(embedded):
    with httpx.Client(transport=Bridge(front_door(embedded.deployment)), base_url="http://citygate") as client:
        paths = client.get("/openapi.json").json()["paths"]
    published = {(method.upper(), path): each for path in paths for method, each in paths[path].items()}
    assert sorted(published) == sorted((route.method, route.path) for _, route in ROUTES)
    assert len({each["operationId"] for each in published.values()}) == len(published)
    for _, route in KEYED:
        headers = [each["name"] for each in published[route.method, route.path].get("parameters", ())]
        assert ("idempotency-key" in headers) == (route.method != "GET"), route.path


def test_every_route_refuses_a_stranger(door, store):
    assert door.let_in(KEYED, store.ids[MINE], None, 401) == []


def test_every_route_refuses_a_token_signed_with_another_secret(door, store):
    token = sign(Principal(subject="test", role=Role.OPERATOR), "not the secret of this deployment")
    assert door.let_in(KEYED, store.ids[MINE], token, 401) == []


def test_every_route_refuses_another_utilitys_administrator(door, store, embedded):
    other = embedded.load("enstar", "2025-01-01").utility
    credential = door.credential(Role.ADMINISTRATOR, other)
    scoped = [(service, route) for service, route in KEYED if "utility" in parameters_of(route)]
    assert door.let_in(scoped, store.ids[MINE], credential, 403) == []
    for service, route in KEYED:
        if "utility" not in parameters_of(route):
            assert route.method == "GET" or short_path(route) in CALCULATIONS
            assert store.api.utility not in door.ask(service, route, {}, credential).text


@pytest.mark.parametrize("role", ROLES)
def test_every_route_refuses_too_weak_a_role(door, store, role):
    closed = [(service, route) for service, route in KEYED if role not in route.roles]
    if closed:
        assert door.let_in(closed, store.ids[MINE], door.credential(role, store.api.utility), 403) == []
    else:
        assert role is Role.ADMINISTRATOR


def test_every_route_refuses_another_customer(door, store):
    assert door.let_in(KEYED, store.ids[THEIRS], door.credential(Role.CUSTOMER, store.api.utility), 403) == []


def test_a_customer_cannot_reach_anothers_records_through_their_own_account(door, store):
    theirs = {**store.ids[THEIRS], "account": MINE}
    nested = [(s, r) for s, r in KEYED if Role.CUSTOMER in r.roles and len(parameters_of(r)) > 2]
    assert {name for _, route in nested for name in parameters_of(route)} <= theirs.keys()
    credential = door.credential(Role.CUSTOMER, store.api.utility)
    assert door.let_in(nested, theirs, credential, 404) == []
    reads = [(service, route) for service, route in nested if route.method == "GET"]
    assert {door.ask(*each, store.ids[MINE], credential).status_code for each in reads} == {200}


def test_a_customer_cannot_draw_on_anothers_bank_account(store, embedded):
    api = store.api.using(embedded.token(Role.CUSTOMER, store.api.utility, [MINE]))
    theirs = {"method_id": store.ids[THEIRS]["method_id"]}
    with pytest.raises(NotFound):
        api.json(payments.pay_now(MINE, {"amount": "1.00", **theirs}))
    with pytest.raises(NotFound):
        api.json(payments.enroll_in_auto_pay(MINE, theirs))


@pytest.mark.parametrize("role", [Role.READ_ONLY, Role.CUSTOMER])
def test_the_same_requests_pass_for_those_who_may_make_them(door, store, role):
    credential = door.credential(role, store.api.utility)
    reads = [(service, route) for service, route in KEYED if role in route.roles and route.method == "GET"]
    statuses = {route.path: door.ask(s, route, store.ids[MINE], credential).status_code for s, route in reads}
    assert {path: status for path, status in statuses.items() if status not in (200, 404, 409, 422)} == {}
    assert 200 in statuses.values()


@pytest.mark.parametrize("role", WRITES)
def test_the_weak_roles_can_make_only_the_writes_listed_here(role):
    writes = [route for _, route in KEYED if role in route.roles and route.method != "GET"]
    assert {f"{route.method} {short_path(route)}" for route in writes} == WRITES[role]


def test_a_head_end_can_read_nothing():
    assert [route.path for _, route in KEYED if Role.INGEST in route.roles and route.method == "GET"] == []


def test_only_webhooks_take_no_key_and_a_key_does_not_stand_in_for_their_signature(door, embedded):
    assert {short_path(route) for _, route in SIGNED} == WEBHOOKS
    api = embedded.load("enstar", "2025-01-01")
    with FakeStripe() as stripe:
        stripe.connect(api)
        for credential in (None, door.credential(Role.ADMINISTRATOR, api.utility)):
            assert door.let_in(SIGNED, {"utility": api.utility}, credential, 403) == []
        api.json(payments.remove_connection("stripe"))


def test_on_the_cluster_each_service_refuses_at_its_own_port(cluster):
    with ExitStack() as exits:
        clients = {
            service: exits.enter_context(httpx.Client(base_url=cluster.cluster.url_of(service), trust_env=False))
            for service in cluster.cluster.ports
        }
        door, values = Door(clients.get, None), {"utility": "ours", "account": THEIRS}
        assert door.let_in(KEYED, values, None, 401) == []
        assert door.let_in(KEYED, values, cluster.token(Role.CUSTOMER, "ours", [MINE]), 403) == []
