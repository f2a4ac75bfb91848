"""Hourly reads from Kafka to validated rows in PostgreSQL, beside a bare bulk insert of the same reads."""

import asyncio
import statistics
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import orjson
import psycopg
from aiokafka import AIOKafkaProducer

from citygate_api import TableOptions, Upload, accounts, metering
from citygate_runtime.outbox import Envelope
from tests.support.harness import ClusterSystem

FIRST_HOUR = datetime(2025, 1, 1, 7, tzinfo=UTC)
DAYS = 5
BARE_BATCH = 12_000
BARE_TABLE = "CREATE TABLE bare (utility text, meter text, at bigint, value bigint, PRIMARY KEY (utility, meter, at))"
BARE_INSERT = (
    "INSERT INTO bare SELECT * FROM unnest(%b::text[], %b::text[], %b::bigint[], %b::bigint[]) ON CONFLICT DO NOTHING"
)


def hundredths(meter, hour):
    """A register in Ccf that moves a little every hour."""
    return 100_000 + meter + hour * (5 + meter % 40)


def envelope(utility, meter, hours):
    reads = [{"at": FIRST_HOUR + timedelta(hours=hour), "value": str(hundredths(meter, hour) / 100)} for hour in hours]
    return Envelope(
        "reads", f"{utility}/M{meter}", orjson.dumps({"utility": utility, "meter": f"M{meter}", "reads": reads})
    )


def batches(first_hour, count, length):
    return [range(first_hour + n * length, first_hour + (n + 1) * length) for n in range(count)]


def stored(database):
    return database.execute("SELECT sum(read_count) FROM meters").fetchone()[0]


def ingest(system, database, utility, meters, spans):
    """Reads a second. The table is locked while the backlog is written, so the producer's time is not counted."""
    count = meters * sum(map(len, spans))
    target = stored(database) + count
    with database.transaction():
        database.execute("LOCK TABLE reads")
        for hours in spans:
            system.inject(*(envelope(utility, meter, hours) for meter in range(meters)))
    began = time.perf_counter()
    while stored(database) < target:
        assert time.perf_counter() - began < 600
        time.sleep(0.05)
    return count / (time.perf_counter() - began)


def bulk_insert(database, utility, meters, spans):
    first, seconds = int(FIRST_HOUR.timestamp()), 0
    for hours in spans:
        rows = [(utility, f"M{m}", first + 3600 * h, hundredths(m, h) * 10**4) for m in range(meters) for h in hours]
        for at in range(0, len(rows), BARE_BATCH):
            columns = [list(column) for column in zip(*rows[at : at + BARE_BATCH], strict=True)]
            began = time.perf_counter()
            database.execute(BARE_INSERT, columns)
            seconds += time.perf_counter() - began
    return meters * sum(map(len, spans)) / seconds


async def waits(system, database, utility, meters, first_hour, rounds):
    """From the first of a hundred meters' reads being sent until the last can be selected, again and again."""
    sending, found = range(min(meters, 100)), []
    query = "SELECT count(*) FROM reads WHERE utility = %s AND meter = ANY(%s) AND at = %s"
    async with AIOKafkaProducer(bootstrap_servers=system.cluster.backing.kafka_servers, acks="all") as producer:
        await producer.partitions_for(f"{system.cluster.name}.reads")
        for hour in range(first_hour, first_hour + rounds):
            wanted = utility, [f"M{meter}" for meter in sending], int(FIRST_HOUR.timestamp()) + 3600 * hour
            began = time.perf_counter()
            for topic, key, body in (envelope(utility, meter, [hour]) for meter in sending):
                await producer.send(f"{system.cluster.name}.{topic}", body, key.encode())
            await producer.flush()
            while database.execute(query, wanted).fetchone()[0] < len(sending):
                assert time.perf_counter() - began < 60
                await asyncio.sleep(0.005)
            found.append(time.perf_counter() - began)
    return found


def run(backing, scale=1.0):
    meters = max(int(10_000 * scale), 10)
    warm_up, days, singles = batches(0, 1, 24), batches(24, DAYS, 24), batches(24 * (DAYS + 1), 3, 1)
    with TemporaryDirectory() as logs, ClusterSystem(backing, Path(logs), checks_contract=False) as system:
        api = system.load("enstar", "2025-01-01")
        rows = "".join(f"A{n},Made-up {n},G2,2024-12-31,M{n}\n" for n in range(meters))
        table = Upload(f"account,name,schedule,start,meter\n{rows}".encode())
        api.json(accounts.import_accounts(table, TableOptions()))
        api.settle()
        with psycopg.connect(f"{backing.postgres_url}/{system.cluster.name}_metering", autocommit=True) as database:
            database.execute(BARE_TABLE)
            ingest(system, database, api.utility, meters, warm_up)
            bulk_insert(database, api.utility, meters, warm_up)
            ours = ingest(system, database, api.utility, meters, days)
            bare = bulk_insert(database, api.utility, meters, days)
            figures = "SELECT count(*), sum(value), sum(at) FROM {}"
            count, *_ = totals = database.execute(figures.format("reads")).fetchone()
            assert totals == database.execute(figures.format("bare")).fetchone()
            size = database.execute(
                "SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('reads')"
            ).fetchone()
            one_by_one = ingest(system, database, api.utility, meters, singles)
            rounds = max(int(200 * scale), 10)
            seconds = asyncio.run(waits(system, database, api.utility, meters, singles[-1].stop, rounds))
        # Validation was on: the clean reads raised nothing, and one that runs backward is caught.
        assert api.rows(metering.list_read_exceptions()) == []
        at = FIRST_HOUR + timedelta(hours=singles[-1].stop + rounds)
        api.json(metering.post_reads([{"meter": "M0", "reads": [{"at": at, "value": 999}]}]))
        api.settle()
        assert [exception["kind"] for exception in api.rows(metering.list_read_exceptions())] == ["backward"]
    return {
        "ingest_vs_bulk_insert": ours / bare,
        "ingest_reads_per_s": ours,
        "bulk_insert_reads_per_s": bare,
        "ingest_one_read_a_message_per_s": one_by_one,
        "read_to_queryable_p99_ms": 1000 * statistics.quantiles(seconds, n=100, method="inclusive")[-1],
        "storage_bytes_per_read": float(size[0]) / count,
    }
