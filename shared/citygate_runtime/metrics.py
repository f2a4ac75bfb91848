"""Counters that live as long as the process. Gauges are read from the store at each scrape."""

from prometheus_client import Counter

MESSAGES_HANDLED = Counter("citygate_messages_handled", "Messages handled", ["service", "utility", "topic"])
