"""Kafka, PostgreSQL and Redis: as local processes on loopback, or in containers."""

import json
import os
import secrets
import shutil
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from tempfile import mkdtemp

import psycopg

from local_cluster import install
from local_cluster.process import Process, free_port, listens

_KAFKA_CLUSTER_ID = "Q2l0eWdhdGUtbG9jYWwtMQ"
_JVM = (
    "-Xms256m",
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)


@dataclass
class Backing:
    """`postgres_url` has no database name. The SASL listener takes the user `citygate` with `password`."""

    kafka_servers: str
    postgres_url: str
    redis_url: str
    kafka_sasl_servers: str = ""
    password: str = ""
    processes: dict[str, Process] = field(default_factory=dict)

    def stop(self) -> None:
        for process in self.processes.values():
            process.ask_to_stop()
        for process in self.processes.values():
            process.wait_until_stopped()


def new_folder() -> Path:
    """In the system's temporary folder, because PostgreSQL's own user must be able to reach it."""
    folder = Path(mkdtemp(prefix="citygate-cluster-"))
    folder.chmod(0o711)
    return folder


def start_local(folder: Path) -> Backing:
    """Uses the data that `folder` already holds, if any."""
    password_file = folder / "password"
    if not password_file.exists():
        password_file.touch(0o600)
        password_file.write_text(secrets.token_hex(16))
    password, sasl_port = password_file.read_text(), free_port()
    kafka, postgres, redis = _kafka(folder, password, sasl_port), _postgres(folder, password), _redis(folder, password)
    backing = Backing(
        kafka_servers=f"127.0.0.1:{kafka.port}",
        postgres_url=_postgres_url(postgres.port, password),
        redis_url=f"redis://:{password}@127.0.0.1:{redis.port}/0",
        kafka_sasl_servers=f"127.0.0.1:{sasl_port}",
        password=password,
        processes={process.name: process.start() for process in (kafka, postgres, redis)},
    )
    try:
        for process in backing.processes.values():
            process.wait_until_ready()
    except BaseException:
        backing.stop()
        raise
    return backing


@contextmanager
def local_backing() -> Iterator[Backing]:
    with ExitStack() as exits:
        folder = new_folder()
        exits.callback(shutil.rmtree, folder, ignore_errors=True)
        backing = start_local(folder)
        exits.callback(backing.stop)
        yield backing


@contextmanager
def container_backing() -> Iterator[Backing]:
    from testcontainers.community.kafka import KafkaContainer
    from testcontainers.community.postgres import PostgresContainer
    from testcontainers.community.redis import RedisContainer

    broker = KafkaContainer().with_kraft().with_env("KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS", "1000")
    database = PostgresContainer("postgres:16", driver=None).with_command("-c max_connections=400")
    with broker as kafka, database as postgres, RedisContainer("redis:7") as redis:
        redis_url = f"redis://{redis.get_container_host_ip()}:{redis.get_exposed_port(6379)}/0"
        yield Backing(kafka.get_bootstrap_server(), postgres.get_connection_url().rpartition("/")[0], redis_url)


def any_backing() -> AbstractContextManager[Backing]:
    """CITYGATE_TEST_BACKING may hold, as JSON, the addresses of running servers. Otherwise new ones are started."""
    if running := os.environ.get("CITYGATE_TEST_BACKING"):
        return nullcontext(Backing(**json.loads(running)))
    return container_backing() if install.docker_answers() else local_backing()


def _kafka(folder: Path, password: str, sasl_port: int) -> Process:
    java = [install.java(), *_JVM, "-cp", f"{install.kafka_jars()}/*"]
    port, data, config = free_port(), folder / "kafka", folder / "kafka.properties"
    template = Template((Path(__file__).parent / "kafka.properties").read_text())
    config.write_text(template.substitute(port=port, sasl_port=sasl_port, controller_port=free_port(), data=data))
    if not data.exists():
        scram = f"SCRAM-SHA-512=[name=citygate,password={password}]"
        _run([*java, "kafka.tools.StorageTool", "format", "-t", _KAFKA_CLUSTER_ID, "-c", config, "--add-scram", scram])
    return Process("kafka", [*java, "kafka.Kafka", config], folder / "kafka.log", port, lambda: listens(port))


def _postgres(folder: Path, password: str) -> Process:
    initdb, server = install.postgres_command("initdb"), install.postgres_command("postgres")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    port, home = free_port(), folder / "postgres"
    if not home.exists():
        home.mkdir(0o700)
        (home / "password").write_text(password)
        if user:
            shutil.chown(home, user)
            shutil.chown(home / "password", user)
        access = ["-U", "citygate", "--auth=scram-sha-256", "--pwfile", str(home / "password")]
        _run([initdb, "-D", home / "data", "--locale=C", "--encoding=UTF8", "--no-sync", *access], user)
    tuning = {"max_connections": 400, "shared_buffers": "1GB", "max_wal_size": "4GB"}
    flags = [f"--{name}={value}" for name, value in tuning.items()]

    def ready() -> bool:
        try:
            psycopg.connect(f"{_postgres_url(port, password)}/postgres", connect_timeout=2).close()
        except psycopg.OperationalError:
            return False
        return True

    command = [server, "-D", str(home / "data"), "-h", "127.0.0.1", "-p", str(port), "-k", "", *flags]
    return Process("postgres", command, folder / "postgres.log", port, ready, user=user, stop_signal=signal.SIGINT)


def _postgres_url(port: int, password: str) -> str:
    return f"postgresql://citygate:{password}@127.0.0.1:{port}"


def _redis(folder: Path, password: str) -> Process:
    port, config = free_port(), folder / "redis.conf"
    config.touch(0o600)
    config.write_text(f'bind 127.0.0.1\nport {port}\nsave ""\ndir "{folder}"\nrequirepass {password}\n')
    command = [install.require("redis-server", "redis-server"), str(config)]
    return Process("redis", command, folder / "redis.log", port, lambda: listens(port))


def _run(command: Sequence[str | Path], user: str | None = None) -> None:
    done = subprocess.run(command, capture_output=True, text=True, user=user, cwd="/")
    if done.returncode:
        raise install.CannotStart(f"{Path(command[0]).name} failed:\n{(done.stdout + done.stderr)[-2000:]}")
