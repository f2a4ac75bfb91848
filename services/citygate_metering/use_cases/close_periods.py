"""Closes billing periods in bulk: works out what changes, then stores and publishes it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from citygate_api.metering.usage import ClosePeriod
from citygate_metering.domain.cycles import midnight, next_close
from citygate_metering.domain.estimation import YEAR, YEARS_OF_HISTORY
from citygate_metering.domain.meters import no_meter
from citygate_metering.domain.periods.closing import LineOutcome, last_day_of, settle
from citygate_metering.domain.periods.service_line import Cause, DuePeriod, Period, Run, ServiceLine
from citygate_metering.domain.reads import NEVER, ReadFinding
from citygate_metering.messages import PeriodsDue
from citygate_metering.store import meters, periods, read_exceptions
from citygate_metering.store.queries.periods import accounts_due, schedules_of
from citygate_metering.store.queries.reads import kept_from
from citygate_metering.store.queries.service_lines import accounts_by_premises, lines_at, load_reads, with_surroundings
from citygate_metering.store.read_exceptions import MeterFindings
from citygate_metering.use_cases.change_meters import adopt_meters
from citygate_runtime.logs import log
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import HistoryImported, PastUsage, UsageClosed
from citygate_schemas.records.metering import ExceptionKind

ACCOUNTS_PER_CLOSE = 1000
_MOST_PERIODS_AT_ONCE = 120
_LONGEST_PERIOD = timedelta(days=400)


def start_cycle(tx: Tx, day: date) -> None:
    """Share out the accounts that are due by `day`, in pieces small enough for one transaction."""
    due = accounts_due(tx, day)
    for at in range(0, len(due), ACCOUNTS_PER_CLOSE):
        tx.publish(PeriodsDue(utility=tx.utility, day=day, accounts=due[at : at + ACCOUNTS_PER_CLOSE]))


def close_cycle(tx: Tx, accounts: Iterable[str], day: date) -> None:
    """Close every period of these accounts that has ended by `day`."""
    known = schedules_of(tx, accounts)
    waiting = {
        name: (s.billed_through, s.next_close) for name, s in known.items() if s.next_close and s.next_close <= day
    }
    served = accounts_by_premises(tx, (known[name].premises for name in waiting))
    dues = {
        account.account: _ended(account, *waiting[account.account], day)
        for accounts_there in served.values()
        for account in accounts_there
        if account.account in waiting
    }
    run = new_run(tx, day, "cycle")
    outcomes = _plan_periods(tx, served, dues, run)
    issue_periods(tx, outcomes, run)
    metered = {account.account for outcome in outcomes for account in outcome.line.accounts}
    for account, ended in dues.items():
        if account not in metered:
            _queue_unmetered(tx, ended[0])


def close_off_cycle(tx: Tx, account: str, order: ClosePeriod) -> UsageClosed:
    """Close one period of an account now, outside its cycle."""
    state = tx.account(account)
    billed_through = schedules_of(tx, [account])[account].billed_through
    start = order.start or billed_through
    if not billed_through <= start < order.end <= (state.end or date.max):
        cause = f"account {account} is billed through {billed_through}, so {start} to {order.end} cannot close"
        raise Conflict(cause, code="period_out_of_range")
    if order.end - start > _LONGEST_PERIOD:
        raise Conflict(f"a period may last {_LONGEST_PERIOD.days} days at most", code="period_too_long_to_close")
    run = new_run(tx, order.bill_date or tx.today, "cycle", on_request=True)
    served = accounts_by_premises(tx, [state.premises])
    outcomes = _plan_periods(tx, served, {account: [DuePeriod(state, start, order.end)]}, run)
    if not outcomes:
        raise Conflict(f"account {account} has no meter", code="account_has_no_meter")
    if outcomes[0].refusal:
        raise outcomes[0].refusal
    usage = next(c.usage for c in outcomes[0].closed if (c.usage.account, c.usage.start) == (account, start))
    if usage.estimated and not order.estimate:
        cause = f"the reads do not cover {start} to {order.end}; add them, or ask for an estimate"
        raise Conflict(cause, code="reads_incomplete")
    issue_periods(tx, outcomes, run)
    return usage


def _plan_periods(
    tx: Tx, served: Mapping[str, list[Account]], dues: Mapping[str, list[DuePeriod]], run: Run
) -> list[LineOutcome]:
    """Work out the periods that are due at these premises. Nothing is stored."""
    earliest = min((ended[0].start for ended in dues.values()), default=run.day)
    chosen = []
    for line in lines_at(tx, served, earliest - (YEARS_OF_HISTORY + 1) * YEAR):
        line.due = [due for account in line.accounts for due in dues.get(account.account, ())]
        if line.due:
            # An earlier account's period that closes late comes before those that the next account already has.
            is_late = line.billed and line.billed[-1].end > line.due[0].start
            line.reopen(midnight(line.due[0].start, run.rules.zone) if is_late else None, run)
            chosen.append(line)
    return settle_lines(tx, chosen, run)


def _ended(account: Account, start: date, end: date, day: date) -> list[DuePeriod]:
    """The period that was waiting, and any that have ended since."""
    ended = [DuePeriod(account, start, end)]
    while end < day and len(ended) < _MOST_PERIODS_AT_ONCE:
        if (following := next_close(account, end)) is None or following > day:
            break
        ended.append(DuePeriod(account, end, following))
        end = following
    return ended


def _queue_unmetered(tx: Tx, due: DuePeriod) -> None:
    spec = due.account.meter
    detail = f"meter {spec.meter} serves another premises" if spec else "the premises has no meter; set one"
    finding = ReadFinding(ExceptionKind.CANNOT_BILL, midnight(due.end, tx.rules.zone) - 1, detail)
    name = due.account.account
    read_exceptions.keep_in_step(tx, {no_meter(name): MeterFindings([finding], account=name)})
    adopt_meters(tx, [due.account])  # in case the other premises has let the meter go since


def new_run(tx: Tx, day: date, cause: Cause, reason: str = "", *, on_request: bool = False) -> Run:
    return Run(tx.utility, tx.rules, day, cause, reason, tx.correlation, kept_from(tx), on_request)


def settle_lines(tx: Tx, lines: Sequence[ServiceLine], run: Run) -> list[LineOutcome]:
    """Load the lines' reads, and work out what changes on each. Nothing is stored."""
    if not lines:
        return []
    run = with_surroundings(tx, lines, run)
    load_reads(tx, lines)
    outcomes = []
    for line in lines:
        billed, reopened = list(line.billed), list(line.reopened)
        try:
            outcomes.append(settle(line, run))
        except Exception as error:  # one premises' trouble must not stop the cycle
            if not isinstance(error, Refusal):
                log.exception("a line could not be closed", utility=tx.utility, premises=line.premises)
                error = Refusal(f"a fault in Citygate ({type(error).__name__}); the service's log has it")
            line.billed, line.reopened = billed, reopened
            outcomes.append(LineOutcome(line, refusal=error))
    return outcomes


def issue_periods(tx: Tx, outcomes: Sequence[LineOutcome], run: Run) -> None:
    """Publish and store the outcomes' periods and history, and bring the exception queue into step with them."""
    for outcome in outcomes:
        line = outcome.line
        if outcome.history and [p[:5] for p in line.history] != [p[:5] for p in outcome.replaced_history]:
            periods.replace_history(tx, line, run)
            publish_history(tx, line, outcome.history)
        for usage, period, _ in outcome.closed:
            tx.publish(usage)
            if period is None:
                periods.remove_voided(tx, line, usage)
    periods.save_closed(tx, outcomes, run)
    meters.advance_screens(tx, outcomes, run)
    read_exceptions.keep_in_step(tx, _findings_by_meter(outcomes, run))


def publish_history(tx: Tx, line: ServiceLine, past: list[PastUsage]) -> None:
    tx.publish(HistoryImported(utility=tx.utility, premises=line.premises, unit=tx.rules.billing_unit, periods=past))


def _findings_by_meter(outcomes: Sequence[LineOutcome], run: Run) -> dict[str, MeterFindings]:
    zone = run.rules.zone
    findings: dict[str, list[ReadFinding]] = defaultdict(list)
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
                    ReadFinding(ExceptionKind.CANNOT_BILL, midnight(first.end, zone) - 1, detail)
                )
                account = first.account
        for meter in {place.meter for place in line.installations}:
            findings[meter] += outcome.findings[meter]
            # If the walk stopped short, what it did not reach was not looked at again.
            until = NEVER if outcome.meters and not line.reopened else 0
            validated[meter] = MeterFindings(findings[meter], line.reads_from, until, billed_to, account)
    return validated
