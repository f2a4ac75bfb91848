"""An account's periods: listed, exported, and closed off the cycle. And the state of the whole."""

from datetime import UTC, date, datetime, timedelta

import sqlalchemy as sa

from citygate_api import metering as contract
from citygate_api.endpoint import Page
from citygate_api.files import File
from citygate_api.metering.usage import ClosePeriod, DayOfCycle, ImportedUsage, MeteringSummary, PeriodUsage
from citygate_metering import closing, lines, store
from citygate_metering.domain.periods.line import Due
from citygate_metering.formats.green_button_export import green_button
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Query, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Day
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import plain
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import Unit, convert

router = Router()

_periods = store.periods
_LONGEST_PERIOD = timedelta(days=400)
_SUMMARY_DAYS = timedelta(days=30)


def _periods_of(tx: Tx, account: Account) -> Query:
    """A premises' history belongs to its first account. Later customers do not see another's use."""
    own = _periods.c.account == account.account
    served = lines.accounts_by_premises(tx, [account.premises])
    for line in lines.lines_at(tx, served):
        if line.accounts and line.accounts[0].account == account.account:
            own |= (_periods.c.account == store.HISTORY) & (_periods.c.line == line.line)
    return tx.select(_periods, own, premises=account.premises)


@router.serve(contract.list_usage)
def list_usage(tx: Tx, paging: Pager, account: str) -> Page[PeriodUsage]:
    state = tx.account(account)
    climate = lines.climates(tx, [state.weather_station]).get(state.weather_station)

    def build(row: Row) -> PeriodUsage:
        actual, normal = climate.totals(row.start, row.end) if climate else (None, None)
        return PeriodUsage(
            **{name: getattr(row, name) for name in ("start", "end", "unit", "basis", "revision", "reason", "meters")},
            days=(row.end - row.start).days,
            quantity=plain(row.quantity),
            billed=row.account != store.HISTORY,
            estimated=row.basis == UsageBasis.ESTIMATED,
            degree_days=actual,
            normal_degree_days=normal,
            heat_content=row.heat_content,
            daily=row.daily or [],
            peak_winter_day=row.peak_winter_day,
        )

    return paging.page(tx, _periods_of(tx, state), [_periods.c.start], build, newest_first=True)


@router.serve(contract.list_imported_usage)
def list_imported_usage(tx: Tx, account: list[str], after: Day | None = None) -> Page[ImportedUsage]:
    wanted = tx.accounts(account)
    served = lines.accounts_by_premises(tx, {state.premises for state in wanted.values()})
    owners = {
        (line.premises, line.line): line.accounts[0].account
        for line in lines.lines_at(tx, served, periods_after=date.max)
        if line.accounts and line.accounts[0].account in wanted
    }
    imported = _periods.c.account == store.HISTORY, _periods.c.end > (after or date.min)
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
    return Page(items=sorted(found, key=lambda period: (period.account, period.start)))


@router.serve(contract.export_green_button)
def export_green_button(tx: Tx, account: str) -> File:
    state, unit = tx.account(account), tx.rules.billing_unit
    rows = tx.rows(_periods_of(tx, state).order_by(_periods.c.start))
    periods = [(r.start, r.end, convert(r.quantity, Unit(r.unit), unit), r.basis == UsageBasis.ESTIMATED) for r in rows]
    feed = green_button(f"{tx.utility}/{state.account}", periods, unit, tx.rules.zone, tx.today)
    return File(feed, "application/atom+xml", f"usage-{state.account}.xml")


@router.serve(contract.close_period)
def close_period(tx: Tx, account: str, order: ClosePeriod) -> UsageClosed:
    state = tx.account(account)
    billed_through = tx.execute(tx.select(store.schedule, account=account)).one().billed_through
    start = order.start or billed_through
    if not billed_through <= start < order.end <= (state.end or date.max):
        raise Conflict(f"account {account} is billed through {billed_through}, so {start} to {order.end} cannot close")
    if order.end - start > _LONGEST_PERIOD:
        raise Conflict(f"a period may last {_LONGEST_PERIOD.days} days at most")
    run = closing.new_run(tx, order.bill_date or tx.today, "cycle", on_request=True)
    served = lines.accounts_by_premises(tx, [state.premises])
    outcomes = closing.plan_periods(tx, served, {account: [Due(state, start, order.end)]}, run)
    if not outcomes:
        raise Conflict(f"account {account} has no meter")
    if outcomes[0].refusal:
        raise outcomes[0].refusal
    usage = next(c.usage for c in outcomes[0].closed if (c.usage.account, c.usage.start) == (account, start))
    if usage.estimated and not order.estimate:
        raise Conflict(f"the reads do not cover {start} to {order.end}; add them, or ask for an estimate")
    closing.keep(tx, outcomes, run)
    return usage


@router.serve(contract.summarize_metering)
def summarize_metering(tx: Tx) -> MeteringSummary:
    meters, schedule, exceptions = store.meters.c, store.schedule.c, store.exceptions.c
    count, today = sa.func.count(), tx.today
    a_day_ago = int((datetime.now(UTC) - timedelta(days=1)).timestamp())
    figures = (
        count,
        sa.func.sum(meters.read_count),
        count.filter(meters.heard_at > a_day_ago),
        sa.func.max(meters.heard_at),
    )
    total, reads, heard, last = tx.execute(tx.select(store.meters).with_only_columns(*figures)).one()
    due = tx.select(store.schedule, schedule.next_close.between(today, today + _SUMMARY_DAYS))
    due = due.with_only_columns(schedule.next_close, count).group_by(schedule.next_close).order_by(schedule.next_close)
    billed_on = _periods.c.first_bill_date
    closed = tx.select(_periods, billed_on >= today - _SUMMARY_DAYS).group_by(billed_on).order_by(billed_on)
    closed = closed.with_only_columns(billed_on, count, count.filter(_periods.c.basis == UsageBasis.ESTIMATED))
    kinds = (
        tx.select(store.exceptions, state="open").with_only_columns(exceptions.kind, count).group_by(exceptions.kind)
    )
    return MeteringSummary(
        meters=total,
        reads=reads or 0,
        meters_heard_in_last_day=heard,
        last_arrival=datetime.fromtimestamp(last, UTC) if last else None,
        periods_overdue=tx.count(store.schedule, schedule.next_close < today),
        due=[DayOfCycle(day=day, periods=periods) for day, periods in tx.rows(due)],
        closed=[DayOfCycle(day=day, periods=periods, estimated=guessed) for day, periods, guessed in tx.rows(closed)],
        open_exceptions={kind: number for kind, number in tx.rows(kinds)},  # noqa: C416
        meter_tests_waiting=tx.count(store.meter_tests, store.meter_tests.c.tested_on.is_(None)),
    )
