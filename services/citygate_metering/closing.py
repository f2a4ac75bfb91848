"""Closes and corrects billing periods in bulk: works out what changes, then stores and publishes it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from citygate_metering import exceptions, lines, meters, read_store, store
from citygate_metering.domain.cycles import midnight, next_close
from citygate_metering.domain.estimation import YEAR, YEARS_OF_HISTORY
from citygate_metering.domain.periods.closing import Outcome, last_day_of, settle
from citygate_metering.domain.periods.line import Cause, Due, Line, Period, Run
from citygate_metering.domain.periods.past import past_usage
from citygate_metering.domain.reads import Finding
from citygate_runtime.logs import log
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import HistoryImported, UsageClosed
from citygate_schemas.records.metering import ExceptionKind

_NEVER = 2**62
_MOST_PERIODS_AT_ONCE = 120


def new_run(tx: Tx, day: date, cause: Cause, reason: str = "", *, on_request: bool = False) -> Run:
    return Run(tx.utility, tx.rules, day, cause, reason, tx.correlation, read_store.kept_from(tx), on_request)


def close_cycle(tx: Tx, accounts: Iterable[str], day: date) -> None:
    """Close every period of these accounts that has ended by `day`."""
    rows = [r for r in tx.fetch(store.schedule.c.account, accounts) if r.next_close and r.next_close <= day]
    waiting = {row.account: (row.billed_through, row.next_close) for row in rows}
    served = lines.accounts_by_premises(tx, (row.premises for row in rows))
    dues = {
        account.account: _ended(account, *waiting[account.account], day)
        for accounts_there in served.values()
        for account in accounts_there
        if account.account in waiting
    }
    run = new_run(tx, day, "cycle")
    outcomes = plan_periods(tx, served, dues, run)
    keep(tx, outcomes, run)
    metered = {account.account for outcome in outcomes for account in outcome.line.accounts}
    for periods in dues.values():
        if periods and periods[0].account.account not in metered:
            _queue_unmetered(tx, periods[0])


def _queue_unmetered(tx: Tx, due: Due) -> None:
    spec = due.account.meter
    detail = f"meter {spec.meter} serves another premises" if spec else "the premises has no meter; set one"
    finding = Finding(ExceptionKind.CANNOT_BILL, midnight(due.end, tx.rules.zone) - 1, detail)
    name = due.account.account
    exceptions.keep_in_step(tx, {exceptions.no_meter(name): exceptions.Validated([finding], account=name)})
    meters.adopt(tx, [due.account])  # in case the other premises has let the meter go since


def _ended(account: Account, start: date, end: date, day: date) -> list[Due]:
    """The period that was waiting, and any that have ended since."""
    periods = [Due(account, start, end)]
    while end < day and len(periods) < _MOST_PERIODS_AT_ONCE:
        if (following := next_close(account, end)) is None or following > day:
            break
        periods.append(Due(account, end, following))
        end = following
    return periods


def plan_periods(tx: Tx, served: Mapping[str, list[Account]], dues: Mapping[str, list[Due]], run: Run) -> list[Outcome]:
    earliest = min((periods[0].start for periods in dues.values() if periods), default=run.day)
    chosen = []
    for line in lines.lines_at(tx, served, _history_from(earliest)):
        line.due = [due for account in line.accounts for due in dues.get(account.account, ())]
        if line.due:
            # An earlier account's period that closes late comes before those that the next account already has.
            is_late = line.billed and line.billed[-1].end > line.due[0].start
            line.reopen(midnight(line.due[0].start, run.rules.zone) if is_late else None, run)
            chosen.append(line)
    return _settle_all(tx, chosen, run)


def plan_review(tx: Tx, premises: Mapping[str, int], run: Run) -> list[Outcome]:
    """Validate again, and work out corrections, from each premises' earliest affected instant."""
    found = lines.lines_at(tx, lines.accounts_by_premises(tx, premises))
    for line in found:
        line.reopen(premises[line.premises], run)
    if any(line.reopened for line in found):
        run = replace(run, weather_rules=lines.weather_rules(tx))
    return _settle_all(tx, found, run)


def republish_history(tx: Tx, premises: Collection[str]) -> None:
    found = [line for line in lines.lines_at(tx, lines.accounts_by_premises(tx, premises)) if line.history]
    run = lines.with_surroundings(tx, found, new_run(tx, tx.today, "edit"))
    for line in found:
        periods = past_usage(line, run)
        tx.publish(
            HistoryImported(utility=tx.utility, premises=line.premises, unit=run.rules.billing_unit, periods=periods)
        )


def _history_from(day: date) -> date:
    return day - (YEARS_OF_HISTORY + 1) * YEAR


def _settle_all(tx: Tx, found: Sequence[Line], run: Run) -> list[Outcome]:
    if not found:
        return []
    run = lines.with_surroundings(tx, found, run)
    lines.load_reads(tx, found, run)
    outcomes = []
    for line in found:
        billed, reopened = list(line.billed), list(line.reopened)
        try:
            outcomes.append(settle(line, run))
        except Exception as error:  # one premises' trouble must not stop the cycle
            if not isinstance(error, Refusal):
                log.exception("a line could not be closed", utility=tx.utility, premises=line.premises)
            line.billed, line.reopened = billed, reopened
            outcomes.append(Outcome(line, refusal=Refusal(str(error) or type(error).__name__)))
    return outcomes


def keep(tx: Tx, outcomes: Sequence[Outcome], run: Run) -> None:
    new: list[dict[str, Any]] = []
    corrected: list[dict[str, Any]] = []
    schedule = {}
    for outcome in outcomes:
        line = outcome.line
        if outcome.history is not None:
            _keep_history(tx, outcome, run)
        for usage, period, old in outcome.closed:
            tx.publish(usage)
            if period is None:
                tx.delete(
                    store.periods, premises=line.premises, line=line.line, start=usage.start, account=usage.account
                )
            else:
                row = _period_row(line, period, run, usage)
                (corrected if old else new).append(row)
        for account in line.accounts if outcome.closed else ():
            ends = [p.end for p in (*line.billed, *line.reopened) if p.account == account.account]
            if any(closed.usage.account == account.account for closed in outcome.closed):
                through = max(ends, default=account.start)
                schedule[account.account] = {"billed_through": through, "next_close": next_close(account, through)}
    tx.insert(store.periods, new)
    tx.update(store.periods, corrected)
    tx.update(store.schedule, [{"account": account, **dates} for account, dates in schedule.items()])
    tx.update(store.meters, list(_screens(outcomes, run).values()))
    exceptions.keep_in_step(tx, _validated(outcomes, run))


def _period_row(line: Line, period: Period, run: Run, usage: UsageClosed | None = None) -> dict[str, Any]:
    row = {"premises": line.premises, "line": line.line, "unit": run.rules.billing_unit, **period._asdict()}
    if usage is None:
        return row | {"meters": [], "reason": ""}
    return row | {
        "meters": usage.meters,
        "reason": usage.reason,
        "heat_content": usage.heat_content,
        "daily": usage.daily or None,
    }


def _keep_history(tx: Tx, outcome: Outcome, run: Run) -> None:
    line = outcome.line
    if not outcome.history or [p[:5] for p in line.history] == [p[:5] for p in outcome.replaced_history]:
        return
    tx.delete(store.periods, premises=line.premises, line=line.line, account=store.HISTORY)
    tx.insert(store.periods, [_period_row(line, p, run) for p in line.history])
    tx.publish(
        HistoryImported(
            utility=tx.utility, premises=line.premises, unit=run.rules.billing_unit, periods=outcome.history
        )
    )


def _screens(outcomes: Sequence[Outcome], run: Run) -> dict[str, dict[str, Any]]:
    """What ingest holds the next reads against."""
    rows = {}
    for outcome in outcomes:
        through = last_day_of(outcome.line) or outcome.line.served_from
        for meter, _, _, valid in outcome.meters:
            if meter.removed_on is None:
                billed_to = midnight(max(through, meter.set_on), run.rules.zone)  # it may have been billed elsewhere
                ceiling = min(int(valid.ceiling * Decimal(10**6)), _NEVER)
                rows[meter.meter] = {"meter": meter.meter, "billed_to": billed_to, "hourly_ceiling": ceiling}
    return rows


def _validated(outcomes: Sequence[Outcome], run: Run) -> dict[str, exceptions.Validated]:
    zone = run.rules.zone
    findings: dict[str, list[Finding]] = defaultdict(list)
    validated = {}
    for outcome in outcomes:
        line = outcome.line
        billed_to = midnight(last_day_of(line) or line.served_from, zone)
        account = line.accounts[-1].account if line.accounts else ""
        if outcome.refusal:
            closed = {(p.account, p.start) for p in line.billed}
            reopened, dues = ([], [outcome.refused]) if outcome.refused else (line.reopened, line.due)
            stuck = [*reopened, *(Period(d.account.account, d.start, d.end, Decimal(0), "") for d in dues)]
            if first := next((p for p in stuck if (p.account, p.start) not in closed), None):
                detail = f"{first.start} to {first.end} cannot be billed: {outcome.refusal}"
                outcome.findings[line.line].append(
                    Finding(ExceptionKind.CANNOT_BILL, midnight(first.end, zone) - 1, detail)
                )
                account = first.account
        for meter in {place.meter for place in line.installations}:
            findings[meter] += outcome.findings[meter]
            # If the walk stopped short, what it did not reach was not looked at again.
            until = _NEVER if outcome.meters and not line.reopened else 0
            validated[meter] = exceptions.Validated(findings[meter], line.reads_from, until, billed_to, account)
    return validated
