"""The cluster's consumer, on a real broker."""

import asyncio
import secrets
from types import SimpleNamespace

from aiokafka import AIOKafkaProducer
from aiokafka.consumer.fetcher import FetchResult
from aiokafka.errors import CorruptRecordException
from sqlalchemy import MetaData

from citygate_runtime.coordination import InProcess
from citygate_runtime.kafka import KafkaTransport
from citygate_runtime.replica import Replica
from citygate_runtime.service import Service
from citygate_runtime.settings import Settings


def test_records_that_a_failed_poll_had_taken_come_again(backing, tmp_path, monkeypatch):
    """A poll reads partition after partition. If the second is corrupt, aiokafka drops what it took from the first."""
    prefix = f"{secrets.token_hex(4)}."
    settings = Settings(data_dir=tmp_path, kafka_servers=backing.kafka_servers, kafka_prefix=prefix)
    node = Replica(Service("notes", MetaData(), tmp_path), settings, InProcess(tmp_path))
    delivered, partitions_read, read = [], [], FetchResult.getall
    subscriptions = {"notes": SimpleNamespace(commutes=False)}
    delivery = SimpleNamespace(subscriptions=subscriptions, deliver=delivered.extend, resume=lambda: False)

    def fail_on_the_second_partition(fetched, max_records=None):
        partitions_read.append(fetched)
        if len(partitions_read) == 2:
            raise CorruptRecordException
        return read(fetched, max_records)

    async def run_until(done):
        transport = KafkaTransport(node, delivery)
        await transport.start()
        try:
            async with asyncio.timeout(60):
                while not done():
                    await asyncio.sleep(0.05)
        finally:
            await transport.stop()

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=backing.kafka_servers, acks="all") as producer:
            for partition in (0, 1):
                # Headers are never read, so one that is not UTF-8 does no harm.
                await producer.send(f"{prefix}notes", b"%d" % partition, partition=partition, headers=[("h", b"\xff")])

    asyncio.run(run_until(lambda: node.is_connected()))  # creates the topic
    asyncio.run(send())
    monkeypatch.setattr(FetchResult, "getall", fail_on_the_second_partition)
    asyncio.run(run_until(lambda: len(delivered) == 2))
    node.stores.close()
    assert sorted(envelope.body for envelope in delivered) == [b"0", b"1"]
