"""Schemathesis, seeded, sends valid and invalid requests to every route. None may answer 5xx.

CITYGATE_FUZZ_EXAMPLES and CITYGATE_FUZZ_SEED make a deeper or a different run. CITYGATE_FUZZ_CLUSTER=1 makes it on
PostgreSQL and Kafka.
"""

import json
import os
import socket
from collections import defaultdict
from contextlib import contextmanager

import httpx
import pytest
import requests
import schemathesis
from hypothesis import Phase, given, seed, settings, strategies as st
from schemathesis import GenerationMode

from citygate_console.gateway.bridge import Bridge
from citygate_console.gateway.front_door import front_door
from tests.support.api_store import MINE, ROUTES, THEIRS, parameters_of, stock
from tests.support.harness import ClusterSystem, EmbeddedSystem

EXAMPLES = int(os.environ.get("CITYGATE_FUZZ_EXAMPLES", "6"))
SEED = int(os.environ.get("CITYGATE_FUZZ_SEED", "1"))
# These keep the address of a processor or a mail server, which a worker would then call.
LEFT_OUT = {"connect_stripe", "connect_smtp"}

# Chance alone seldom gets past these routes' checks. Each is sent with one field generated, and as it is here.
SOUND = {
    "start_service": {"account": "C3", "name": "Made-up", "start": "2025-06-02", "schedule": "G1"},
    "stop_service": {"end": "2025-07-01"},
    "withdraw_stop_order": {},
    "transfer_service": {"new_account": "D4", "end": "2025-08-01", "jurisdiction": "none"},
    "change_terms": {"start": "2025-06-15", "schedule": "G2"},
    "withdraw_change_of_terms": {"start": "2025-06-15"},
    "correct_account": {"jurisdiction": "sample-city"},
    "set_meter": {"meter": "N1", "premises": THEIRS, "on": "2025-05-20", "billing": "apart"},
    "exchange_meter": {"on": "2025-05-20", "old_reading": "50", "new_meter": "N2", "new_reading": "0"},
    "amend_meter_change": {"old_reading": "60", "reason": "Made up"},
    "take_payment": {"account": MINE, "amount": "5.00"},
    "add_charge": {"description": "Made up", "amount": "5.00"},
    "adjust_balance": {"reason": "Made up", "amount": "5.00"},
    "take_deposit": {"amount": "5.00"},
    "study_stored_bills": {"to_schedule": "G2"},
    "request_meter_test": {},
    "print_notices": {},
}
NEEDS = {
    "withdraw_stop_order": "stop_service",
    "withdraw_change_of_terms": "change_terms",
    "amend_meter_change": "exchange_meter",
    "print_notices": "request_meter_test",
}


def is_fuzzed(service, route):
    """The routes that every service shares are one piece of code, so one service stands for all."""
    return route.name not in LEFT_OUT and (f"/services/{service}" not in route.path or service == "rating")


@contextmanager
def in_process(folder):
    with EmbeddedSystem(folder) as system, pytest.MonkeyPatch.context() as patch:
        calls_out = []

        def refuse(*arguments, **_):
            calls_out.append(arguments)
            raise OSError("this test opens no connections")

        patch.setattr(socket.socket, "connect", refuse)
        patch.setattr(socket, "getaddrinfo", refuse)
        with httpx.Client(transport=Bridge(front_door(system.deployment)), base_url="http://citygate") as client:
            yield system, client
        assert calls_out == []


@contextmanager
def on_a_cluster(backing, folder):
    with (
        ClusterSystem(backing, folder) as system,
        httpx.Client(base_url=system.cluster.url, trust_env=False, timeout=120) as client,
    ):
        yield system, client


@pytest.fixture(scope="module")
def target(request, tmp_path_factory):
    """A store of its own, as the requests leave it in any state."""
    folder, clustered = tmp_path_factory.mktemp("fuzz"), os.environ.get("CITYGATE_FUZZ_CLUSTER")
    with (
        on_a_cluster(request.getfixturevalue("backing"), folder) if clustered else in_process(folder) as (
            system,
            client,
        )
    ):
        yield system, client, schemathesis.openapi.from_dict(client.get("/openapi.json").json())


def with_real_ids(generated, ids):
    if not isinstance(generated, dict):
        return generated
    return {name: ids.get(name, value) for name, value in generated.items()}


def send(client, case, token):
    """None if the case is not one that HTTP can carry."""
    wanted = case.as_transport_kwargs(base_url=str(client.base_url), headers={"Authorization": f"Bearer {token}"})
    try:
        sent = requests.Request(**wanted).prepare()
        request = client.build_request(sent.method, sent.url, headers=dict(sent.headers), content=sent.body)
    except (requests.RequestException, httpx.InvalidURL, ValueError, TypeError):
        return None
    return client.send(request)


def fuzz(system, client, operation, ids):
    """The statuses that the operation answered with, and a line on each server error."""
    statuses, faults = [], []
    valid, invalid = (operation.as_strategy(mode) for mode in (GenerationMode.POSITIVE, GenerationMode.NEGATIVE))

    @seed(SEED)
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], derandomize=False, database=None)
    @given(st.one_of(valid, valid, invalid), st.sampled_from([True, True, True, False]))
    def attempt(case, aimed):
        """Most requests are aimed at records that exist, or they would get no further than a 404."""
        case.path_parameters = with_real_ids(case.path_parameters, ids if aimed else {"utility": ids["utility"]})
        if aimed:
            case.body, case.query = with_real_ids(case.body, ids), with_real_ids(case.query, ids)
        if (answer := send(client, case, system.token("operator"))) is not None:
            statuses.append(answer.status_code)
            if answer.is_server_error:
                body = json.dumps(case.body, default=repr)
                faults.append(f"{answer.status_code} {case.method} {str(answer.url)[:400]} {body[:600]}")

    attempt()
    system.api.of(ids["utility"]).settle()
    return statuses, faults[:2]


def fuzz_service(system, client, schema, service):
    ids = stock(system).ids[MINE]
    routes = [route for owner, route in ROUTES if owner == service and is_fuzzed(owner, route)]
    results = [fuzz(system, client, schema[route.path][route.method], ids) for route in routes]
    assert not (faults := [fault for _, faults in results for fault in faults]), "\n".join(faults)
    assert all(statuses for statuses, _ in results)
    assert sum(min(statuses) < 300 for statuses, _ in results) >= len(routes) / 4, "too few requests got through"


@pytest.mark.parametrize("service", sorted({service for service, _ in ROUTES}))
def test_no_request_draws_a_server_error(target, service):
    fuzz_service(*target, service)


@pytest.mark.parametrize("name", SOUND)
def test_no_request_that_is_sound_but_for_one_field_draws_a_server_error(target, name):
    system, client, schema = target
    stocked = stock(system)
    ids, statuses = stocked.ids[MINE] | {"day": "2025-06-02"}, defaultdict(list)

    def aimed_at(function):
        (route,) = (route for _, route in ROUTES if route.name == function)
        return route, schema[route.path][route.method], "body" if route.method == "POST" else "query"

    def attempt(function, fields):
        route, operation, part = aimed_at(function)
        case = operation.Case(path_parameters={each: ids[each] for each in parameters_of(route)}, **{part: fields})
        answer = send(client, case, system.token("operator"))
        if answer is not None:
            assert not answer.is_server_error, fields
            statuses[function].append(answer.status_code)

    @seed(SEED)
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], derandomize=False, database=None)
    @given(aimed_at(name)[1].as_strategy(GenerationMode.POSITIVE))
    def vary(case):
        generated = getattr(case, aimed_at(name)[2])
        for field, value in generated.items() if isinstance(generated, dict) else ():
            attempt(name, SOUND[name] | {field: value})

    if needed := NEEDS.get(name):
        attempt(needed, SOUND[needed])
        stocked.api.settle()
    vary()  # first, as an order that has been carried out rules out the next
    attempt(name, SOUND[name])
    stocked.api.settle()
    assert min(statuses[name]) < 300, "no request got through"
