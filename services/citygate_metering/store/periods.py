"""Saves closed periods, premises' history, and each account's place in the read cycle."""

from collections.abc import Iterable, Sequence
from typing import Any

from citygate_metering.domain.cycles import ReadSchedule, next_close
from citygate_metering.domain.periods.closing import LineOutcome
from citygate_metering.domain.periods.service_line import HISTORY, Period, Run, ServiceLine
from citygate_metering.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.metering import UsageClosed


def save_schedules(tx: Tx, schedules: Iterable[ReadSchedule]) -> None:
    tx.upsert(tables.schedule, [schedule._asdict() for schedule in schedules])


def save_closed(tx: Tx, outcomes: Sequence[LineOutcome], run: Run) -> None:
    """Store new and corrected periods, and move each of their accounts on to its next close."""
    new: list[dict[str, Any]] = []
    corrected: list[dict[str, Any]] = []
    schedule = {}
    for outcome in outcomes:
        line = outcome.line
        for usage, period, old in outcome.closed:
            if period is not None:
                (corrected if old else new).append(_period_row(line, period, run, usage))
        for account in line.accounts if outcome.closed else ():
            ends = [p.end for p in (*line.billed, *line.reopened) if p.account == account.account]
            if any(closed.usage.account == account.account for closed in outcome.closed):
                through = max(ends, default=account.start)
                schedule[account.account] = {"billed_through": through, "next_close": next_close(account, through)}
    tx.insert(tables.periods, new)
    tx.update(tables.periods, corrected)
    tx.update(tables.schedule, [{"account": account, **dates} for account, dates in schedule.items()])


def remove_voided(tx: Tx, line: ServiceLine, void: UsageClosed) -> None:
    tx.delete(tables.periods, premises=line.premises, line=line.line, start=void.start, account=void.account)


def replace_history(tx: Tx, line: ServiceLine, run: Run) -> None:
    tx.delete(tables.periods, premises=line.premises, line=line.line, account=HISTORY)
    tx.insert(tables.periods, [_period_row(line, period, run) for period in line.history])


def _period_row(line: ServiceLine, period: Period, run: Run, usage: UsageClosed | None = None) -> dict[str, Any]:
    row = {"premises": line.premises, "line": line.line, "unit": run.rules.billing_unit, **period._asdict()}
    if usage is None:
        return row | {"meters": [], "reason": ""}
    return row | {
        "meters": usage.meters,
        "reason": usage.reason,
        "heat_content": usage.heat_content,
        "daily": usage.daily or None,
    }
