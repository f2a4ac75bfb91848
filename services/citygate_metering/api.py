"""The HTTP API of `metering`."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_metering import store
from citygate_metering.closing import Due, close_periods
from citygate_metering.formats import read_usage_file
from citygate_metering.formats.usage_file import FilePeriod, UsageFile
from citygate_metering.handlers import store_reads
from citygate_runtime.auth import CLERKS, HEAD_ENDS, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Routes
from citygate_runtime.http.table_options import TableFormat
from citygate_runtime.http.uploads import Upload
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Command, Day, Id, Record
from citygate_schemas.messages.metering import Read, ReadsTaken, UsageClosed
from citygate_schemas.money import plain
from citygate_schemas.units import Unit

routes = Routes("Metering")


class MeterReads(Command):
    meter: Id
    kind: Literal["register", "interval"] = "register"
    unit: Unit | None = None
    reads: list[Read] = Field(min_length=1, max_length=10_000)


class ReadsStored(Record):
    added: int


class Inspection(Record):
    format: str
    readings: int
    quantity: Decimal
    unit: Unit
    periods: list[FilePeriod]


class ClosePeriod(Command):
    start: Day | None = Field(default=None, description="Where the last period ended, if left out")
    end: Day
    bill_date: Day | None = None


def _stored(tx: Tx, messages: list[ReadsTaken]) -> ReadsStored:
    added = store_reads(tx, messages)
    if tx.held:
        raise Refusal("no read was stored", [refusal.cause for refusal in tx.held.values()])
    return ReadsStored(added=added)


def _usage_file(upload: Upload, options: TableFormat, unit: Unit | None) -> UsageFile:
    usage = read_usage_file(upload.path, upload.name, options, unit)
    if bad := [f"{p.start} to {p.end}: {p.quantity}" for p in usage.periods if p.end <= p.start or p.quantity < 0]:
        raise Refusal(f"{upload.name} has periods that run backward or have negative usage", bad[:20])
    if not usage.periods:
        raise Refusal(f"{upload.name} holds no gas readings")
    return usage


@routes.post("/reads", HEAD_ENDS)
def post_reads(tx: Tx, batch: list[MeterReads]) -> ReadsStored:
    """Answered once the reads are durable."""
    return _stored(tx, [ReadsTaken(utility=tx.utility, **vars(reads)) for reads in batch])


@routes.post("/read-inspections", STAFF)
def inspect_reads(call: Call, upload: Upload, options: TableFormat, unit: Unit | None = None) -> Inspection:
    """What a file holds. Nothing is stored."""
    usage = _usage_file(upload, options, unit)
    quantity = plain(sum((period.quantity for period in usage.periods), Decimal(0)))
    return Inspection(**vars(usage), readings=len(usage.periods), quantity=quantity)


@routes.post("/read-imports", HEAD_ENDS)
def import_reads(tx: Tx, upload: Upload, options: TableFormat, meter: Id, unit: Unit | None = None) -> ReadsStored:
    usage = _usage_file(upload, options, unit)

    def midnight(day: date) -> datetime:
        return datetime.combine(day, time(), tx.rules.zone)

    reads = [Read(start=midnight(p.start), at=midnight(p.end), value=p.quantity) for p in usage.periods]
    return _stored(tx, [ReadsTaken(utility=tx.utility, meter=meter, kind="interval", unit=usage.unit, reads=reads)])


@routes.post("/accounts/{account}/periods", CLERKS, status_code=201)
def close_period(tx: Tx, account: str, order: ClosePeriod) -> UsageClosed:
    """Bill a period off the cycle."""
    state = tx.account(account)
    billed_through = tx.execute(tx.select(store.schedule, account=account)).one().billed_through
    start = order.start or billed_through
    if not billed_through <= start < order.end <= (state.end or date.max):
        raise Conflict(f"account {account} is billed through {billed_through}, so {start} to {order.end} cannot close")
    if closed := close_periods(tx, [Due(state, start, order.end)], order.bill_date or tx.today):
        return closed[0]
    raise Conflict(f"the reads do not cover {start} to {order.end}")
