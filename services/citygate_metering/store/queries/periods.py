"""Billing periods: those closed, the history from before billing began here, and those that are due."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import sqlalchemy as sa

from citygate_api import Page
from citygate_api.metering.usage import DayOfCycle, ImportedUsage, MeteringSummary, PeriodUsage
from citygate_metering.domain.cycles import ReadSchedule
from citygate_metering.domain.periods.service_line import HISTORY
from citygate_metering.store import tables
from citygate_metering.store.queries.service_lines import accounts_by_premises, lines_at
from citygate_metering.store.queries.weather import climates
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, Query, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind, UsageBasis
from citygate_schemas.units import Unit, convert

_periods = tables.periods
_schedule = tables.schedule
_ANY_DUE = "SELECT account FROM schedule WHERE utility = ? AND next_close <= ? LIMIT 1"
_SUMMARY_DAYS = timedelta(days=30)


def page_of_usage(tx: Tx, paging: Pager, account: Account) -> Page[PeriodUsage]:
    climate = climates(tx, [account.weather_station]).get(account.weather_station)

    def build(row: Row) -> PeriodUsage:
        actual, normal = climate.totals(row.start, row.end) if climate else (None, None)
        return PeriodUsage(
            **{name: getattr(row, name) for name in ("start", "end", "unit", "basis", "revision", "reason", "meters")},
            days=(row.end - row.start).days,
            quantity=plain(row.quantity),
            billed=row.account != HISTORY,
            estimated=row.basis == UsageBasis.ESTIMATED,
            degree_days=actual,
            normal_degree_days=normal,
            heat_content=row.heat_content,
            daily=row.daily or [],
            peak_winter_day=row.peak_winter_day,
        )

    return paging.page(tx, _periods_of(tx, account), [_periods.c.start], build, newest_first=True)


def usage_in_unit(tx: Tx, account: Account, unit: Unit) -> list[tuple[date, date, Decimal, bool]]:
    """Each of an account's periods, oldest first: its start, its end, its quantity, and whether it was estimated."""
    rows = tx.rows(_periods_of(tx, account).order_by(_periods.c.start))
    return [(r.start, r.end, convert(r.quantity, Unit(r.unit), unit), r.basis == UsageBasis.ESTIMATED) for r in rows]


def _periods_of(tx: Tx, account: Account) -> Query:
    """An account's periods, with the premises' history if it was the first. Later customers do not see that."""
    own = _periods.c.account == account.account
    served = accounts_by_premises(tx, [account.premises])
    for line in lines_at(tx, served):
        if line.accounts and line.accounts[0].account == account.account:
            own |= (_periods.c.account == HISTORY) & (_periods.c.line == line.line)
    return tx.select(_periods, own, premises=account.premises)


def imported_usage(tx: Tx, accounts: Iterable[str], after: date | None) -> list[ImportedUsage]:
    wanted = tx.accounts(accounts)
    served = accounts_by_premises(tx, {state.premises for state in wanted.values()})
    owners = {
        (line.premises, line.line): line.accounts[0].account
        for line in lines_at(tx, served, periods_after=date.max)
        if line.accounts and line.accounts[0].account in wanted
    }
    imported = _periods.c.account == HISTORY, _periods.c.end > (after or date.min)
    shown = ("premises", "line", "start", "end", "quantity", "unit", "basis")
    rows = tx.fetch(_periods.c.premises, served, *imported, only=shown)
    found = [
        ImportedUsage(
            account=owner,
            start=row.start,
            end=row.end,
            quantity=plain(row.quantity),
            unit=row.unit,
            estimated=row.basis == UsageBasis.ESTIMATED,
        )
        for row in rows
        if (owner := owners.get((row.premises, row.line)))
    ]
    return sorted(found, key=lambda period: (period.account, period.start))


def usage_closed(tx: Tx) -> dict[str, Decimal]:
    """The total quantity that is billed, by `account/unit`."""
    by = _periods.c.account.concat("/").concat(_periods.c.unit).label("by")
    return tx.totals(by, _periods.c.quantity, _periods.c.account != HISTORY)


def premises_with_history(tx: Tx, station: str, after: date) -> list[str]:
    """The premises of a weather station whose history reaches past a day."""
    there = tx.select(_schedule, station=station).with_only_columns(_schedule.c.premises)
    history = _periods.c.account == HISTORY, _periods.c.end > after
    return _distinct(tx, _periods.c.premises, _periods.c.premises.in_(there), *history)


def accounts_billed_during(tx: Tx, station: str, first: date, last: date) -> list[str]:
    """The accounts of a weather station that are billed for any day from `first` through `last`."""
    there = tx.select(_schedule, station=station).with_only_columns(_schedule.c.account)
    during = _periods.c.end > first, _periods.c.start <= last
    return _distinct(tx, _periods.c.account, _periods.c.account.in_(there), *during)


def premises_billed_by_heat_content(tx: Tx, after: date) -> list[str]:
    return _distinct(tx, _periods.c.premises, _periods.c.end > after, _periods.c.heat_content.is_not(None))


def _distinct(tx: Tx, column: sa.Column[str], *conditions: Condition) -> list[str]:
    return [row[0] for row in tx.rows(tx.select(_periods, *conditions).with_only_columns(column).distinct())]


def schedules_of(tx: Tx, accounts: Iterable[str]) -> dict[str, ReadSchedule]:
    return {
        row[0]: ReadSchedule._make(row) for row in tx.fetch(_schedule.c.account, accounts, only=ReadSchedule._fields)
    }


def accounts_due(tx: Tx, day: date) -> list[str]:
    """The accounts with a period that has ended by `day`, in order of premises."""
    if tx.value(_ANY_DUE, day.isoformat()) is None:
        return []
    query = tx.select(_schedule, _schedule.c.next_close <= day).with_only_columns(_schedule.c.account)
    return [row.account for row in tx.rows(query.order_by(_schedule.c.premises, _schedule.c.next_close))]


def first_unbilled_day(tx: Tx) -> date:
    """The earliest day that some account has yet to be billed for, or today if there is none."""
    waiting = tx.select(_schedule, _schedule.c.next_close.is_not(None))
    return tx.scalar(waiting.with_only_columns(sa.func.min(_schedule.c.billed_through))) or tx.today


def overdue_without_exception(tx: Tx, before: date, limit: int) -> dict[str, date]:
    """The accounts that were due to close before a day and have no exception to say why not, each with its date."""
    queue = tables.exceptions
    explained = tx.select(queue, queue.c.state != "cleared", kind=ExceptionKind.CANNOT_BILL)
    unexplained = _schedule.c.account.not_in(explained.with_only_columns(queue.c.account))
    query = tx.select(_schedule, _schedule.c.next_close < before, unexplained)
    return {row.account: row.next_close for row in tx.rows(query.limit(limit))}


def metering_summary(tx: Tx) -> MeteringSummary:
    meters, schedule, exceptions = tables.meters.c, _schedule.c, tables.exceptions.c
    count, today = sa.func.count(), tx.today
    a_day_ago = int((datetime.now(UTC) - timedelta(days=1)).timestamp())
    figures = (
        count,
        sa.func.sum(meters.read_count),
        count.filter(meters.heard_at > a_day_ago),
        sa.func.max(meters.heard_at),
    )
    total, reads, heard, last = tx.rows(tx.select(tables.meters).with_only_columns(*figures))[0]
    due = tx.select(_schedule, schedule.next_close.between(today, today + _SUMMARY_DAYS))
    due = due.with_only_columns(schedule.next_close, count).group_by(schedule.next_close).order_by(schedule.next_close)
    billed_on = _periods.c.first_bill_date
    closed = tx.select(_periods, billed_on >= today - _SUMMARY_DAYS).group_by(billed_on).order_by(billed_on)
    closed = closed.with_only_columns(billed_on, count, count.filter(_periods.c.basis == UsageBasis.ESTIMATED))
    kinds = (
        tx.select(tables.exceptions, state="open").with_only_columns(exceptions.kind, count).group_by(exceptions.kind)
    )
    return MeteringSummary(
        meters=total,
        reads=reads or 0,
        meters_heard_in_last_day=heard,
        last_arrival=datetime.fromtimestamp(last, UTC) if last else None,
        periods_overdue=tx.count(_schedule, schedule.next_close < today),
        due=[DayOfCycle(day=day, periods=periods) for day, periods in tx.rows(due)],
        closed=[DayOfCycle(day=day, periods=periods, estimated=guessed) for day, periods, guessed in tx.rows(closed)],
        open_exceptions={kind: number for kind, number in tx.rows(kinds)},  # noqa: C416
        meter_tests_waiting=tx.count(tables.meter_tests, tables.meter_tests.c.tested_on.is_(None)),
    )
