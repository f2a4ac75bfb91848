"""Reads in: batches and files. Reads out: as they were received."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import HEAD_ENDS, STAFF
from citygate_schemas.fields import Day, Id, QueryGroup, Record
from citygate_schemas.records.metering import EndDates, MeterReads
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import Unit

Dials = Annotated[int | None, Field(ge=3, le=12, description="Of the register, to tell a rollover")]
FileMeter = Annotated[str | None, Field(max_length=200, description="Only the readings that the file gives this meter")]


class ReadsStored(Record):
    added: int
    repeated: int
    unknown_meters: list[str] = Field(description="Their reads are kept, and wait in the exception queue")
    bad_rows: int = 0
    problems: list[str] = Field(default=[], description="The first bad rows, each with its line and cause")
    warnings: list[str] = []


class FilePeriod(Record):
    start: date
    end: date
    quantity: Decimal
    estimated: bool
    daily: dict[date, Decimal] | None = None


class Inspection(Record):
    format: str
    readings: int
    quantity: Decimal
    unit: Unit
    also: dict[Unit, Decimal] = Field(description="The totals of columns in other units")
    start: date | None
    end: date | None
    meter_count: int
    meters: list[str]
    repeats: int
    bad_rows: int
    problems: list[str]
    warnings: list[str]
    periods: list[FilePeriod] = Field(description="None if the file has several meters at one time")


class StoredRead(Record):
    at: datetime
    start: datetime | None
    value: Decimal
    unit: str | None
    quality: Literal["actual", "estimated", "adjusted"]
    tamper: bool
    dated_ahead: bool


class UsageOptions(QueryGroup):
    """What settles a usage file that is ambiguous."""

    table: TableOptions = TableOptions()
    unit: Unit | None = Field(default=None, description="The file's unit, if it states none or several")
    end_dates: EndDates | None = None
    time_zone: str | None = Field(
        default=None, max_length=64, description="Of times that state none; the utility's, but UTC in CMEP"
    )


_route = Routes("metering", "Metering")
_whole = Routes("metering", "Metering", "")


@_route("POST", "/reads", HEAD_ENDS)
def post_reads(batch: Annotated[list[MeterReads], Field(max_length=20_000)]) -> ReadsStored:
    """Store reads, and answer once they are durable. For NDJSON, gzip or a report of bad lines, use /read-imports."""


@_route("POST", "/read-imports", HEAD_ENDS)
def import_reads(
    upload: Upload,
    given: UsageOptions,
    meter: Annotated[Id | None, Field(description="The meter that the file is for, if it names none")] = None,
    file_meter: FileMeter = None,
    dry_run: bool = False,
) -> ReadsStored:
    """Store a file's reads: Green Button, CMEP, rtlamr, JSON, NDJSON, CSV, TSV or xlsx; plain, gzipped or zipped."""


@_route("POST", "/read-inspections", STAFF)
def inspect_reads(
    upload: Upload,
    given: UsageOptions,
    file_meter: FileMeter = None,
    dials: Dials = None,
    daily: Annotated[bool, Field(description="Give each day's use, where the readings are that fine")] = False,
) -> Inspection:
    """What a file holds, and its bad rows. Nothing is stored."""


@_whole("POST", "/usage-file-inspections", STAFF)
def inspect_usage_file(
    upload: Upload, given: UsageOptions, file_meter: FileMeter = None, dials: Dials = None
) -> Inspection:
    """What a file holds, apart from any utility."""


@_route.paged("/meters/{meter}/reads", STAFF)
def list_reads(meter: Id, since: Day | None = None, through: Day | None = None) -> Page[StoredRead]:
    """Raw reads, newest first, as they came. Edits never change them."""
