"""Raw reads, and the edits that people have made to them."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from citygate_api import Page
from citygate_api.metering.read_exceptions import ReadEdit
from citygate_api.metering.reads import StoredRead
from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.reads import ADJUSTED, AMEND, ESTIMATED, FUTURE, TAMPER, Edit
from citygate_metering.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.money import plain
from citygate_schemas.periods import ONE_DAY, add_months


def kept_from(tx: Tx) -> date:
    """The first day whose reads are still stored. Periods that start earlier can no longer be corrected."""
    months = tx.rules.metering.retention.read_months
    return add_months(tx.today, -months) if months else date.min


def edits_of(tx: Tx, meters: Iterable[str]) -> dict[str, list[Edit]]:
    """Each meter's edits, oldest first. Amending a meter change takes the place of earlier edits of its reading."""
    found: dict[str, list[Edit]] = defaultdict(list)
    for row in sorted(tx.fetch(tables.read_edits.c.meter, meters), key=lambda row: row.edit_id):
        if row.action == AMEND:
            replaced = (row.at, row.at, 0), (row.until, row.until, 0)
            found[row.meter] = [edit for edit in found[row.meter] if edit[:3] not in replaced]
        else:
            found[row.meter].append(Edit(row.at, row.until, row.seconds, row.value, row.action == "accept"))
    return found


def page_of_reads(
    tx: Tx, paging: Pager, meter: str, since: date | None = None, through: date | None = None
) -> Page[StoredRead]:
    reads, zone = tables.reads, tx.rules.zone
    query = tx.select(reads, meter=meter)
    if since:
        query = query.where(reads.c.at >= midnight(since, zone))
    if through:
        query = query.where(reads.c.at < midnight(through + ONE_DAY, zone))
    order = [reads.c.at, reads.c.value, reads.c.seconds, reads.c.flags]
    return paging.page(tx, query, order, lambda row: _as_read(row, zone), newest_first=True)


def _as_read(row: Row, zone: ZoneInfo) -> StoredRead:
    return StoredRead(
        at=datetime.fromtimestamp(row.at, zone),
        start=datetime.fromtimestamp(row.at - row.seconds, zone) if row.seconds else None,
        value=plain(Decimal(row.value).scaleb(-6)),
        unit=row.unit,
        quality="adjusted" if row.flags & ADJUSTED else "estimated" if row.flags & ESTIMATED else "actual",
        tamper=bool(row.flags & TAMPER),
        dated_ahead=bool(row.flags & FUTURE),
    )


def page_of_edits(tx: Tx, paging: Pager, meter: str) -> Page[ReadEdit]:
    edits = tables.read_edits
    return paging.page(tx, tx.select(edits, meter=meter), [edits.c.edit_id], lambda row: _as_edit(tx, row))


def get_edit(tx: Tx, meter: str, edit_id: str) -> ReadEdit:
    return _as_edit(tx, tx.rows(tx.select(tables.read_edits, meter=meter, edit_id=edit_id))[0])


def _as_edit(tx: Tx, row: Row) -> ReadEdit:
    at, start = (datetime.fromtimestamp(instant, tx.rules.zone) for instant in (row.at, row.at - row.seconds))
    value = None if row.value is None else plain(row.value)
    return ReadEdit.model_validate(row._asdict() | {"at": at, "start": start if row.seconds else None, "value": value})
