"""Saves what is known of use apart from bills: nominations, interruptions and imported history."""

from collections.abc import Iterable, Mapping
from datetime import date

from citygate_rating.domain.gas_days import DayFacts
from citygate_rating.store.tables import gas_days, past_usage
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import PastUsage


def save_gas_days(tx: Tx, days: Iterable[DayFacts]) -> None:
    tx.upsert(gas_days, [{"account": each.account, "day": each.day, **each.facts} for each in days])


def clear_interruption(tx: Tx, account: str, day: date) -> None:
    tx.update(gas_days, [{"account": account, "day": day, "interrupted": False, "allowed": None, "used": None}])


def save_past_usage(tx: Tx, by_premises: Mapping[str, list[PastUsage]]) -> None:
    tx.upsert(past_usage, [{"premises": premises, "periods": periods} for premises, periods in by_premises.items()])
