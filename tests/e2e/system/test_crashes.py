"""Repeated messages and kill -9 lose nothing and double nothing."""

import asyncio
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from citygate_api import accounts, payments
from citygate_runtime.outbox import Envelope
from tests.support.bill_run import READ, assert_billed_once, prepare_cycle
from tests.support.fakes.stripe import FakeStripe
from tests.support.harness import CITYGATE, ClusterSystem, EmbeddedSystem
from tests.support.paying import Payer, payments_audit_problems


def wait_until(happened):
    deadline = time.monotonic() + 120
    while not happened():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def own_cluster(backing, tmp_path_factory):
    with ClusterSystem(backing, tmp_path_factory.mktemp("crashes"), {"CITYGATE_BATCH_SIZE": "100"}) as system:
        yield system


def test_embedded_delivering_every_message_twice_changes_nothing(tmp_path):
    with EmbeddedSystem(tmp_path) as system:
        transport, everything = system.deployment.transport, []
        send = transport.send
        transport.send = lambda envelopes: (send(envelopes + envelopes), everything.extend(envelopes))
        api = system.load("enbridge-utah", READ)
        prepare_cycle(api, 20)
        api.json(accounts.close_day({"day": READ}))
        api.settle()
        send(everything)
        assert_billed_once(api, 20)


def test_cluster_delivering_every_message_twice_changes_nothing(own_cluster):
    api = own_cluster.load("enbridge-utah", READ)
    prepare_cycle(api, 20)
    api.json(accounts.close_day({"day": READ}))
    api.settle()
    everything = asyncio.run(all_messages(own_cluster.cluster))
    assert {"accounts", "days", "usage", "charges", "bills"} <= {envelope.topic for envelope in everything}
    own_cluster.inject(*everything)
    assert_billed_once(api, 20)


async def all_messages(cluster):
    servers, prefix, found = cluster.backing.kafka_servers, f"{cluster.name}.", []
    admin = AIOKafkaAdminClient(bootstrap_servers=servers)
    await admin.start()
    topics = await admin.describe_topics([topic for topic in await admin.list_topics() if topic.startswith(prefix)])
    await admin.close()
    partitions = [TopicPartition(t["topic"], p["partition"]) for t in topics for p in t["partitions"]]
    async with AIOKafkaConsumer(bootstrap_servers=servers, auto_offset_reset="earliest") as consumer:
        consumer.assign(partitions)
        total = sum((await consumer.end_offsets(partitions)).values())
        while len(found) < total:
            record = await consumer.getone()
            found.append(Envelope(record.topic.removeprefix(prefix), record.key.decode(), record.value))
    return found


def test_embedded_kill_9_in_a_bill_run(tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_BATCH_SIZE", "50")
    with EmbeddedSystem(tmp_path) as system:
        api = system.load("enbridge-utah", READ)
        prepare_cycle(api, 1500)

    def rated():
        with closing(sqlite3.connect(tmp_path / "rating.sqlite")) as connection:
            return connection.execute("SELECT count(*) FROM bills").fetchone()[0]

    run = subprocess.Popen([*CITYGATE, "day", "close", "--utility", api.utility, "--data-dir", tmp_path])
    wait_until(lambda: rated() >= 200)
    run.kill()
    run.wait()
    assert rated() < 1500
    with EmbeddedSystem(tmp_path) as system:
        system.api.settle()
        assert_billed_once(system.api.of(api.utility), 1500)


def test_cluster_kill_9_in_a_bill_run(own_cluster):
    api, processes = own_cluster.load("enbridge-utah", READ), own_cluster.cluster.processes
    prepare_cycle(api, 1500)
    api.json(accounts.close_day({"day": READ}))
    wait_until(lambda: api.json(payments.list_ledger().page(limit=1))["items"])
    victims = [processes[name] for name in ("rating", "budget", "payments", "gas_cost")]
    for victim in victims:
        victim.kill()
    for victim in [victim.start() for victim in victims]:
        victim.wait_until_ready()
    api.settle()
    assert_billed_once(api, 1500)


def test_cluster_kill_9_between_sent_and_recorded_charges_once(own_cluster):
    payer, victim = Payer.new(own_cluster, "2025-01-02"), own_cluster.cluster.processes["payments"]
    with FakeStripe() as stripe:
        stripe.connect(payer.api)
        payer.bill("100")
        method = payer.send(payments.save_payment_method, {"token": stripe.card()})["method_id"]
        stripe.remembers_keys = False
        stripe.fault("confirm", "hang")
        payer.api.json(payments.pay_now("A1", {"amount": "100", "method_id": method}))
        assert stripe.hanging.wait(120)
        assert [payment["state"] for payment in payer.all(payments.list_account_payments)] == ["sent"]
        victim.kill()
        victim.start().wait_until_ready()
        payer.api.settle()
        assert (len(stripe.charges), payer.balance, payments_audit_problems(payer.api)) == (1, 0, [])
        payer.api.json(payments.remove_connection("stripe"))
