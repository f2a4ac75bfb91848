"""Meters: where each is and was installed, the screen that ingest holds its reads against, and its tests."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from citygate_api import Page
from citygate_api.metering.meter_tests import MeterTest
from citygate_api.metering.meters import Meter
from citygate_metering.domain.meters import FOUND, Installation, Screen, line_of
from citygate_metering.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.messages.accounts import Account

_tests = tables.meter_tests


def installations_at(tx: Tx, premises: Iterable[str]) -> dict[str, list[Installation]]:
    """Each premises' installations, oldest first."""
    found: dict[str, list[Installation]] = defaultdict(list)
    for row in tx.fetch(tables.installations.c.premises, premises, only=Installation._fields):
        found[row[0]].append(Installation(*row))
    for places in found.values():
        places.sort(key=lambda place: (place.set_on, place.meter))
    return found


def stays_of(tx: Tx, meters: Iterable[str]) -> list[Installation]:
    """These meters' installations at every premises, oldest first."""
    rows = tx.fetch(tables.installations.c.meter, meters, only=Installation._fields)
    return sorted(map(Installation._make, rows), key=lambda place: place.set_on)


def installation_of(tx: Tx, meter: str, on: date | None = None) -> Installation:
    """The meter's latest installation, or the one that holds a day."""
    if (premises := premises_of(tx, [meter]).get(meter)) is None:
        raise NotFound(f"{tx.utility} has no meter {meter!r}")
    stays = [place for place in installations_at(tx, [premises])[premises] if place.meter == meter]
    return next((place for place in reversed(stays) if on and place.set_on < on), stays[-1])


def serving(tx: Tx, account: Account) -> list[Installation]:
    """The meters that an account is, or was, billed for."""
    places = installations_at(tx, [account.premises])[account.premises]
    line = line_of(account, places, tx.accounts_at([account.premises]))
    return [place for place in places if place.line == line and place.during(account.start, account.end or date.max)]


def premises_of(tx: Tx, meters: Iterable[str]) -> dict[str, str]:
    """Where each of these meters was last set. A meter that is not known is left out."""
    return {row[0]: row[1] for row in tx.fetch(tables.meters.c.meter, meters, only=["meter", "premises"])}


def vacancies_of(tx: Tx, meters: Iterable[str]) -> set[str]:
    """The premises of those meters that are marked as having no customer."""
    marked = tx.fetch(tables.meters.c.meter, meters, tables.meters.c.vacant_from.is_not(None), only=["premises"])
    return {row.premises for row in marked}


def screens_of(tx: Tx, meters: Iterable[str]) -> dict[str, Screen]:
    return {row[0]: Screen(*row) for row in tx.fetch(tables.meters.c.meter, meters, only=Screen.__slots__)}


def page_of_meters(tx: Tx, paging: Pager, premises: str | None = None) -> Page[Meter]:
    table = tables.installations
    query = tx.select(table, *([table.c.premises == premises] if premises else []))
    return paging.page(tx, query, [table.c.premises, table.c.meter, table.c.set_on], as_meter)


def as_meter(place: Installation | Row) -> Meter:
    """An installation as the API shows it."""
    return Meter.model_validate(place._asdict() | {"set_on": None if place.set_on == FOUND else place.set_on})


def get_test(tx: Tx, test_id: str) -> MeterTest:
    if row := tx.first(tx.select(_tests, test_id=test_id)):
        return MeterTest.model_validate(row)
    raise NotFound(f"there is no meter test {test_id!r}")


def tests_of(tx: Tx, meter: str) -> list[MeterTest]:
    return [MeterTest.model_validate(row) for row in tx.fetch(_tests.c.meter, [meter])]


def page_of_tests(tx: Tx, paging: Pager, *, account: str | None = None, waiting: bool = False) -> Page[MeterTest]:
    query = tx.select(_tests, account=account) if account else tx.select(_tests)
    if waiting:
        query = query.where(_tests.c.tested_on.is_(None))
    return paging.page(tx, query, [_tests.c.test_id], MeterTest.model_validate, newest_first=True)
