"""Keeps a service's own copy of utilities, the business date, accounts and rates.

Each function stores what is new in a batch and returns it, so a service's handlers never see a stale message.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import orjson

from citygate_runtime import store
from citygate_runtime.service import Service
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing
from citygate_schemas.messages.accounts import AccountChanged, DayClosed, UtilityLoaded
from citygate_schemas.messages.base import Message
from citygate_schemas.messages.rating import RateBookPublished
from citygate_schemas.periods import ONE_DAY

Keeper = Callable[[Tx, list[Any]], list[Any]]


def account_fact(account: str) -> str:
    """The fact to name in `Missing` when a message is for an account that has not arrived."""
    return f"account {account}"


def account_changes(tx: Tx, day: date) -> int:
    return tx.value("SELECT arrived FROM account_changes WHERE utility = ? AND day = ?", str(day)) or 0


def count_account_changes(tx: Tx, messages: Iterable[AccountChanged]) -> None:
    """Count account changes as they arrive, so that a parked or dismissed one holds up no other account's day."""
    by_day = Counter(str(message.business_date) for message in messages)
    tx.upsert(store.account_changes, [{"day": day, "arrived": count} for day, count in by_day.items()], add=["arrived"])
    tx.provide("accounts")


def keep_utility(tx: Tx, messages: list[UtilityLoaded]) -> list[UtilityLoaded]:
    (message,) = messages
    if message.revision <= tx.document_revision("utility"):
        return []
    if not tx.is_loaded:
        tx.open_day(message.business_date)
    tx.keep_document("utility", message.revision, message.rules.model_dump_json())
    return messages


def keep_accounts(tx: Tx, messages: list[AccountChanged]) -> list[AccountChanged]:
    table = store.known_accounts
    seen = {
        row.account: row.revision
        for row in tx.fetch(table.c.account, (m.account for m in messages), only=["account", "revision"])
    }
    fresh = [m for m in messages if m.revision > seen.get(m.account, 0)]
    tx.upsert(
        table,
        [{"account": m.account, "revision": m.revision, "premises": m.state.premises, "state": m.state} for m in fresh],
    )
    tx.provide(*(account_fact(m.account) for m in fresh))
    return fresh


def keep_day(tx: Tx, messages: list[DayClosed]) -> list[DayClosed]:
    (message,) = messages
    if message.day < tx.today:
        return []
    tx.open_day(message.day + ONE_DAY)
    return messages


def keep_day_after_accounts(tx: Tx, messages: list[DayClosed]) -> list[DayClosed]:
    """Record a closed day once its account changes have arrived, or a cycle could bill past a stop order."""
    (message,) = messages
    if message.account_changes and account_changes(tx, message.day) < message.account_changes:
        raise Missing("accounts", f"account changes made on {message.day} are still on their way")
    return keep_day(tx, messages)


def keep_rate_book(tx: Tx, messages: list[RateBookPublished]) -> list[RateBookPublished]:
    (message,) = messages
    if message.revision <= tx.document_revision("rates"):
        return []
    tx.keep_document("rates", message.revision, orjson.dumps(message.rate_book).decode())
    return messages


def consumed_by(service: Service) -> list[type[Message]]:
    """The messages that a service consumes, in the order for a mixed batch: those it keeps, then those it handles."""
    return list(dict.fromkeys((*keepers(service), *(handler.message for handler in service.handlers))))


def keepers(service: Service) -> dict[type[Message], Keeper]:
    kept: dict[type[Message], Keeper] = {}
    if service.follows_utilities:
        kept[UtilityLoaded] = keep_utility
    if service.keeps_accounts:
        kept[AccountChanged] = keep_accounts
    if service.keeps_rate_book:
        kept[RateBookPublished] = keep_rate_book
    if service.follows_utilities:
        kept[DayClosed] = keep_day_after_accounts if service.keeps_accounts else keep_day
    return kept
