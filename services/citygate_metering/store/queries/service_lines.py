"""Loads what is known of many premises' service lines, in a few queries for all of them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter

from citygate_metering.domain.meter_tests import Correction
from citygate_metering.domain.meters import line_of
from citygate_metering.domain.periods.service_line import HISTORY, MeterRecord, Period, Run, ServiceLine
from citygate_metering.domain.reads import MeterRead
from citygate_metering.store import tables
from citygate_metering.store.queries.meters import installations_at
from citygate_metering.store.queries.reads import edits_of
from citygate_metering.store.queries.weather import climates
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account

_READ_COLUMNS = ("meter", "at", "seconds", "value", "flags", "correlation", "unit")
_PERIOD_COLUMNS = ("premises", "line", *Period._fields)
_START = attrgetter("start")


def accounts_by_premises(tx: Tx, premises: Iterable[str]) -> dict[str, list[Account]]:
    found: dict[str, list[Account]] = defaultdict(list)
    for account in tx.accounts_at(premises):
        found[account.premises].append(account)
    return found


def lines_at(tx: Tx, accounts: Mapping[str, list[Account]], periods_after: date | None = None) -> list[ServiceLine]:
    """Each line of the premises by which `accounts` is keyed, without its reads."""
    installations = installations_at(tx, accounts)
    periods: dict[str, dict[str, list[Period]]] = defaultdict(lambda: defaultdict(list))
    recent = [tables.periods.c.end > periods_after] if periods_after else []
    for row in tx.fetch(tables.periods.c.premises, accounts, *recent, only=_PERIOD_COLUMNS):
        periods[row[0]][row[1]].append(Period._make(row[2:]))
    lines = []
    for premises, places in installations.items():
        served = accounts[premises]
        known = periods.get(premises, {})
        for name in dict.fromkeys(place.line for place in places):
            own = sorted(known.get(name, ()), key=_START)
            others = [period for line, theirs in known.items() if line != name for period in theirs]
            lines.append(
                ServiceLine(
                    premises=premises,
                    line=name,
                    served_from=served[0].start,
                    installations=[place for place in places if place.line == name],
                    accounts=[account for account in served if line_of(account, places, served) == name],
                    history=[period for period in own if period.account == HISTORY],
                    billed=[period for period in own if period.account != HISTORY],
                    neighbours=sorted(others, key=_START),
                )
            )
    return lines


def load_reads(tx: Tx, lines: Collection[ServiceLine]) -> None:
    """Give each line its meters' reads, edits and test corrections."""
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
        rows = tx.fetch(tables.reads.c.meter, meters, tables.reads.c.at >= since, only=_READ_COLUMNS)
        for meter, at, seconds, value, flags, correlation, unit in rows:
            read = MeterRead(at, seconds, Decimal(value).scaleb(-6), flags, correlation)
            if unit:
                records[meter].foreign.append((read, unit))
            else:
                records[meter].reads.append(read)
    for meter, edits in edits_of(tx, records).items():
        records[meter].edits = edits
    for test in tx.fetch(tables.meter_tests.c.meter, records):
        if test.adjust_from:
            correction = Correction(test.adjust_from, test.tested_on, test.accuracy_percent, test.left_standing or {})
            records[test.meter].corrections.append(correction)


def with_surroundings(tx: Tx, lines: Collection[ServiceLine], run: Run) -> Run:
    """The run, with the weather and heat contents of the lines' accounts."""
    accounts = [account for line in lines for account in line.accounts]
    heat_contents = defaultdict(list)
    for row in sorted(tx.fetch(tables.heat_contents.c.zone, (a.zone for a in accounts)), key=lambda row: row.start):
        heat_contents[row.zone].append((row.start, row.btu))
    return replace(run, climates=climates(tx, (a.weather_station for a in accounts)), heat_contents=heat_contents)
