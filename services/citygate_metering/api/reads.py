"""Reads in: batches and files. Reads out: as they were received, with their edits."""

import time
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.files import Upload
from citygate_api.metering.reads import Dials, FileMeter, FilePeriod, Inspection, ReadsStored, StoredRead, UsageOptions
from citygate_metering import meters, store
from citygate_metering.domain import reads as flags
from citygate_metering.domain.cycles import midnight
from citygate_metering.formats import read_usage
from citygate_metering.formats.summary import summarize
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.importing import of_one_meter, store_file
from citygate_metering.ingest import Delivered, Ingest, raw_reads
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Day, Id
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import ONE_DAY
from citygate_schemas.records.metering import MeterReads
from citygate_schemas.units import QUANTITY_STEP, Unit

router = Router()

_MAX_NAMED = 100
_ANY_US_ZONE = "America/New_York"  # what matters without a utility is when the clocks change


def _source(upload: Upload, given: UsageOptions, usual_zone: str, prefer: Unit) -> Source:
    try:
        zone = ZoneInfo(given.time_zone or usual_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Refusal("the time zone is not an IANA one, such as America/Denver") from None
    hints = Hints(zone, given.table, given.unit, prefer, given.end_dates, bool(given.time_zone))
    return Source(upload.path, upload.name, hints)


def _stored(ingest: Ingest, source: Source | None = None) -> ReadsStored:
    noticed = (
        {"bad_rows": source.bad_rows, "problems": source.problems, "warnings": source.all_warnings()} if source else {}
    )
    unknown = sorted(ingest.unknown)[:_MAX_NAMED]
    return ReadsStored.model_validate(
        {"added": ingest.added, "repeated": ingest.repeated, "unknown_meters": unknown, **noticed}
    )


@router.serve(contract.post_reads)
def post_reads(call: Call, batch: list[MeterReads]) -> ReadsStored:
    def store_all(tx: Tx) -> ReadsStored:
        ingest, delivered = Ingest(tx, arrival=int(time.time())), []
        for taken in batch:
            try:
                reads = ingest.check_all(raw_reads(taken.kind, taken.reads))
            except Refusal as refusal:
                raise Refusal(f"no read was stored: for meter {taken.meter}, {refusal}") from None
            delivered.append(Delivered(taken.meter, taken.unit, reads, tx.correlation))
        ingest.store(delivered)
        ingest.finish()
        return _stored(ingest)

    return call.write(store_all, [f"{call.utility}/{taken.meter}" for taken in batch])


@router.serve(contract.import_reads)
def import_reads(
    tx: Tx,
    upload: Upload,
    given: UsageOptions,
    meter: Id | None = None,
    file_meter: FileMeter = None,
    dry_run: bool = False,
) -> ReadsStored:
    source = _source(upload, given, tx.rules.time_zone, tx.rules.billing_unit)
    ingest = Ingest(tx, arrival=int(time.time()))
    readings = read_usage(source)
    if meter:
        meters.installation_of(tx, meter)
    if wanted := file_meter or meter:
        readings = of_one_meter(source, readings, wanted)
    with tx.savepoint(keep=not dry_run):
        store_file(ingest, source, readings, meter)
    return _stored(ingest, source)


@router.serve(contract.inspect_reads)
def inspect_reads(
    call: Call,
    upload: Upload,
    given: UsageOptions,
    file_meter: FileMeter = None,
    dials: Dials = None,
    daily: bool = False,
) -> Inspection:
    with call.read() as tx:
        source = _source(upload, given, tx.rules.time_zone, tx.rules.billing_unit)
    return _inspection(source, file_meter, dials, daily)


@router.serve(contract.inspect_usage_file, needs_utility=False)
def inspect_usage_file(
    call: Call, upload: Upload, given: UsageOptions, file_meter: FileMeter = None, dials: Dials = None
) -> Inspection:
    return _inspection(_source(upload, given, _ANY_US_ZONE, Unit.THERM), file_meter, dials, daily=False)


def _inspection(source: Source, file_meter: str | None, dials: int | None, daily: bool) -> Inspection:
    readings = read_usage(source)
    found = summarize(source, of_one_meter(source, readings, file_meter) if file_meter else readings, dials)
    periods = [
        FilePeriod(
            start=period.start,
            end=period.end,
            quantity=_rounded(period.quantity),
            estimated=period.estimated,
            daily={day: _rounded(used) for day, used in period.daily.items()} if daily and period.daily else None,
        )
        for period in found.periods
    ]
    return Inspection(
        format=source.format,
        readings=found.readings,
        quantity=_rounded(found.quantity),
        unit=found.unit,
        also={unit: plain(total) for unit, total in source.other_totals.items()},
        start=periods[0].start if periods else None,
        end=periods[-1].end if periods else None,
        meter_count=found.meter_count,
        meters=found.meters,
        repeats=found.repeats,
        bad_rows=source.bad_rows,
        problems=source.problems,
        warnings=source.all_warnings(),
        periods=periods,
    )


def _rounded(quantity: Decimal) -> Decimal:
    return plain(round_half_up(quantity, QUANTITY_STEP))


@router.serve(contract.list_reads)
def list_reads(
    tx: Tx, paging: Pager, meter: Id, since: Day | None = None, through: Day | None = None
) -> Page[StoredRead]:
    reads, zone = store.reads, tx.rules.zone
    query = tx.select(reads, meter=meter)
    if since:
        query = query.where(reads.c.at >= midnight(since, zone))
    if through:
        query = query.where(reads.c.at < midnight(through + ONE_DAY, zone))
    order = [reads.c.at, reads.c.value, reads.c.seconds, reads.c.flags]
    return paging.page(tx, query, order, lambda row: _stored_read(row, zone), newest_first=True)


def _stored_read(row: Row, zone: ZoneInfo) -> StoredRead:
    return StoredRead(
        at=datetime.fromtimestamp(row.at, zone),
        start=datetime.fromtimestamp(row.at - row.seconds, zone) if row.seconds else None,
        value=plain(Decimal(row.value).scaleb(-6)),
        unit=row.unit,
        quality="adjusted" if row.flags & flags.ADJUSTED else "estimated" if row.flags & flags.ESTIMATED else "actual",
        tamper=bool(row.flags & flags.TAMPER),
        dated_ahead=bool(row.flags & flags.FUTURE),
    )
