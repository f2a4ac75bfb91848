"""What is known of one service line: its meters, the accounts billed for it, and its periods so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import takewhile
from typing import Literal, NamedTuple

from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.estimation import PastPeriod
from citygate_metering.domain.meter_tests import Correction
from citygate_metering.domain.meters import Installation
from citygate_metering.domain.reads import DAY, Edit, MeterRead
from citygate_metering.domain.weather import Climate
from citygate_schemas.messages.accounts import Account
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.rules import UtilityRules
from citygate_tariff.version import WeatherRule

Cause = Literal["cycle", "late_read", "meter_test", "edit"]

HISTORY = ""  # the account of a period from before the premises was billed here
_MOST_ESTIMATES_REOPENED = 12
_BEFORE_SERVICE = 70 * DAY  # how far back an opening read is sought


class Period(NamedTuple):
    """A period as it was closed. History has no account."""

    account: str
    start: date
    end: date
    quantity: Decimal
    basis: str
    closings: str = ""
    fingerprint: str = ""
    revision: int = 1
    first_bill_date: date | None = None
    peak_winter_day: Decimal | None = None

    def registers(self) -> dict[str, Decimal]:
        """Each meter's closing register, as billed."""
        pairs = (pair.split("=") for pair in self.closings.split())
        return {meter: Decimal(value) for meter, value in pairs}


class DuePeriod(NamedTuple):
    account: Account
    start: date
    end: date


@dataclass(frozen=True, slots=True)
class Run:
    """What holds for every line that is closed or reviewed together."""

    utility: str
    rules: UtilityRules
    day: date
    cause: Cause
    reason: str = ""
    correlation: str = ""
    kept_from: date = date.min
    on_request: bool = False
    climates: Mapping[str, Climate] = field(default_factory=dict)
    heat_contents: Mapping[str, Sequence[tuple[date, Decimal]]] = field(default_factory=dict)
    weather_rules: Mapping[str, WeatherRule] = field(default_factory=dict)  # of the schedules that are normalized


@dataclass(slots=True)
class MeterRecord:
    """A meter's stored reads, edits and test corrections. `foreign` are reads that state a unit of their own."""

    reads: list[MeterRead] = field(default_factory=list)
    foreign: list[tuple[MeterRead, str]] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)


@dataclass(slots=True)
class ServiceLine:
    """Meters billed as one. Lists are oldest first; `neighbours` are the periods of the premises' other lines."""

    premises: str
    line: str
    served_from: date
    installations: list[Installation]
    accounts: list[Account]
    history: list[Period]
    billed: list[Period]
    neighbours: list[Period]
    due: list[DuePeriod] = field(default_factory=list)
    reopened: list[Period] = field(default_factory=list)
    rebuilds_history: bool = False
    reads_from: int = 0  # only later reads can matter
    meters: dict[str, MeterRecord] = field(default_factory=dict)

    def reopen(self, since: int | None, run: Run) -> None:
        """Move to `reopened` the periods that reads from `since` on may change, and estimates that await a read."""
        zone, billed = run.rules.zone, self.billed
        reach = run.rules.metering.estimation.read_window_days * DAY + DAY
        first = len(billed)
        while first and billed[first - 1].start >= run.kept_from:
            period = billed[first - 1]
            touched = since is not None and midnight(period.end, zone) + reach >= since
            unsettled = period.basis == UsageBasis.ESTIMATED or (
                since is not None and period.basis == UsageBasis.PRORATED
            )
            if not touched and not (unsettled and len(billed) - first < _MOST_ESTIMATES_REOPENED):
                break
            first -= 1
        self.billed, self.reopened = billed[:first], billed[first:]
        before_service = since is not None and since < midnight(self.served_from, zone)
        self.rebuilds_history = before_service and not self.billed
        if self.billed:
            self.reads_from = midnight(self.billed[-1].end, zone)
        elif self.accounts and not self.rebuilds_history:
            self.reads_from = max(midnight(self.accounts[0].start, zone) - _BEFORE_SERVICE, 0)

    def actual_use(self, before: date) -> list[PastPeriod]:
        """The periods up to a day that were not estimated. A line with no period takes those of its neighbours."""
        periods = [*self.history, *self.billed, *self.reopened] or self.neighbours
        return [
            PastPeriod(p.start, p.end, p.quantity)
            for p in periods
            if p.end <= before and p.basis != UsageBasis.ESTIMATED
        ]

    def still_served(self, due: DuePeriod) -> Account | None:
        """An account that was on the line first, and has not stopped when this period begins."""
        earlier = takewhile(lambda other: other.account != due.account.account, self.accounts)
        return next((other for other in earlier if (other.end or date.max) > due.start), None)

    def vacancies(self) -> list[tuple[date, date | None]]:
        if not any(account.end for account in self.accounts):
            return []
        starts: list[date | None] = [*(account.start for account in self.accounts[1:]), None]
        pairs = zip(self.accounts, starts, strict=False)
        return [
            (account.end, start) for account, start in pairs if account.end and not (start and start <= account.end)
        ]
