"""Describes `metering` to the runtime."""

from pathlib import Path

from citygate_metering import checks, handlers
from citygate_metering.api import meter_tests, meters, read_exceptions, reads, usage, weather
from citygate_metering.messages import PeriodsDue, ReviewDue
from citygate_metering.store import tables
from citygate_metering.store.queries.periods import usage_closed
from citygate_metering.use_cases.expire_reads import expire_reads
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import HistoryImported, MeterRemoved, NormalsPublished, ReadsTaken, UsageClosed
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested
from citygate_schemas.tallies import Tally

service = Service(
    name="metering",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[reads.router, usage.router, meters.router, read_exceptions.router, meter_tests.router, weather.router],
    handlers=[
        Handler(AccountChanged, handlers.follow_accounts),
        Handler(ReadsTaken, handlers.store_reads, per_key=True, commutes=True),
        Handler(DayClosed, handlers.find_due_periods),
        Handler(PeriodsDue, handlers.close_due_periods),
        Handler(ReviewDue, handlers.review),
    ],
    publishes=[
        UsageClosed,
        HistoryImported,
        MeterRemoved,
        NormalsPublished,
        NoticeRequested,
        OtherChargeRequested,
        PeriodsDue,
        ReviewDue,
    ],
    upkeep=[expire_reads],
    tallies={Tally.USAGE: usage_closed},
    checks={"every period that is due has closed, or is in the exception queue": checks.unexplained_delays},
    keeps_accounts=True,
    keeps_rate_book=True,
)
