"""Loads what is known of many premises' service lines, in a few queries for all of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter

import orjson

from citygate_metering import store
from citygate_metering.domain.meter_tests import Correction
from citygate_metering.domain.meters import Installation, line_of
from citygate_metering.domain.periods.line import Line, MeterRecord, Period, Run
from citygate_metering.domain.reads import Edit, Reading
from citygate_metering.domain.weather import Climate
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_tariff.version import WeatherRule

_READ_COLUMNS = ("meter", "at", "seconds", "value", "flags", "correlation", "unit")
_PERIOD_COLUMNS = ("premises", "line", *Period._fields)
_START = attrgetter("start")


def installations_at(tx: Tx, premises: Iterable[str]) -> dict[str, list[Installation]]:
    found: dict[str, list[Installation]] = defaultdict(list)
    for row in tx.fetch(store.installations.c.premises, premises, only=Installation._fields):
        found[row[0]].append(Installation(*row))
    for places in found.values():
        places.sort(key=lambda place: (place.set_on, place.meter))
    return found


def accounts_by_premises(tx: Tx, premises: Iterable[str]) -> dict[str, list[Account]]:
    found: dict[str, list[Account]] = defaultdict(list)
    for account in tx.accounts_at(premises):
        found[account.premises].append(account)
    return found


def lines_at(tx: Tx, accounts: Mapping[str, list[Account]], periods_after: date | None = None) -> list[Line]:
    """Each line of the premises by which `accounts` is keyed, without its reads."""
    installations = installations_at(tx, accounts)
    periods: dict[str, dict[str, list[Period]]] = defaultdict(lambda: defaultdict(list))
    recent = [store.periods.c.end > periods_after] if periods_after else []
    for row in tx.fetch(store.periods.c.premises, accounts, *recent, only=_PERIOD_COLUMNS):
        periods[row[0]][row[1]].append(Period._make(row[2:]))
    lines = []
    for premises, places in installations.items():
        served = accounts[premises]
        known = periods.get(premises, {})
        for name in dict.fromkeys(place.line for place in places):
            own = sorted(known.get(name, ()), key=_START)
            others = [period for line, theirs in known.items() if line != name for period in theirs]
            lines.append(
                Line(
                    premises=premises,
                    line=name,
                    served_from=served[0].start,
                    installations=[place for place in places if place.line == name],
                    accounts=[account for account in served if line_of(account, places, served) == name],
                    history=[period for period in own if period.account == store.HISTORY],
                    billed=[period for period in own if period.account != store.HISTORY],
                    neighbours=sorted(others, key=_START),
                )
            )
    return lines


def load_reads(tx: Tx, lines: Collection[Line], run: Run) -> None:
    """Gives each line its meters' reads, edits and test corrections."""
    records: dict[str, MeterRecord] = {}
    earliest: dict[str, int] = {}
    for line in lines:
        since = line.reads_from
        for place in line.installations:
            line.meters[place.meter] = records.setdefault(place.meter, MeterRecord())
            earliest[place.meter] = min(since, earliest.get(place.meter, since))
    by_start = defaultdict(list)
    for meter, since in earliest.items():
        by_start[since].append(meter)
    for since, meters in by_start.items():
        rows = tx.fetch(store.reads.c.meter, meters, store.reads.c.at >= since, only=_READ_COLUMNS)
        for meter, at, seconds, value, flags, correlation, unit in rows:
            read = Reading(at, seconds, Decimal(value).scaleb(-6), flags, correlation)
            if unit:
                records[meter].foreign.append((read, unit))
            else:
                records[meter].reads.append(read)
    for meter, edits in edits_of(tx, records).items():
        records[meter].edits = edits
    for test in tx.fetch(store.meter_tests.c.meter, records):
        if test.adjust_from:
            correction = Correction(test.adjust_from, test.tested_on, test.accuracy_percent, test.left_standing or {})
            records[test.meter].corrections.append(correction)


def edits_of(tx: Tx, meters: Iterable[str]) -> dict[str, list[Edit]]:
    """Oldest first. Amending a meter change takes the place of earlier edits of its reading."""
    found: dict[str, list[Edit]] = defaultdict(list)
    for row in sorted(tx.fetch(store.read_edits.c.meter, meters), key=lambda row: row.edit_id):
        if row.action == store.AMEND:
            replaced = (row.at, row.at, 0), (row.until, row.until, 0)
            found[row.meter] = [edit for edit in found[row.meter] if edit[:3] not in replaced]
        else:
            found[row.meter].append(Edit(row.at, row.until, row.seconds, row.value, row.action == "accept"))
    return found


def with_surroundings(tx: Tx, lines: Collection[Line], run: Run) -> Run:
    """The run, with the weather and heat contents of the lines' accounts."""
    accounts = [account for line in lines for account in line.accounts]
    heat_contents = defaultdict(list)
    for row in sorted(tx.fetch(store.heat_contents.c.zone, (a.zone for a in accounts)), key=lambda row: row.start):
        heat_contents[row.zone].append((row.start, row.btu))
    return replace(run, climates=climates(tx, (a.weather_station for a in accounts)), heat_contents=heat_contents)


def weather_rules(tx: Tx) -> dict[str, WeatherRule]:
    return {version.schedule: version.weather for version in tx.rate_book.versions if version.weather}


def climates(tx: Tx, stations: Iterable[str]) -> dict[str, Climate]:
    return {row.station: _climate(row.days) for row in tx.fetch(store.stations.c.station, filter(None, stations))}


@lru_cache(maxsize=32)
def _climate(days: str) -> Climate:
    return Climate({date.fromisoformat(day): Decimal(value) for day, value in orjson.loads(days).items()})
