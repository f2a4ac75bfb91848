"""Backs up a running cluster with pg_dump, and restores it into empty databases."""

import asyncio
import os
import shutil
import subprocess
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

import psycopg
import sqlalchemy as sa
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from citygate_runtime.backup.manifest import Manifest, claim_empty, seal, verified
from citygate_runtime.kafka import client_options, lag
from citygate_runtime.known import consumed_by
from citygate_runtime.outbox import RELAY_LOCK
from citygate_runtime.service import Service
from citygate_runtime.settings import Settings
from citygate_schemas.errors import Conflict, Refusal, Unavailable

_DRAIN_SECONDS = 300


def back_up(services: Sequence[Service], settings: Settings, folder: Path) -> Manifest:
    """Dump every database. Relays are held and Kafka is drained first, so that the snapshots agree."""
    claim_empty(folder)
    urls = _database_urls(services, settings)
    with ExitStack() as exits:
        connections = {name: exits.enter_context(_connect(url)) for name, url in urls.items()}
        for connection in connections.values():
            connection.execute("SELECT pg_advisory_lock(%s)", [RELAY_LOCK])
        asyncio.run(_drained(services, settings))
        snapshots = {}
        for name, connection in connections.items():
            connection.execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
            snapshots[name] = connection.execute("SELECT pg_export_snapshot()").fetchall()[0][0]
        for connection in connections.values():
            connection.execute("SELECT pg_advisory_unlock(%s)", [RELAY_LOCK])
        for name, url in urls.items():
            _run("pg_dump", url, "--format=custom", f"--snapshot={snapshots[name]}", f"--file={folder / name}")
    return seal(folder, "cluster")


def restore(services: Sequence[Service], settings: Settings, folder: Path) -> Manifest:
    manifest = verified(folder, "cluster")
    urls = _database_urls(services, settings)
    if homeless := [name for name in manifest.files if name not in urls]:
        raise Refusal("these have no database here; see CITYGATE_UTILITY_DATABASES", homeless)
    for name in manifest.files:
        with _connect(urls[name]) as connection:
            if connection.execute("SELECT 1 FROM pg_tables WHERE schemaname = current_schema()").fetchone():
                raise Conflict(f"the database for {name} is not empty, so nothing was restored")
    if asyncio.run(_has_topics(settings)):
        raise Conflict("Kafka still has topics from after the backup; set a new CITYGATE_KAFKA_PREFIX, or delete them")
    for name in manifest.files:
        _run("pg_restore", urls[name], "--no-owner", "--no-acl", "--single-transaction", str(folder.resolve() / name))
    return manifest


def _database_urls(services: Sequence[Service], settings: Settings) -> dict[str, sa.URL]:
    """Each database's URL, by the name of its file in a backup."""
    templates = {"": settings.database_url.get_secret_value()}
    for path in sorted(settings.utility_databases.glob("[a-z0-9]*")) if settings.utility_databases else ():
        templates[f".{path.name}"] = path.read_text().strip()
    return {
        f"{service.name}{utility}.dump": sa.make_url(url.replace("{service}", service.name)).set(
            drivername="postgresql"
        )
        for utility, url in templates.items()
        for service in services
    }


def _connect(url: sa.URL) -> psycopg.Connection[Any]:
    try:
        return psycopg.connect(url.render_as_string(hide_password=False), autocommit=True, connect_timeout=10)
    except psycopg.OperationalError as error:
        raise Unavailable(f"cannot open database {url.database}; PostgreSQL says: {error}") from None


def _run(tool: str, url: sa.URL, *arguments: str) -> None:
    if not shutil.which(tool):
        raise Refusal(f"{tool} is not installed; it comes with PostgreSQL's client tools")
    address = url._replace(password=None).render_as_string()
    environment = {**os.environ, **({"PGPASSWORD": url.password} if url.password else {})}
    done = subprocess.run([tool, f"--dbname={address}", *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"{tool} failed on {url.database}: {done.stderr.strip()[-500:]}")


@asynccontextmanager
async def _kafka(settings: Settings) -> AsyncIterator[tuple[Any, Any]]:
    admin, consumer = AIOKafkaAdminClient(**client_options(settings)), AIOKafkaConsumer(**client_options(settings))
    async with AsyncExitStack() as exits:
        exits.push_async_callback(admin.close)
        exits.push_async_callback(consumer.stop)
        try:
            await admin.start()
            await consumer.start()
            yield admin, consumer
        except KafkaError as error:
            raise Unavailable(f"Kafka does not answer at {settings.kafka_servers}") from error


async def _has_topics(settings: Settings) -> bool:
    async with _kafka(settings) as (admin, _):
        return any(topic.startswith(settings.kafka_prefix) for topic in await admin.list_topics())


async def _drained(services: Sequence[Service], settings: Settings) -> None:
    """Wait until every message that a service sent is consumed. Head-ends' reads are not waited for."""
    sent = {message for service in services for message in service.publishes}
    deadline = time.monotonic() + _DRAIN_SECONDS
    async with _kafka(settings) as (admin, consumer):
        for service in services:
            consumed = sent.intersection(consumed_by(service))
            if not consumed:
                continue
            topics = await admin.describe_topics([settings.kafka_prefix + message.topic for message in consumed])
            partitions = [TopicPartition(t["topic"], p["partition"]) for t in topics for p in t["partitions"]]
            ends = await consumer.end_offsets(partitions)
            while lag(ends, await admin.list_consumer_group_offsets(settings.kafka_prefix + service.name)):
                if time.monotonic() > deadline:
                    raise Unavailable(f"{service.name} has not caught up, so no backup was taken")
                await asyncio.sleep(0.2)
