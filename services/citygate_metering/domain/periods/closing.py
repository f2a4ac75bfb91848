"""Walks a line's periods, oldest first: corrects those that were reopened, then closes those that are due."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from hashlib import blake2b
from typing import Any, NamedTuple

from citygate_metering.domain import cycles
from citygate_metering.domain.cycles import local_day, midnight
from citygate_metering.domain.periods import faults
from citygate_metering.domain.periods.fast_path import ordinary_period
from citygate_metering.domain.periods.history import history_of, past_usage
from citygate_metering.domain.periods.service_line import DuePeriod, Period, Run, ServiceLine
from citygate_metering.domain.periods.usage import Usage, measure_period, weather_of
from citygate_metering.domain.periods.validated_meters import ValidatedMeter, validate_meters
from citygate_metering.domain.reads import DAY, ESTIMATED, ReadFinding
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.metering import PastUsage, UsageClosed
from citygate_schemas.money import plain
from citygate_schemas.periods import add_months
from citygate_schemas.records.metering import ExceptionKind, UsageBasis
from citygate_tariff.pricing.weather import normalized_volume

_REASONS = {
    "true_up": "The estimate was adjusted to an actual meter reading",
    "late_read": "Meter readings arrived after this period was billed",
    "edit": "The account or its meter record was corrected",
}


class ClosedPeriod(NamedTuple):
    """A period's message, its new record (None if it is void), and the record that it replaces."""

    usage: UsageClosed
    period: Period | None
    replaces: Period | None


@dataclass(slots=True)
class LineOutcome:
    line: ServiceLine
    meters: list[ValidatedMeter] = field(default_factory=list)
    closed: list[ClosedPeriod] = field(default_factory=list)
    history: list[PastUsage] | None = None
    replaced_history: list[Period] = field(default_factory=list)
    findings: dict[str, list[ReadFinding]] = field(default_factory=lambda: defaultdict(list))
    refusal: Refusal | None = None
    refused: DuePeriod | None = None


def settle(line: ServiceLine, run: Run) -> LineOutcome:
    """Correct and close a line's periods. A refusal stops the line at that period; what came before it stands."""
    if ordinary := ordinary_period(line, run):
        outcome = LineOutcome(line, [ordinary.meter])
        _issue(outcome, line.due[0], ordinary.usage, None, run)
        return outcome
    return settle_in_full(line, run)


def settle_in_full(line: ServiceLine, run: Run) -> LineOutcome:
    outcome = LineOutcome(line, validate_meters(line, run))
    for checked in outcome.meters:
        outcome.findings[checked.meter.meter] += [*checked.valid.findings, *faults.while_vacant(line, checked, run)]
    if line.rebuilds_history:
        _rebuild_history(outcome, run)
    try:
        for due in line.due:
            if other := line.still_served(due):
                outcome.refused = due
                raise Refusal(f"its meter is still billed to account {other.account}", code="meter_billed_to_another")
            _correct_before(outcome, due.start, run)
            if not _close(outcome, due, run):
                break
        _correct_before(outcome, date.max, run)
    except Refusal as refusal:
        outcome.refusal = refusal
    return outcome


def _correct_before(outcome: LineOutcome, day: date, run: Run) -> None:
    line = outcome.line
    while line.reopened and line.reopened[0].start <= day:
        old = line.reopened[0]
        account = next(account for account in line.accounts if account.account == old.account)
        _correct(outcome, DuePeriod(account, old.start, min(old.end, account.end or old.end)), old, run)
        del line.reopened[0]


def _rebuild_history(outcome: LineOutcome, run: Run) -> None:
    line = outcome.line
    try:
        outcome.replaced_history, line.history = line.history, history_of(line, outcome.meters, run)
        outcome.history = past_usage(line, run)
    except Refusal as refusal:
        at = midnight(line.served_from, run.rules.zone) - 1
        detail = f"history cannot be used: {refusal}"
        outcome.findings[line.line].append(ReadFinding(ExceptionKind.WRONG_UNIT, at, detail))


def _close(outcome: LineOutcome, due: DuePeriod, run: Run) -> bool:
    line, rules = outcome.line, run.rules.metering.estimation
    usage = measure_period(line, outcome.meters, due, run)
    if usage.basis is UsageBasis.ESTIMATED and not run.on_request:
        if run.day < due.end + timedelta(days=rules.wait_days) and not _is_off_month(line, due):
            return False
        if not (line.billed or line.history or any(m.valid.registers or m.valid.intervals for m in outcome.meters)):
            raise Refusal("the meter has never been read, so an estimate could never be trued up")
        if rules.max_in_a_row is not None and len(_estimates_in_a_row(line)) >= rules.max_in_a_row:
            raise Refusal(f"at most {rules.max_in_a_row} periods in a row may be estimated; read the meter")
    _note(outcome, due, usage, run)
    _issue(outcome, due, usage, None, run)
    return True


def _correct(outcome: LineOutcome, due: DuePeriod, old: Period, run: Run) -> None:
    if due.end <= due.start:
        void = _message(outcome.line, due._replace(end=old.end), Usage(), old, run, void=True)
        outcome.closed.append(ClosedPeriod(void, None, old))
        return
    usage = measure_period(outcome.line, outcome.meters, due, run)
    fingerprint = _fingerprint(due, usage, due.account.terms_during(due.start, due.end), _closings(usage))
    may_stand = fingerprint.split()[0] == old.fingerprint.split()[0] and not _opening_moved(outcome, old)
    if may_stand and run.cause != "meter_test" and _is_disputed(outcome, old, run):
        outcome.line.billed.append(old)
        return
    _note(outcome, due, usage, run)
    is_same = fingerprint.split() == old.fingerprint.split()[:2] and not _has_new_weather(outcome.line, due, old, run)
    if is_same or (may_stand and _can_wait(outcome.line, due, usage, run)):
        outcome.line.billed.append(old)
    else:
        _issue(outcome, due, usage, old, run)


def _has_new_weather(line: ServiceLine, due: DuePeriod, old: Period, run: Run) -> bool:
    """Whether a normalized bill (Utah §2.02(3)) lacked the degree days that move it, or had another station's."""
    schedules = (terms.schedule for terms in reversed(due.account.terms_during(due.start, due.end)))
    if (rule := next(filter(None, map(run.weather_rules.get, schedules)), None)) is None:
        return False
    weather = weather_of(line, run.climates.get(due.account.weather_station), due.start, due.end, old.quantity)
    if billed_with := old.fingerprint.split()[2:]:
        return billed_with != [_digest(due.account.weather_station)]
    return weather is not None and normalized_volume(old.quantity, weather, rule) != old.quantity


def _opening_moved(outcome: LineOutcome, old: Period) -> bool:
    """Whether the period before has just been billed to another register, so that this one must follow."""
    if not outcome.closed:
        return False
    _, period, replaced = outcome.closed[-1]
    return period is not None and period.end == old.start and (replaced is None or period.closings != replaced.closings)


def _is_disputed(outcome: LineOutcome, old: Period, run: Run) -> bool:
    """Whether a billed read has a second value. The bill then stands until a person has chosen between the two."""
    start, end = midnight(old.start, run.rules.zone), midnight(old.end, run.rules.zone)
    reach = (run.rules.metering.estimation.read_window_days + 1) * DAY
    conflicts = (f for findings in outcome.findings.values() for f in findings if f.kind is ExceptionKind.CONFLICT)
    return old.basis != UsageBasis.ESTIMATED and any(start - reach <= f.at <= end + reach for f in conflicts)


def _can_wait(line: ServiceLine, due: DuePeriod, usage: Usage, run: Run) -> bool:
    """Whether a gap is still being filled. It is rebilled once whole, or with the next cycle; not at every read."""
    awaiting = len(line.reopened) <= 3 and all(period.basis == UsageBasis.ESTIMATED for period in line.reopened)
    still_estimated = usage.basis is UsageBasis.ESTIMATED
    return run.cause == "late_read" and awaiting and still_estimated and bool(due.account.cycle) and not due.account.end


def _estimates_in_a_row(line: ServiceLine) -> list[Period]:
    count = next((n for n, p in enumerate(reversed(line.billed)) if p.basis != UsageBasis.ESTIMATED), len(line.billed))
    return line.billed[len(line.billed) - count :]


def _is_off_month(line: ServiceLine, due: DuePeriod) -> bool:
    """Whether this is the month after an actual read on a bi-monthly route, which is always estimated (§705b)."""
    bimonthly = cycles.months_between(due.account, "read_every_months", due.start) == 2
    return (
        bimonthly
        and due.end != due.account.end
        and due.end < add_months(due.start, 2)
        and not _estimates_in_a_row(line)
    )


def _note(outcome: LineOutcome, due: DuePeriod, usage: Usage, run: Run) -> None:
    for meter, finding in usage.findings:
        outcome.findings[meter].append(finding)
    if usage.basis is not UsageBasis.ESTIMATED or _is_off_month(outcome.line, due):
        return
    zone, months = run.rules.zone, run.rules.metering.estimation.max_months_between_reads
    end, findings = midnight(due.end, zone), outcome.findings[usage.meters[-1].meter]
    if usage.meters[-1].opening is None and usage.meters[-1].closing is not None:
        detail = f"{due.start} to {due.end} was estimated, for want of an opening read"
        findings.append(ReadFinding(ExceptionKind.MISSING_READ, midnight(due.start, zone) + 1, detail))
        return
    findings.append(
        ReadFinding(ExceptionKind.MISSING_READ, end, f"{due.start} to {due.end} was estimated, for want of reads")
    )
    reads = (read for meter in outcome.meters for read in (*meter.valid.registers, *meter.valid.intervals))
    latest = max((read.at for read in reads if read.at <= end and not read.flags & ESTIMATED), default=0)
    estimated_since = min([due.start, *(period.start for period in _estimates_in_a_row(outcome.line))])
    last_actual = max(local_day(latest, zone), estimated_since)
    if cycles.read_is_nearly_overdue(last_actual, due.end, months):
        detail = f"last read on {last_actual}; an actual read is due by {add_months(last_actual, months)}"
        findings.append(ReadFinding(ExceptionKind.READ_OVERDUE, end, detail))


def _fingerprint(due: DuePeriod, usage: Usage, agreed: list[Terms], closings: str) -> str:
    """Two hashes, of the period's terms and of its usage. If either changes, the period is rebilled.

    A period that is issued with degree days keeps a third hash, for their station.
    """
    account = due.account
    terms = [(terms.start, terms.schedule, terms.values) for terms in agreed]
    if usage.basis is UsageBasis.ACTUAL:
        gas = f"{usage.quantity} {closings} {[str(volume.quantity) for volume in usage.daily]}"
    else:
        gas = usage.evidence
    facts = f"{terms} {account.jurisdiction} {account.service_class} {due.end} {due.end == account.end}"
    return f"{_digest(facts)} {_digest(usage.basis + gas)}"


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=6).hexdigest()


def _closings(usage: Usage) -> str:
    return " ".join(f"{meter}={plain(value)}" for meter, value in usage.closings.items())


def _issue(outcome: LineOutcome, due: DuePeriod, usage: Usage, old: Period | None, run: Run) -> None:
    line, closings = outcome.line, _closings(usage)
    own_peak, peak = _peak_winter_days(line, due, usage, run)
    weather = weather_of(line, run.climates.get(due.account.weather_station), due.start, due.end, usage.quantity)
    message = _message(line, due, usage, old, run, weather=weather, peak_winter_day=peak)
    station = f" {_digest(due.account.weather_station)}" if weather else ""
    period = Period(
        account=due.account.account,
        start=due.start,
        end=due.end,
        quantity=usage.quantity,
        basis=usage.basis,
        closings=closings,
        fingerprint=_fingerprint(due, usage, message.terms, closings) + station,
        revision=message.revision,
        first_bill_date=old.first_bill_date if old else run.day,
        peak_winter_day=own_peak,
    )
    line.billed.append(period)
    outcome.closed.append(ClosedPeriod(message, period, old))


def _peak_winter_days(
    line: ServiceLine, due: DuePeriod, usage: Usage, run: Run
) -> tuple[Decimal | None, Decimal | None]:
    """The busiest winter day of this period, and of the account's recent months."""
    earlier = [p for p in line.billed if p.peak_winter_day is not None and p.account == due.account.account]
    if not (usage.daily or earlier):
        return None, None
    rules = run.rules.metering.daily
    own = max((volume.quantity for volume in usage.daily if volume.day.month in rules.winter_months), default=None)
    recent = [p.peak_winter_day for p in earlier if p.end > add_months(due.end, -rules.peak_months)]
    return own, max((peak for peak in (own, *recent) if peak is not None), default=None)


def _message(line: ServiceLine, due: DuePeriod, usage: Usage, old: Period | None, run: Run, **more: Any) -> UsageClosed:
    account, start, end = due
    cause, reason = _why(usage, old, run)
    return UsageClosed(
        utility=run.utility,
        correlation=usage.correlation or run.correlation,
        account=account.account,
        revision=old.revision + 1 if old else 1,
        premises=line.premises,
        service_class=account.service_class,
        jurisdiction=account.jurisdiction,
        terms=account.terms_during(start, end),
        service_start=account.start,
        start=start,
        end=end,
        bill_date=run.day,
        first_bill_date=old.first_bill_date if old else None,
        quantity=usage.quantity,
        unit=run.rules.billing_unit,
        heat_content=usage.heat_content,
        meters=usage.meters,
        estimated=usage.basis is UsageBasis.ESTIMATED,
        final=end == account.end,
        cause=cause,
        reason=reason,
        daily=usage.daily,
        **more,
    )


def _why(usage: Usage, old: Period | None, run: Run) -> tuple[Any, str]:
    if old is None:
        return "cycle", f"Estimated from {usage.method}" if usage.method else ""
    cause: str = run.cause
    if cause in ("cycle", "late_read"):
        cause = "true_up" if old.basis == UsageBasis.ESTIMATED else "late_read"
    return cause, run.reason or _REASONS[cause]


def last_day_of(line: ServiceLine) -> date | None:
    """How far the line is billed."""
    periods = line.reopened or line.billed
    return periods[-1].end if periods else None
