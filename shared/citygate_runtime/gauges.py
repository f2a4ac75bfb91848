"""Prometheus gauges, read from the store and the broker at each scrape, and the port that serves all metrics."""

import time
from collections.abc import Iterator, Sequence
from datetime import date

import sqlalchemy as sa
from prometheus_client import REGISTRY, start_http_server
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from citygate_runtime import store
from citygate_runtime.database import is_outage
from citygate_runtime.replica import Replica
from citygate_schemas.errors import Refusal, Unavailable

_parked = store.parked.c
_OUTBOX = sa.select(sa.func.coalesce(sa.func.sum(store.outbox.c.messages), 0), sa.func.min(store.outbox.c.written_at))
_PARKED = sa.select(_parked.utility, _parked.state, sa.func.count()).group_by(_parked.utility, _parked.state)
_GAUGES = {
    "up": ("Whether the store and the broker both answer", []),
    "consumer_lag": ("Messages that the service's group has yet to handle", []),
    "outbox_messages": ("Messages waiting to be sent", []),
    "outbox_age_seconds": ("Age of the oldest unsent message", []),
    "parked_messages": ("Messages that could not be handled", ["utility", "state"]),
    "business_days_behind": ("Days from the open business day to today", ["utility"]),
}


class Gauges(Collector):
    def __init__(self, nodes: Sequence[Replica]) -> None:
        self._nodes = nodes

    def describe(self) -> list[GaugeMetricFamily]:
        return []

    def collect(self) -> Iterator[GaugeMetricFamily]:
        families = {
            name: GaugeMetricFamily(f"citygate_{name}", text, labels=["service", *labels])
            for name, (text, labels) in _GAUGES.items()
        }
        for node in self._nodes:
            up = 1
            try:
                for name, labels, value in _readings(node):
                    families[name].add_metric([node.service.name, *labels], value)
            except Exception as error:
                if not (is_outage(error) or isinstance(error, Unavailable)):
                    raise
                up = 0
            families["up"].add_metric([node.service.name], up)
        yield from families.values()


def _readings(node: Replica) -> Iterator[tuple[str, list[str], float]]:
    unsent, oldest = 0, time.time()
    for database in node.stores.all():
        with database.transaction(write=False) as connection:
            count, written_at = connection.execute(_OUTBOX).one()
            unsent, oldest = unsent + count, min(oldest, written_at or oldest)
            for utility, state, count in connection.execute(_PARKED):
                yield "parked_messages", [utility, state], count
            for row in connection.execute(sa.select(store.known_utilities)):
                yield "business_days_behind", [row.utility], (date.today() - row.business_date).days  # noqa: DTZ011
    yield "outbox_messages", [], unsent
    yield "outbox_age_seconds", [], round(time.time() - oldest)
    yield "consumer_lag", [], node.progress()[0]


def serve_metrics(nodes: Sequence[Replica], host: str) -> None:
    """Serve the metrics on a port of their own: they name every utility, and the console's port is public."""
    if port := nodes[0].settings.metrics_port:
        REGISTRY.register(Gauges(nodes))
        try:
            start_http_server(port, host)
        except OSError as error:
            raise Refusal(f"cannot serve metrics on {host}:{port}: {error.strerror}") from None
