"""The faults. Each harms only processes that this run started, and leaves everything running again."""

import asyncio
import signal
import time

import redis
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from citygate_cli.launcher.catalog import service_named
from citygate_runtime.known import consumed_by

MONEY_PATH = ("metering", "rating", "budget", "payments", "gas_cost")
SESSION_SECONDS = 3
# Of every fifty faults. The first of each kind comes first, so a short run meets them all.
SHARES = {
    "kill": 17,
    "rewind": 5,
    "pause": 12,
    "restart_postgres": 3,
    "rebalance": 6,
    "empty_redis": 5,
    "restart_kafka": 2,
}


def plan(draw, count):
    kinds = [*SHARES, *draw.choices(list(SHARES), list(SHARES.values()), k=count)][:count]
    draw.shuffle(kinds)
    return kinds


class Faults:
    def __init__(self, cluster, draw):
        self.cluster, self.draw = cluster, draw
        self.servers = cluster.backing.processes
        self.done = []

    def inflict(self, kind):
        time.sleep(self.draw.uniform(0, 0.4))
        getattr(self, kind)(self.draw.choice([*MONEY_PATH, "payments", "payments"]))
        self.done.append(kind)

    def replicas(self, service):
        return [self.cluster.processes[name] for name in (service, f"{service}.1")]

    def kill(self, service):
        victim = self.draw.choice(self.replicas(service))
        victim.kill()
        victim.start().wait_until_ready()

    def pause(self, service):
        """Often for longer than its group's session, so it wakes up holding work that is no longer its own."""
        victim = self.draw.choice(self.replicas(service)).popen
        victim.send_signal(signal.SIGSTOP)
        time.sleep(self.draw.uniform(0.5, 2 * SESSION_SECONDS))
        victim.send_signal(signal.SIGCONT)

    def restart_kafka(self, _):
        self.servers["kafka"].kill()
        self.servers["kafka"].start().wait_until_ready()

    def restart_postgres(self, _):
        """An immediate shutdown, so it starts with crash recovery."""
        postgres = self.servers["postgres"]
        postgres.popen.send_signal(signal.SIGQUIT)
        postgres.wait_until_stopped()
        postgres.start().wait_until_ready()

    def empty_redis(self, _):
        with redis.Redis.from_url(self.cluster.backing.redis_url) as client:
            client.flushall()

    def rebalance(self, service):
        """A member joins the group, is given partitions, and leaves without handling anything."""

        async def visit():
            async with self._consumer(service, *self._topics(service)):
                await asyncio.sleep(0.3)

        _until_kafka_answers(visit)

    def rewind(self, service):
        """The group's offsets go back to a random point, so messages that it has handled come again."""

        async def move_back():
            admin = AIOKafkaAdminClient(bootstrap_servers=self.cluster.backing.kafka_servers)
            try:
                await admin.start()
                committed = await admin.list_consumer_group_offsets(f"{self.cluster.name}.{service}")
            finally:
                await admin.close()
            earlier = {TopicPartition(*at): int(mark.offset * share) for at, mark in committed.items()}
            async with self._consumer(service) as consumer:
                consumer.assign(list(earlier))
                await consumer.commit(earlier)

        share, replicas = self.draw.uniform(0, 0.8), self.replicas(service)
        for replica in replicas:
            replica.ask_to_stop()
        for replica in replicas:
            replica.wait_until_stopped()
        _until_kafka_answers(move_back)
        for replica in [replica.start() for replica in replicas]:
            replica.wait_until_ready()

    def _topics(self, name):
        return [f"{self.cluster.name}.{message.topic}" for message in consumed_by(service_named(name))]

    def _consumer(self, service, *topics):
        return AIOKafkaConsumer(
            *topics,
            bootstrap_servers=self.cluster.backing.kafka_servers,
            group_id=f"{self.cluster.name}.{service}",
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            session_timeout_ms=SESSION_SECONDS * 1000,
            heartbeat_interval_ms=500,
        )


def _until_kafka_answers(action):
    deadline = time.monotonic() + 90
    while True:
        try:
            return asyncio.run(asyncio.wait_for(action(), 30))
        except (KafkaError, TimeoutError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.5)
