"""Keeps the record of meters: found at the start of service, set, exchanged and removed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from citygate_metering import exceptions, lines, store
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import FOUND, Installation, line_of, roughly
from citygate_metering.ingest import request_reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.messages.accounts import Account
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.units import Unit


def meter_fact(meter: str) -> str:
    return f"meter {meter}"


def adopt(tx: Tx, accounts: Sequence[Account]) -> None:
    """Record the meters that accounts name. One that the premises already has passes to its next account."""
    premises = {account.premises for account in accounts}
    installations = lines.installations_at(tx, premises)
    named = (account.meter.meter for account in accounts if account.meter)
    elsewhere = {row.meter: row.premises for row in tx.fetch(store.meters.c.meter, named, only=["meter", "premises"])}
    found, starts = [], {}
    for account in sorted(accounts, key=lambda account: account.start):
        spec, there = account.meter, installations[account.premises]
        if spec and all(place.meter != spec.meter for place in there):
            if spec.meter in elsewhere and (spec.meter in starts or not _released(tx, spec.meter, account.start)):
                continue
            set_on = account.start if spec.meter in elsewhere else FOUND
            there.append(
                Installation(account.premises, spec.meter, set_on, spec.meter, spec.unit, spec.dials, spec.multiplier)
            )
            found.append(there[-1])
            starts[spec.meter] = account.start
            elsewhere[spec.meter] = account.premises
    install(tx, found, starts)
    moved = {place.premises for place in found if place.set_on != FOUND}
    exceptions.clear(tx, (exceptions.no_meter(account.account) for account in accounts if account.premises in moved))
    _mark_vacancies(tx, installations, lines.accounts_by_premises(tx, premises))


def _released(tx: Tx, meter: str, on: date) -> bool:
    """Take a meter from its last premises, unless someone there is still billed for it."""
    place = installation_of(tx, meter)
    if place.removed_on:
        return place.removed_on <= on
    accounts = tx.accounts_at([place.premises])
    users = [account for account in accounts if place in serving(tx, account)]
    if on <= place.set_on or any((account.end or date.max) > on for account in users):
        return False
    remove_meter(tx, meter, on, None)
    return True


def install(tx: Tx, places: Sequence[Installation], served_from: dict[str, date]) -> None:
    if not places:
        return
    tx.insert(store.installations, [place._asdict() for place in places])
    rows: dict[str, dict[str, Any]] = {
        p.meter: screen(tx, p) | {"billed_to": midnight(served_from[p.meter], tx.rules.zone)} for p in places
    }
    tx.upsert(store.meters, list(rows.values()))
    tx.provide(*map(meter_fact, rows))
    waiting = tx.fetch(store.exceptions.c.meter, rows, only=["meter", "kind", "state"])
    heard = {row.meter for row in waiting if row.kind == "unknown_meter"}
    for meter in heard:
        _catch_up(tx, meter)
    exceptions.clear(tx, heard)
    request_reviews(tx, {rows[meter]["premises"]: 0 for meter in heard})


def screen(tx: Tx, place: Installation) -> dict[str, Any]:
    """Until a review has learnt the meter's habits, any flow above the floor gets a second look."""
    cubic_feet = min(tx.rules.metering.validation.spike_floor_cfh, Decimal(place.capacity_cfh or 10**9))
    ceiling = int(roughly(cubic_feet, Unit(place.unit)) * 10**6)
    return {"meter": place.meter, "premises": place.premises, "multiplier": place.multiplier, "hourly_ceiling": ceiling}


def _catch_up(tx: Tx, meter: str) -> None:
    """Take account of the reads that came while the meter was unknown."""
    query = tx.select(store.reads, meter=meter).with_only_columns(sa.func.max(store.reads.c.at), sa.func.count())
    latest, count = tx.execute(query).one()
    row = {"meter": meter, "register_at": latest or 0, "interval_at": latest or 0, "read_count": count}
    tx.update(store.meters, [row])


def _mark_vacancies(tx: Tx, installations: dict[str, list[Installation]], served: dict[str, list[Account]]) -> None:
    there = (place.meter for premises in served for place in installations[premises])
    marked = tx.fetch(store.meters.c.meter, there, store.meters.c.vacant_from.is_not(None), only=["premises"])
    were_vacant = {row.premises for row in marked}
    rows: dict[str, dict[str, Any]] = {}
    for premises, accounts in served.items():
        if premises not in were_vacant and not any(account.end for account in accounts):
            continue
        places = installations[premises]
        ends: dict[str | None, list[date | None]] = defaultdict(list)
        for account in accounts:
            ends[line_of(account, places, accounts)].append(account.end)
        for place in places:
            left = ends[place.line][-1] if ends[place.line] else None
            if place.removed_on is None:
                rows[place.meter] = {"meter": place.meter, "vacant_from": left and midnight(left, tx.rules.zone)}
    tx.update(store.meters, list(rows.values()))


def installation_of(tx: Tx, meter: str, on: date | None = None) -> Installation:
    """The meter's latest stay, or the one that holds a day."""
    row = tx.first(tx.select(store.meters, meter=meter))
    if row is None:
        raise NotFound(f"{tx.utility} has no meter {meter!r}")
    stays = [place for place in lines.installations_at(tx, [row.premises])[row.premises] if place.meter == meter]
    return next((place for place in reversed(stays) if on and place.set_on < on), stays[-1])


def stays_of(tx: Tx, meters: Iterable[str]) -> list[Installation]:
    """At every premises, oldest first."""
    rows = tx.fetch(store.installations.c.meter, meters, only=Installation._fields)
    return sorted(map(Installation._make, rows), key=lambda place: place.set_on)


def with_earlier_premises(tx: Tx, premises: Mapping[str, int]) -> dict[str, int]:
    """A read from before a meter was set bears on the premises that it came from."""
    zone, widened = tx.rules.zone, dict(premises)
    before_setting = {
        place.meter: premises[place.premises]
        for places in lines.installations_at(tx, premises).values()
        for place in places
        if premises[place.premises] < midnight(place.set_on, zone)
    }
    for stay in stays_of(tx, before_setting):
        since = before_setting[stay.meter]
        if stay.removed_on and since < midnight(stay.removed_on + ONE_DAY, zone):
            widened[stay.premises] = min(since, widened.get(stay.premises, since))
    return widened


def serving(tx: Tx, account: Account) -> list[Installation]:
    """The meters that an account is, or was, billed for."""
    places = lines.installations_at(tx, [account.premises])[account.premises]
    line = line_of(account, places, tx.accounts_at([account.premises]))
    return [place for place in places if place.line == line and place.during(account.start, account.end or date.max)]


def set_meter(tx: Tx, place: Installation) -> Installation:
    if earlier := tx.first(tx.select(store.meters, meter=place.meter)):
        stay = installation_of(tx, place.meter)
        if stay.removed_on is None or stay.removed_on > place.set_on:
            raise Conflict(f"meter {place.meter} is still set at premises {earlier.premises}; remove it first")
    install(tx, [place], {place.meter: max(place.set_on, tx.today)})
    accounts = tx.accounts_at([place.premises])
    exceptions.clear(tx, (exceptions.no_meter(account.account) for account in accounts))
    _mark_vacancies(tx, lines.installations_at(tx, [place.premises]), {place.premises: accounts})
    review_from(tx, place, place.set_on, f"Meter {place.meter} was set on {place.set_on}")
    return place


def remove_meter(tx: Tx, meter: str, on: date, reading: Decimal | None) -> Installation:
    place = installation_of(tx, meter)
    if place.removed_on:
        raise Conflict(f"meter {meter} was already removed, on {place.removed_on}")
    if on <= place.set_on:
        raise Conflict(f"meter {meter} was set on {place.set_on}, so it can be removed only after that")
    place = place._replace(removed_on=on, removal_reading=reading)
    tx.update(store.installations, [place._asdict()])
    await_last_reads(tx, place)
    review_from(tx, place, on, f"Meter {meter} was removed on {on}")
    return place


def await_last_reads(tx: Tx, place: Installation) -> None:
    """Closing a period leaves a removed meter's screen alone, so each read that it still sends is reviewed."""
    if place.removed_on and place == installation_of(tx, place.meter):
        billed_to = midnight(place.removed_on + ONE_DAY, tx.rules.zone)
        tx.update(store.meters, [{"meter": place.meter, "billed_to": billed_to}])


def review_from(tx: Tx, place: Installation, day: date, reason: str) -> None:
    request_reviews(tx, {place.premises: midnight(day, tx.rules.zone)}, "edit", reason)


def in_place(places: Iterable[Installation], on: date) -> list[Installation]:
    return [place for place in places if place.removed_on is None or place.removed_on > on]
