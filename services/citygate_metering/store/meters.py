"""Saves meters' installations, and the screens that ingest holds their reads against."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import Installation, Screen, nominal
from citygate_metering.domain.periods.closing import LineOutcome, last_day_of
from citygate_metering.domain.periods.service_line import Run
from citygate_metering.domain.reads import NEVER
from citygate_metering.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.units import Unit

_MOVED_BY_READS = ("meter", "register_at", "register", "interval_at", "read_count")


def add_installations(tx: Tx, places: Sequence[Installation], served_from: Mapping[str, date]) -> None:
    """Store installations, and start each meter's screen on the day from which it serves."""
    tx.insert(tables.installations, [place._asdict() for place in places])
    rows = {
        p.meter: _first_screen(tx, p) | {"billed_to": midnight(served_from[p.meter], tx.rules.zone)} for p in places
    }
    tx.upsert(tables.meters, list(rows.values()))


def update_installation(tx: Tx, place: Installation) -> None:
    tx.update(tables.installations, [place._asdict()])


def replace_installations(tx: Tx, old: Sequence[Installation], new: Sequence[Installation]) -> None:
    for stay in old:
        tx.delete(tables.installations, premises=stay.premises, meter=stay.meter, set_on=stay.set_on)
    tx.insert(tables.installations, [stay._asdict() for stay in new])


def reset_screen(tx: Tx, place: Installation) -> None:
    tx.update(tables.meters, [_first_screen(tx, place)])


def _first_screen(tx: Tx, place: Installation) -> dict[str, Any]:
    """A screen for a meter whose usual flow no review has learnt yet: any flow above the floor is reviewed."""
    cubic_feet = min(tx.rules.metering.validation.spike_floor_cfh, Decimal(place.capacity_cfh or 10**9))
    ceiling = int(nominal(cubic_feet, Unit(place.unit)) * 10**6)
    return {"meter": place.meter, "premises": place.premises, "multiplier": place.multiplier, "hourly_ceiling": ceiling}


def save_screens(tx: Tx, screens: Iterable[Screen], heard_at: int) -> None:
    """Store how far a delivery of reads has moved these screens."""
    rows = [{name: getattr(screen, name) for name in _MOVED_BY_READS} | {"heard_at": heard_at} for screen in screens]
    tx.update(tables.meters, rows)


def advance_screens(tx: Tx, outcomes: Sequence[LineOutcome], run: Run) -> None:
    """Store, for each meter still in place, how far it is billed and the most flow that needs no review."""
    rows = {}
    for outcome in outcomes:
        through = last_day_of(outcome.line) or outcome.line.served_from
        for meter, _, _, valid in outcome.meters:
            if meter.removed_on is None:
                billed_to = midnight(max(through, meter.set_on), run.rules.zone)  # it may have been billed elsewhere
                ceiling = min(int(valid.ceiling * Decimal(10**6)), NEVER)
                rows[meter.meter] = {"meter": meter.meter, "billed_to": billed_to, "hourly_ceiling": ceiling}
    tx.update(tables.meters, list(rows.values()))


def catch_up_screen(tx: Tx, meter: str) -> None:
    """Bring a meter's screen up to the reads that came while it was unknown."""
    query = tx.select(tables.reads, meter=meter).with_only_columns(sa.func.max(tables.reads.c.at), sa.func.count())
    latest, count = tx.execute(query).one()
    row = {"meter": meter, "register_at": latest or 0, "interval_at": latest or 0, "read_count": count}
    tx.update(tables.meters, [row])


def mark_billed_to(tx: Tx, meter: str, day: date) -> None:
    tx.update(tables.meters, [{"meter": meter, "billed_to": midnight(day, tx.rules.zone)}])


def mark_vacant(tx: Tx, since: Mapping[str, date | None]) -> None:
    """Store, by meter, the day from which it has had no customer, or None if it has one."""
    rows = [{"meter": meter, "vacant_from": day and midnight(day, tx.rules.zone)} for meter, day in since.items()]
    tx.update(tables.meters, rows)
