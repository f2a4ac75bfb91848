"""Describes `metering` to the runtime."""

from pathlib import Path

from citygate_metering import exceptions, handlers, read_store, store
from citygate_metering.api import meter_tests, meters, queue, reads, usage, weather
from citygate_metering.messages import PeriodsDue, ReviewDue
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import HistoryImported, MeterRemoved, NormalsPublished, ReadsTaken, UsageClosed
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested
from citygate_schemas.tallies import Tally

service = Service(
    name="metering",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[
        reads.router,
        usage.router,
        meters.router,
        queue.router,
        meter_tests.router,
        weather.router,
    ],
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
    upkeep=[read_store.remove_expired],
    tallies={Tally.USAGE: store.usage_closed},
    checks={"every period that is due has closed, or is in the exception queue": exceptions.unexplained_delays},
    keeps_accounts=True,
    keeps_rate_book=True,
)
