"""Reads in: batches and files. Reads out: as they were received."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from citygate_api import Upload, metering as contract
from citygate_api.metering.reads import Dials, FileMeter, FilePeriod, Inspection, ReadsStored, UsageOptions
from citygate_metering.domain.periods.usage import rounded
from citygate_metering.formats import read_usage
from citygate_metering.formats.summary import summarize
from citygate_metering.formats.usage_file import Hints, Source, of_one_meter
from citygate_metering.store.queries.reads import page_of_reads
from citygate_metering.use_cases.ingest_reads import import_file, ingest_request
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Id
from citygate_schemas.money import plain
from citygate_schemas.records.metering import MeterReads
from citygate_schemas.units import Unit

router = Router()
router.forward(contract.list_reads, page_of_reads)

_ANY_US_ZONE = "America/New_York"  # what matters without a utility is when the clocks change


@router.serve(contract.post_reads)
def post_reads(call: Call, batch: list[MeterReads]) -> ReadsStored:
    return call.write(lambda tx: ingest_request(tx, batch), [f"{call.utility}/{taken.meter}" for taken in batch])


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
    return import_file(tx, source, meter=meter, file_meter=file_meter, dry_run=dry_run)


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


def _source(upload: Upload, given: UsageOptions, usual_zone: str, prefer: Unit) -> Source:
    try:
        zone = ZoneInfo(given.time_zone or usual_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Refusal("the time zone is not an IANA one, such as America/Denver") from None
    hints = Hints(zone, given.table, given.unit, prefer, given.end_dates, bool(given.time_zone))
    return Source(upload.path, upload.name, hints)


def _inspection(source: Source, file_meter: str | None, dials: int | None, daily: bool) -> Inspection:
    readings = read_usage(source)
    found = summarize(source, of_one_meter(source, readings, file_meter) if file_meter else readings, dials)
    periods = [
        FilePeriod(
            start=period.start,
            end=period.end,
            quantity=rounded(period.quantity),
            estimated=period.estimated,
            daily={day: rounded(used) for day, used in period.daily.items()} if daily and period.daily else None,
        )
        for period in found.periods
    ]
    return Inspection(
        format=source.format,
        readings=found.readings,
        quantity=rounded(found.quantity),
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
