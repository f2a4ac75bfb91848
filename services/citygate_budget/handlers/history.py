"""The usage history of each premises, and normal weather."""

from datetime import date
from decimal import Decimal
from typing import Any

from citygate_budget import store
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import HistoryImported, NormalsPublished, Weather
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.units import Unit


def keep_imported_history(tx: Tx, messages: list[HistoryImported]) -> None:
    rows = {
        (imported.premises, past.start): _row(
            imported.premises, "", past.start, past.end, past.quantity, imported.unit, past.weather
        )
        for imported in messages
        for past in imported.periods
        if past.start < past.end and past.quantity >= 0
    }
    _drop_replaced(tx, messages)
    tx.upsert(store.usage_history, list(rows.values()))


def _drop_replaced(tx: Tx, messages: list[HistoryImported]) -> None:
    """A period replaces the imported ones that it overlaps, as when the date of an old read is corrected."""
    history, new = store.usage_history, {imported.premises: imported.periods for imported in messages}
    for old in tx.fetch(history.c.premises, new, history.c.account == "", only=["premises", "start", "end"]):
        starts = [past.start for past in new[old.premises] if past.start < old.end and old.start < past.end]
        if starts and old.start not in starts:
            tx.delete(history, premises=old.premises, start=old.start, account="")


def keep_billed_history(tx: Tx, messages: list[ChargesRated]) -> None:
    rows = []
    for charges in messages:
        bill = charges.bill
        for old in charges.cancels:
            if bill is None or old.start != bill.start:
                tx.delete(store.usage_history, premises=old.premises, start=old.start, account=charges.account)
        if bill:
            rows.append(_row(bill.premises, charges.account, bill.start, bill.end, bill.usage, bill.unit, bill.weather))
    tx.upsert(store.usage_history, rows)


def keep_normals(tx: Tx, messages: list[NormalsPublished]) -> None:
    latest = {normals.station: normals.degree_days for normals in messages}
    tx.upsert(store.normals, [{"station": station, "degree_days": days} for station, days in latest.items()])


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
