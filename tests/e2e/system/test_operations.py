"""Backups, a utility's own databases, SASL, metrics, logs and a clean stop."""

import asyncio
import json
import re
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import httpx
import psycopg
import pytest
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError
from prometheus_client.parser import text_string_to_metric_families

from citygate_api import accounts, payments
from citygate_runtime.kafka import client_options
from citygate_runtime.settings import Settings
from citygate_tariff import utility_files
from local_cluster.cluster import Cluster
from tests.support.bill_run import READ, assert_billed_once, prepare_cycle
from tests.support.client import JsonClient
from tests.support.harness import ClusterSystem, EmbeddedSystem, citygate

ALERTS = Path(__file__).parents[3] / "deploy" / "alerts.yaml"


def test_an_embedded_backup_taken_in_the_middle_of_a_bill_run_finishes_it_when_restored(tmp_path):
    with EmbeddedSystem(tmp_path / "live") as system:
        api = system.load("enbridge-utah", READ)
        prepare_cycle(api, 10)
        api.json(accounts.close_day({"day": READ}))
        citygate("backup", tmp_path / "backup", "--data-dir", tmp_path / "live")
    assert "not empty" in citygate("restore", tmp_path / "backup", "--data-dir", tmp_path / "live", check=False).stderr
    citygate("restore", tmp_path / "backup", "--data-dir", tmp_path / "restored")
    with EmbeddedSystem(tmp_path / "restored") as restored:
        assert restored.secret == system.secret
        restored.api.settle()
        assert_billed_once(restored.api.of(api.utility), 10)

    with (tmp_path / "backup" / "rating.sqlite").open("ab") as file:
        file.write(b"x")
    assert "damaged" in citygate("restore", tmp_path / "backup", "--data-dir", tmp_path / "x", check=False).stderr


def test_old_deduplication_records_are_forgotten_and_outboxes_empty(tmp_path):
    with EmbeddedSystem(tmp_path) as system, closing(sqlite3.connect(tmp_path / "budget.sqlite")) as store:
        api = system.load("enbridge-utah", READ)
        with store:
            assert store.execute("UPDATE inbox SET seen_at = seen_at - 15 * 86400").rowcount
        api.json(accounts.close_day({"day": READ}))
        api.settle()
        system.deployment.nodes["budget"].tidy()
        assert [store.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in ("inbox", "outbox")] == [1, 0]


@pytest.fixture(scope="module")
def billed(backing, tmp_path_factory):
    """A cluster of its own, on SASL where the broker has it, with one utility in databases of its own."""
    folder = tmp_path_factory.mktemp("operations")
    (folder / "databases").mkdir()
    environment = {"CITYGATE_UTILITY_DATABASES": str(folder / "databases"), **sasl_environment(backing)}
    with ClusterSystem(backing, folder, environment) as system:
        (folder / "databases" / "apart").write_text(system.cluster.create_databases(f"{system.cluster.name}_apart"))
        api = system.api.of("apart")
        api.json(accounts.load_utility({"files": utility_files("enbridge-utah"), "business_date": READ}))
        api.settle()
        prepare_cycle(api, 200)
        api.json(accounts.close_day({"day": READ}))
        with pytest.MonkeyPatch.context() as patch:
            for name, value in system.cluster.environment.items():
                patch.setenv(name, value)
            citygate("backup", folder / "backup", "--cluster")
        api.settle()
        yield system


def sasl_environment(backing, password=None):
    if not backing.kafka_sasl_servers:
        return {}
    return {
        "CITYGATE_KAFKA_SERVERS": backing.kafka_sasl_servers,
        "CITYGATE_KAFKA_SASL": "SCRAM-SHA-512",
        "CITYGATE_KAFKA_USERNAME": "citygate",
        "CITYGATE_KAFKA_PASSWORD": password or backing.password,
    }


def test_the_sasl_listener_refuses_a_wrong_password(backing, monkeypatch):
    if not backing.kafka_sasl_servers:
        pytest.skip("only the local broker has a SASL listener")

    async def connect(password):
        for name, value in sasl_environment(backing, password).items():
            monkeypatch.setenv(name, value)
        admin = AIOKafkaAdminClient(**client_options(Settings()))
        try:
            await admin.start()
        finally:
            await admin.close()

    asyncio.run(connect(backing.password))
    with pytest.raises(KafkaError):
        asyncio.run(connect("wrong"))


def test_a_utility_added_while_running_lives_in_its_own_databases(billed):
    def bills_in(prefix):
        with psycopg.connect(f"{billed.cluster.backing.postgres_url}/{prefix}_rating") as connection:
            return connection.execute("SELECT count(*) FROM bills").fetchone()[0]

    assert_billed_once(billed.api.of("apart"), 200)
    assert (bills_in(billed.cluster.name), bills_in(f"{billed.cluster.name}_apart")) == (0, 200)


def test_metrics_count_bills_and_cash_and_cover_every_alert(billed):
    api = billed.api.of("apart")
    api.json(payments.take_payment({"account": "A0000001", "amount": "12.50", "tender": "cash"}))
    api.settle()
    text = httpx.get(f"http://127.0.0.1:{billed.cluster.metrics_ports['payments']}/metrics").text
    families = list(text_string_to_metric_families(text))
    values = {sample.name: Decimal(str(sample.value)) for family in families for sample in family.samples}
    assert (values["citygate_bills_total"], values["citygate_cash_dollars_total"]) == (200, Decimal("12.5"))
    assert (values["citygate_up"], values["citygate_consumer_lag"]) == (1, 0)
    alerted = {name.removesuffix("_total") for name in re.findall(r"citygate_\w+", ALERTS.read_text())}
    assert alerted <= {family.name for family in families}


def test_a_correlation_id_follows_a_read_to_its_statement(billed):
    api = billed.load("enbridge-utah", READ)
    prepare_cycle(api, 1, correlation="follow-me")
    api.close_days(api.business_date())
    for service in ("metering", "rating", "budget", "payments"):
        lines = [json.loads(line) for line in (billed.folder / f"{service}.log").read_text().splitlines()]
        assert any("follow-me" in line.get("correlations", ()) for line in lines), service


def test_services_stop_cleanly_and_a_backup_from_mid_run_restores_to_the_same_bills(billed, monkeypatch, tmp_path):
    billed.cluster.stop()
    assert {p.popen.returncode for p in billed.cluster.processes.values()} == {0}

    (tmp_path / "databases").mkdir()
    environment = {"CITYGATE_UTILITY_DATABASES": str(tmp_path / "databases")}
    restored = Cluster(billed.cluster.backing, tmp_path, secret=billed.secret, environment=environment)
    (tmp_path / "databases" / "apart").write_text(restored.create_databases(f"{restored.name}_apart"))
    for name, value in restored.environment.items():
        monkeypatch.setenv(name, value)
    citygate("restore", billed.folder / "backup", "--cluster")
    assert "not empty" in citygate("restore", billed.folder / "backup", "--cluster", check=False).stderr
    with restored:
        api = JsonClient.like(restored.api).of("apart")
        api.settle()
        assert_billed_once(api, 200)
