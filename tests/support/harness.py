"""Runs the services for a test, and does what a clerk or a head-end would do."""

import asyncio
import io
import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pytest
import yaml
from aiokafka import AIOKafkaProducer

from citygate_api import accounts, metering, rating
from citygate_cli.launcher.embedded import open_embedded
from citygate_cli.main import run
from citygate_console.reports.audit import audit
from citygate_runtime.auth import Principal, sign
from citygate_runtime.outbox import Envelope
from citygate_runtime.settings import Settings
from citygate_tariff import utility_files
from local_cluster.cluster import Cluster
from tests.support.client import JsonClient

CITYGATE = [sys.executable, "-m", "citygate_cli"]


def unavailable(reason):
    """Skips the test, or under CI=true fails it."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def citygate(*arguments, check=True):
    """Run the command line, in this process to save its start-up. With `check`, a refusal fails the test."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    if isinstance(status, str):
        err.write(status)
        status = 1
    assert not (check and status), err.getvalue()
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


def day(text):
    return date.fromisoformat(str(text))


class System:
    def load(self, source, business_date, files=None):
        """A copy of a bundled utility under an id of its own. `files` adds or replaces YAML files, as text or data."""
        extra = {name: text if isinstance(text, str) else yaml.dump(text) for name, text in (files or {}).items()}
        api = self.api.of(f"{source}-{secrets.token_hex(4)}")
        api.json(accounts.load_utility({"files": utility_files(source) | extra, "business_date": business_date}))
        api.settle()
        return api

    def token(self, role, utility=None, own_accounts=()):
        return sign(Principal(subject=f"test {role}", role=role, utility=utility, accounts=own_accounts), self.secret)

    def cli(self, *arguments, check=True):
        return citygate(*arguments, *self.flags, check=check)

    def publish(self, *messages):
        """Put messages on their topics, as another service or a head-end would."""
        self.inject(*(Envelope(m.topic, m.key, m.model_dump_json().encode()) for m in messages))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.exits.close()


class EmbeddedSystem(System):
    mode = "embedded"

    def __init__(self, folder, *, checks_contract=True):
        self.folder, self.exits = folder, ExitStack()
        self.deployment = self.exits.enter_context(open_embedded(Settings(data_dir=folder), create=True, durable=False))
        self.api = JsonClient.like(self.deployment.operator("test"), checks_contract=checks_contract)
        self.secret = self.deployment.node.secret
        self.flags = ["--data-dir", folder]

    def inject(self, *envelopes):
        self.deployment.transport.send(list(envelopes))


class ClusterSystem(System):
    mode = "cluster"

    def __init__(self, backing, folder, environment=None, program=None, *, checks_contract=True):
        self.folder, self.exits = folder, ExitStack()
        self.cluster = self.exits.enter_context(Cluster(backing, folder, environment=environment, program=program))
        self.api = JsonClient.like(self.cluster.api, checks_contract=checks_contract)
        self.secret = self.cluster.secret
        self.flags = ["--url", self.cluster.url, "--api-key", self.cluster.token]

    def inject(self, *envelopes):
        async def send():
            async with AIOKafkaProducer(bootstrap_servers=self.cluster.backing.kafka_servers, acks="all") as producer:
                for topic, key, body in envelopes:
                    await producer.send(f"{self.cluster.name}.{topic}", body, key.encode())

        asyncio.run(send())


def open_account(api, account, start, schedule, **fields):
    """Start service with a meter named M-<account>, read on the day of the month that service starts."""
    order = {"name": f"Made-up {account}", "meter": f"M-{account}", "cycle": min(day(start).day, 28), **fields}
    opened = api.json(accounts.start_service({"account": account, "start": start, "schedule": schedule, **order}))
    api.settle()
    return opened


def midnight(api, on):
    return datetime.combine(day(on), time(), ZoneInfo(api.json(accounts.get_utility())["time_zone"]))


def read_meter(api, meter, registers):
    """Post a meter's register as it stood at the start of each date: {date: value}."""
    reads = [{"at": midnight(api, on), "value": str(value)} for on, value in registers.items()]
    api.json(metering.post_reads([{"meter": meter, "reads": reads}]))
    api.settle()


def close_days(api, through):
    api.close_days(day(through))


def bills_of(api, account):
    return api.rows(rating.list_account_bills(account))


def assert_audit_passes(api):
    result = audit(api.of(""), api.utility)
    assert result.ok, [check for check in result.checks if not check.ok]
