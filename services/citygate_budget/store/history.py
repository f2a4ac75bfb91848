"""Saves the usage history of each premises, and normal weather."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from citygate_budget.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import HistoryImported, PastUsage, Weather
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.units import Unit


def save_imported_history(tx: Tx, periods: Iterable[tuple[HistoryImported, PastUsage]]) -> None:
    rows = {
        (of.premises, past.start): _row(of.premises, "", past.start, past.end, past.quantity, of.unit, past.weather)
        for of, past in periods
    }
    tx.upsert(tables.usage_history, list(rows.values()))


def drop_replaced(tx: Tx, messages: list[HistoryImported]) -> None:
    """Delete the imported periods that new ones overlap, as when the date of an old read is corrected."""
    history, new = tables.usage_history, {imported.premises: imported.periods for imported in messages}
    for old in tx.fetch(history.c.premises, new, history.c.account == "", only=["premises", "start", "end"]):
        starts = [past.start for past in new[old.premises] if past.start < old.end and old.start < past.end]
        if starts and old.start not in starts:
            tx.delete(history, premises=old.premises, start=old.start, account="")


def save_billed_history(tx: Tx, messages: list[ChargesRated]) -> None:
    rows = []
    for charges in messages:
        bill = charges.bill
        for old in charges.cancels:
            if bill is None or old.start != bill.start:
                tx.delete(tables.usage_history, premises=old.premises, start=old.start, account=charges.account)
        if bill:
            rows.append(_row(bill.premises, charges.account, bill.start, bill.end, bill.usage, bill.unit, bill.weather))
    tx.upsert(tables.usage_history, rows)


def save_normals(tx: Tx, by_station: Mapping[str, Mapping[str, Decimal]]) -> None:
    tx.upsert(tables.normals, [{"station": station, "degree_days": days} for station, days in by_station.items()])


def _row(
    premises: str, account: str, start: date, end: date, quantity: Decimal, unit: Unit, weather: Weather | None
) -> dict[str, Any]:
    return {
        "premises": premises,
        "start": start,
        "account": account,
        "end": end,
        "quantity": quantity,
        "unit": unit.value,
        "degree_days": weather.degree_days if weather else None,
        "normal_degree_days": weather.normal_degree_days if weather else None,
    }
