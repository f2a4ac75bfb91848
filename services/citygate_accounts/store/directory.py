"""Saves the directory of accounts, and where each meter is."""

from collections.abc import Iterable

from citygate_accounts.domain.search import search_text
from citygate_accounts.store.tables import directory, meter_premises
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account


def index_accounts(tx: Tx, accounts: Iterable[Account]) -> None:
    rows = [
        {"account": a.account, "customer": a.customer, "search_text": search_text(a), "start": a.start, "end": a.end}
        for a in accounts
    ]
    tx.upsert(directory, rows)


def place_meters(tx: Tx, opened: Iterable[Account]) -> None:
    meters = {account.meter.meter: account.premises for account in opened if account.meter}
    tx.upsert(meter_premises, [{"meter": meter, "premises": premises} for meter, premises in meters.items()])


def remove_meter(tx: Tx, meter: str, premises: str) -> None:
    tx.delete(meter_premises, meter=meter, premises=premises)
