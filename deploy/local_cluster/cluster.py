"""The seven services, a process each, on a running Kafka, PostgreSQL and Redis."""

import json
import secrets
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

import httpx
import psycopg

from citygate_api import connect
from citygate_api.catalog import NAMES
from citygate_api.roles import Role
from citygate_runtime.auth import Principal, sign
from local_cluster.backing import Backing
from local_cluster.process import Process, free_port

_TOKEN_SECONDS = 30 * 86_400


class Cluster:
    """The services' processes. `name` keeps their topics and databases apart from any other cluster's."""

    def __init__(
        self,
        backing: Backing,
        logs: Path,
        *,
        name: str | None = None,
        secret: str | None = None,
        environment: Mapping[str, str] | None = None,
        program: Sequence[str] | None = None,
    ) -> None:
        self.backing, self.logs = backing, logs
        self.name = name or f"c{secrets.token_hex(4)}"
        self.secret = secret or secrets.token_urlsafe(32)
        self.ports = {service: free_port() for service in NAMES}
        self.metrics_ports: dict[str, int] = {}
        self.url = self.url_of("console")
        self.token = sign(Principal(subject="operator token", role=Role.OPERATOR), self.secret, _TOKEN_SECONDS)
        self.api = connect(self.url, self.token, tries=1)
        self.processes: dict[str, Process] = {}
        self.program = program or [sys.executable, "-m", "citygate_cli"]
        self.environment = {
            "CITYGATE_SECRET": self.secret,
            "CITYGATE_DATA_DIR": str(logs),
            "CITYGATE_DATABASE_URL": self.create_databases(self.name),
            "CITYGATE_REDIS_URL": backing.redis_url,
            "CITYGATE_KAFKA_SERVERS": backing.kafka_servers,
            "CITYGATE_KAFKA_PREFIX": f"{self.name}.",
            "CITYGATE_KAFKA_SESSION_SECONDS": "6",
            "CITYGATE_SERVICE_URLS": json.dumps({service: self.url_of(service) for service in NAMES}),
            **(environment or {}),
        }

    def url_of(self, service: str) -> str:
        return f"http://127.0.0.1:{self.ports[service]}"

    def create_databases(self, prefix: str) -> str:
        """A database for each service. Returns their URL, with `{service}` in it."""
        with psycopg.connect(f"{self.backing.postgres_url}/postgres", autocommit=True) as connection:
            existing = {row[0] for row in connection.execute("SELECT datname FROM pg_database")}
            for database in {f"{prefix}_{service}" for service in NAMES} - existing:
                connection.execute(f'CREATE DATABASE "{database}" TEMPLATE template0 LOCALE "C" ENCODING UTF8')
        return f"{self.backing.postgres_url}/{prefix}_{{service}}"

    def launch(self, service: str, replica: int = 0) -> Process:
        """Start a service's process. The console sends requests to replica 0; the others share its Kafka partitions."""
        name = f"{service}.{replica}" if replica else service
        port = free_port() if replica else self.ports[service]
        self.metrics_ports[name] = free_port()
        environment = {**self.environment, "CITYGATE_METRICS_PORT": str(self.metrics_ports[name])}
        command = [*self.program, "run", service, "--port", str(port)]
        self.processes[name] = Process(
            name, command, self.logs / f"{name}.log", port, lambda: _ready(port), environment
        )
        return self.processes[name].start()

    def start(self) -> Self:
        self.logs.mkdir(parents=True, exist_ok=True)
        try:
            for process in [self.launch(service) for service in NAMES]:
                process.wait_until_ready()
        except BaseException:
            self.stop()
            raise
        return self

    def stop(self) -> None:
        for process in self.processes.values():
            process.ask_to_stop()
        for process in self.processes.values():
            process.wait_until_stopped()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()


_probe = httpx.Client(trust_env=False, timeout=2)


def _ready(port: int) -> bool:
    try:
        return _probe.get(f"http://127.0.0.1:{port}/readyz").is_success
    except httpx.TransportError:
        return False
