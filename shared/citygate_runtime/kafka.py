"""The cluster's transport: one service's consumer group and outbox relay, on Kafka through FastStream."""

import asyncio
import ssl
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError
from faststream import AckPolicy
from faststream.kafka import KafkaBroker, KafkaPublishMessage
from faststream.kafka.security import parse_security
from faststream.security import BaseSecurity, SASLPlaintext, SASLScram256, SASLScram512
from tenacity import AsyncRetrying

from citygate_runtime.background import Loop, Sweeper
from citygate_runtime.database import lane
from citygate_runtime.delivery import Delivery
from citygate_runtime.logs import log
from citygate_runtime.outbox import Envelope, relay
from citygate_runtime.replica import Replica
from citygate_runtime.retries import BACK_OFF, log_failure
from citygate_runtime.settings import Settings
from citygate_runtime.transaction import MAX_MESSAGE_BYTES
from citygate_schemas.errors import Unavailable

_BATCH_BYTES = 2**19
_WORTH_SHARING = 200
_SEND_SECONDS, _FINISH_SECONDS = 30, 10
_MECHANISMS = {"PLAIN": SASLPlaintext, "SCRAM-SHA-256": SASLScram256, "SCRAM-SHA-512": SASLScram512}


def security(settings: Settings) -> BaseSecurity:
    context = ssl.create_default_context(cafile=settings.kafka_ca_file) if settings.kafka_tls else None
    if settings.kafka_sasl is None:
        return BaseSecurity(ssl_context=context, use_ssl=settings.kafka_tls)
    password = settings.kafka_password.get_secret_value()
    mechanism = _MECHANISMS[settings.kafka_sasl]
    return mechanism(settings.kafka_username, password, ssl_context=context, use_ssl=settings.kafka_tls)


def client_options(settings: Settings) -> dict[str, Any]:
    """How any aiokafka client reaches this deployment's brokers."""
    return {"bootstrap_servers": settings.kafka_servers.split(","), **parse_security(security(settings))}


class KafkaTransport:
    """Feeds one service from its topics, sends its outbox, and runs its background work."""

    def __init__(self, node: Replica, delivery: Delivery | None = None) -> None:
        self.node = node
        self.settings = node.settings
        self.delivery = delivery or Delivery(node)
        self.group = f"{self.settings.kafka_prefix}{node.service.name}"
        self._consumed = [self.settings.kafka_prefix + topic for topic in self.delivery.subscriptions]
        self._partitions: dict[str, int] = {}
        self._broker: KafkaBroker | None = None
        self._offsets: Any = None
        self._admin: Any = None
        self._coordinator: int | None = None
        self._caught_up_at: int | None = None
        self._stopping = False
        self._reconnect = asyncio.Event()
        self._sweeper = Sweeper(node)
        self._loops = [Loop("relay", self._relay, node.has_mail, 0.5), Loop("work", self._work, node.has_work, 1.0)]
        node.progress = lambda: self._await(self._progress(), 5)
        node.is_connected = lambda: self._broker is not None

    async def start(self) -> None:
        self._event_loop = asyncio.get_running_loop()
        self._supervisor = asyncio.create_task(self._stay_connected())
        for loop in self._loops:
            loop.start()

    async def stop(self) -> None:
        """Finish the batch in hand, commit it, and leave the group."""
        for loop in self._loops:
            await asyncio.to_thread(loop.stop)
        self._stopping = True
        self._reconnect.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._supervisor, 20)

    async def _stay_connected(self) -> None:
        warn = log_failure("cannot reach Kafka", service=self.node.service.name)
        while not self._stopping:
            await AsyncRetrying(wait=BACK_OFF, before_sleep=warn)(self._run_connection)

    async def _run_connection(self) -> None:
        """Connect, and consume until told to reconnect. After a fault, the next connection resumes from the commits."""
        if self._stopping:
            return
        self._reconnect.clear()
        broker, self._admin = self._new_broker(), AIOKafkaAdminClient(**client_options(self.settings))
        subscriber = self._subscribe(broker) if self._consumed else None
        # The subscriber's own connection would answer only after its long poll.
        self._offsets = AIOKafkaConsumer(**client_options(self.settings))
        try:
            await self._admin.start()
            await self._offsets.start()
            await self._create_topics()
            await broker.start()
            self._broker = broker
            self.node.has_mail.set()
            await (self._consume_until_told(subscriber.consumer) if subscriber else self._reconnect.wait())
        finally:
            self._broker = None
            for close in (broker.stop, self._admin.close, self._offsets.stop):
                with suppress(Exception):
                    await asyncio.wait_for(close(), 15)

    def _new_broker(self) -> KafkaBroker:
        settings = self.settings
        return KafkaBroker(
            settings.kafka_servers.split(","),
            security=security(settings),
            client_id=self.group,
            acks="all",
            enable_idempotence=True,
            compression_type="snappy",
            max_batch_size=2 * _BATCH_BYTES,
            max_request_size=2 * MAX_MESSAGE_BYTES,
            request_timeout_ms=15_000,
            retry_backoff_ms=300,
            logger=None,
            apply_types=False,
        )

    def _subscribe(self, broker: KafkaBroker) -> Any:
        """Join the group with no handler, since FastStream's own loop polls on past records that a fault dropped."""
        return broker.subscriber(
            *self._consumed,
            group_id=self.group,
            ack_policy=AckPolicy.MANUAL,
            auto_offset_reset="earliest",
            session_timeout_ms=self.settings.kafka_session_seconds * 1000,
            heartbeat_interval_ms=self.settings.kafka_session_seconds * 200,
            # A busy consumer's next fetch waits behind a long poll of its idle topics, so one must outlast that.
            max_partition_fetch_bytes=_BATCH_BYTES,
            fetch_max_wait_ms=300,
        )

    async def _create_topics(self) -> None:
        settings = self.settings
        names = {*self._consumed, *(settings.kafka_prefix + message.topic for message in self.node.service.publishes)}
        if new := names - set(await self._admin.list_topics()):
            config = {"max.message.bytes": str(2 * MAX_MESSAGE_BYTES)}
            shape = settings.kafka_partitions, settings.kafka_replicas
            await self._admin.create_topics([NewTopic(name, *shape, topic_configs=config) for name in new])
        described = await self._admin.describe_topics(list(names)) if names else []
        self._partitions = {topic["topic"]: len(topic["partitions"]) for topic in described}
        if not all(self._partitions.get(name) for name in names):
            raise Unavailable("the topics are still being created")

    async def _consume_until_told(self, consumer: Any) -> None:
        """Poll until a fault or a reconnect. The batch in hand gets a while to finish, or else comes again."""
        in_hand = asyncio.Lock()

        async def poll() -> None:
            try:
                while True:
                    fetched = await consumer.getmany(timeout_ms=2000, max_records=self.settings.batch_size)
                    if records := [record for partition in fetched.values() for record in partition]:
                        async with in_hand:
                            await self._consume(consumer, records)
            finally:
                self._reconnect.set()

        polling = asyncio.create_task(poll())
        await self._reconnect.wait()
        with suppress(TimeoutError):
            await asyncio.wait_for(in_hand.acquire(), _FINISH_SECONDS)
        polling.cancel()
        with suppress(asyncio.CancelledError):
            await polling

    async def _consume(self, consumer: Any, records: Sequence[ConsumerRecord]) -> None:
        """Deliver a batch, topic by topic in the order of the subscriptions, and then commit its offsets."""
        skip = len(self.settings.kafka_prefix)
        envelopes = [Envelope(r.topic[skip:], (r.key or b"").decode(errors="replace"), r.value or b"") for r in records]
        rank = {topic: place for place, topic in enumerate(self.delivery.subscriptions)}
        envelopes.sort(key=lambda envelope: rank[envelope.topic])
        await asyncio.gather(*map(self._deliver_through_outages, self._shares(envelopes)))
        try:
            await consumer.commit({TopicPartition(r.topic, r.partition): r.offset + 1 for r in records})
        except Exception as error:
            log.info("offsets not committed; the batch will come again", cause=repr(error)[:300])

    def _shares(self, envelopes: list[Envelope]) -> list[list[Envelope]]:
        """Split messages whose order does not matter into two transactions, so the database works as we parse."""
        subscriptions = self.delivery.subscriptions
        if len(envelopes) < _WORTH_SHARING or not all(subscriptions[each.topic].commutes for each in envelopes):
            return [envelopes]
        return [[each for each in envelopes if lane(each.key) % 2 == side] for side in (0, 1)]

    async def _deliver_through_outages(self, envelopes: list[Envelope]) -> None:
        retrying = AsyncRetrying(wait=BACK_OFF, before_sleep=log_failure("retrying", service=self.node.service.name))
        await retrying(asyncio.to_thread, self.delivery.deliver, envelopes)

    def _relay(self) -> bool:
        if self._broker is None:
            return False
        return any(self.node.stores.each(lambda database: relay(database, self._send, self.settings.batch_size)))

    def _work(self) -> bool:
        self._sweeper.sweep()
        busy = self.delivery.resume() | self.node.work()
        self._sweeper.tidy()
        return busy

    def _send(self, envelopes: list[Envelope]) -> None:
        try:
            self._await(self._publish(envelopes), _SEND_SECONDS)
        except Unavailable:
            # An idempotent producer does not recover from a fatal error, so start a new one.
            self._event_loop.call_soon_threadsafe(self._reconnect.set)
            raise

    def _await(self, coroutine: Any, seconds: float) -> Any:
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(coroutine, seconds), self._event_loop)
        try:
            return future.result(seconds + 5)
        except (KafkaError, TimeoutError, OSError) as error:
            raise Unavailable(f"Kafka does not answer ({type(error).__name__})") from error

    async def _publish(self, envelopes: list[Envelope]) -> None:
        by_partition: dict[tuple[str, int], list[Envelope]] = defaultdict(list)
        for envelope in envelopes:
            topic = self.settings.kafka_prefix + envelope.topic
            by_partition[topic, lane(envelope.key) % self._partitions[topic]].append(envelope)
        await asyncio.gather(*(self._publish_in_order(*where, batch) for where, batch in by_partition.items()))

    async def _publish_in_order(self, topic: str, partition: int, envelopes: list[Envelope]) -> None:
        for batch in _batches(envelopes):
            if self._broker is None:
                raise Unavailable("not connected to Kafka")
            messages = [KafkaPublishMessage(envelope.body, key=envelope.key.encode()) for envelope in batch]
            await self._broker.publish_batch(*messages, topic=topic, partition=partition)

    async def _progress(self) -> tuple[int, int]:
        """The whole group's lag, and the sum of its topics' end offsets."""
        if self._broker is None:
            raise Unavailable("not connected to Kafka")
        if not self._consumed:
            return 0, self.node.commits
        partitions = [TopicPartition(topic, n) for topic in self._consumed for n in range(self._partitions[topic])]
        ends = await self._offsets.end_offsets(partitions)
        position = sum(ends.values())
        if position == self._caught_up_at:
            return 0, position
        try:
            self._coordinator = self._coordinator or await self._admin.find_coordinator(self.group)
            committed = await self._admin.list_consumer_group_offsets(self.group, self._coordinator)
        except KafkaError:
            self._coordinator = None
            raise
        behind = lag(ends, committed)
        self._caught_up_at = None if behind else position
        return behind, position


def lag(ends: Mapping[TopicPartition, int], committed: Mapping[TopicPartition, Any]) -> int:
    done = {partition: max(mark.offset, 0) for partition, mark in committed.items()}
    return sum(max(end - done.get(partition, 0), 0) for partition, end in ends.items())


def _batches(envelopes: list[Envelope]) -> Iterable[list[Envelope]]:
    batch: list[Envelope] = []
    size = 0
    for envelope in envelopes:
        weight = len(envelope.body) + len(envelope.key) + 150
        if batch and size + weight > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(envelope)
        size += weight
    yield batch
