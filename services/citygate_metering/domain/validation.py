"""Decides which of a meter's reads may be billed. It sees the whole set, so their order of arrival cannot matter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby, pairwise
from operator import itemgetter

from citygate_metering.domain.meters import Dials
from citygate_metering.domain.reads import (
    ADJUSTED,
    DAY,
    ESTIMATED,
    FUTURE,
    HOUR,
    NO_HEAT_CONTENT,
    TAMPER,
    TRUSTED,
    Edit,
    MeterRead,
    ReadFinding,
)
from citygate_schemas.money import plain
from citygate_schemas.records.metering import ExceptionKind

SHORT = 2 * DAY  # up to here, a step is judged as a flow per hour
_LOOK_AHEAD = 4
_FEWEST_FLOWS = 3


@dataclass(slots=True)
class FlowLimits:
    """The bounds of a plausible flow: per hour, in the meter's unit and after its multiplier."""

    dials: Dials
    multiplier: Decimal = Decimal(1)
    capacity: Decimal | None = None
    spike_factor: Decimal = Decimal("Infinity")
    spike_floor: Decimal = Decimal(0)
    busiest: Decimal = Decimal(0)
    high_use: Decimal | None = None
    hold_high_use: bool = False


@dataclass(slots=True)
class ValidReads:
    """What may be billed, oldest first. A flow up to `ceiling` needs no second look."""

    registers: list[MeterRead] = field(default_factory=list)
    intervals: list[MeterRead] = field(default_factory=list)
    findings: list[ReadFinding] = field(default_factory=list)
    ceiling: Decimal = Decimal(0)


def validate(reads: Iterable[MeterRead], edits: Sequence[Edit], limits: FlowLimits) -> ValidReads:
    valid = ValidReads()
    agreed = _one_per_instant(_edited(reads, edits), valid.findings)
    registers = [read for read in agreed if not read.seconds and not read.flags & ESTIMATED]
    intervals = [read for read in agreed if read.seconds]
    spike = _spike_flow(registers, intervals, limits)
    valid.registers = _forward_only(registers, limits, spike, valid.findings)
    if intervals:
        plausible = [
            read for read in intervals if _passes(read, read.value, read.seconds, limits, spike, valid.findings)
        ]
        valid.intervals = _without_overlaps(plausible, valid.findings)
    valid.ceiling = _ceiling(spike, limits)
    if valid.findings:
        valid.findings = _as_runs(valid.findings, agreed)
    return valid


def one_long_step(opening: MeterRead, closing: MeterRead, limits: FlowLimits) -> ValidReads | None:
    """What `validate` makes of two register reads a period apart, if the step between them is beyond suspicion."""
    moved, seconds = limits.dials.advance(opening.value, closing.value), closing.at - opening.at
    if not moved or seconds <= SHORT:
        return None
    spike, findings = _spike_above(limits.busiest, limits), list[ReadFinding]()
    _passes(closing, moved * limits.multiplier, seconds, limits, spike, findings)
    return None if findings else ValidReads([opening, closing], ceiling=_ceiling(spike, limits))


def _ceiling(spike: Decimal | None, limits: FlowLimits) -> Decimal:
    ceiling = spike or limits.spike_floor
    return min(ceiling, limits.capacity or ceiling)


def _edited(reads: Iterable[MeterRead], edits: Sequence[Edit]) -> Iterable[MeterRead]:
    for edit in edits:
        kept = [] if edit.value is None else [MeterRead(edit.at, edit.seconds, edit.value, TRUSTED)]
        for read in reads:
            if not (edit.at <= read.at <= edit.until and read.seconds == edit.seconds):
                kept.append(read)
            elif edit.accepts:
                kept.append(read._replace(flags=read.flags & ~FUTURE | TRUSTED))
        reads = kept
    return reads


def _held(kind: ExceptionKind, read: MeterRead, detail: str) -> ReadFinding:
    return ReadFinding(kind, read.at, detail, read.seconds, read.value, holds=True)


def _rank(read: MeterRead) -> tuple[bool, ...]:
    flags = read.flags
    return not flags & (FUTURE | NO_HEAT_CONTENT), bool(flags & TRUSTED), bool(flags & ADJUSTED), not flags & ESTIMATED


def _one_per_instant(reads: Iterable[MeterRead], findings: list[ReadFinding]) -> list[MeterRead]:
    agreed = []
    for _, group in groupby(sorted(reads, key=itemgetter(0, 1, 2, 3)), itemgetter(0, 1)):
        rivals = list(group)
        read = rivals[0]
        if len(rivals) == 1 and not read.flags:
            agreed.append(read)
            continue
        read = max(rivals, key=_rank)
        values = sorted({rival.value for rival in rivals if _rank(rival) == _rank(read)})
        if any(rival.flags & TAMPER for rival in rivals):
            findings.append(
                ReadFinding(ExceptionKind.TAMPER, read.at, "the meter reported tampering", read.seconds, read.value)
            )
        if read.flags & FUTURE:
            findings.append(_held(ExceptionKind.FUTURE, read, "the read was dated after its own arrival"))
        elif read.flags & NO_HEAT_CONTENT:
            findings.append(
                _held(ExceptionKind.WRONG_UNIT, read, "the read's unit is not the meter's, and no heat content is set")
            )
        elif len(values) > 1:
            listed = " and ".join(str(plain(value)) for value in values[:5])
            findings.append(_held(ExceptionKind.CONFLICT, read, f"one instant has different values: {listed}"))
        else:
            agreed.append(read)
    return agreed


def _flow(quantity: Decimal, seconds: int) -> Decimal:
    """Gas per hour, over an hour at least: a dial that ticks over within a minute is not a great flow."""
    return quantity * HOUR / max(seconds, HOUR)


def _spike_flow(registers: list[MeterRead], intervals: list[MeterRead], limits: FlowLimits) -> Decimal | None:
    """Many times the meter's usual flow: the upper quartile of its own, or its history's busiest period."""
    flows = [_flow(read.value, read.seconds) for read in intervals if read.seconds <= SHORT and read.value]
    for earlier, later in pairwise(registers):
        if later.at - earlier.at <= SHORT and later.value > earlier.value:
            flows.append(_flow((later.value - earlier.value) * limits.multiplier, later.at - earlier.at))
    usual = sorted(flows)[(len(flows) - 1) * 3 // 4] if len(flows) >= _FEWEST_FLOWS else Decimal(0)
    return _spike_above(max(usual, limits.busiest), limits)


def _spike_above(usual: Decimal, limits: FlowLimits) -> Decimal | None:
    return max(usual * limits.spike_factor, limits.spike_floor) if usual else None


def _passes(
    read: MeterRead, used: Decimal, seconds: int, limits: FlowLimits, spike: Decimal | None, findings: list[ReadFinding]
) -> bool:
    if read.flags & TRUSTED:
        return True
    flow = _flow(used, seconds)
    if limits.capacity and flow > limits.capacity:
        findings.append(
            _held(ExceptionKind.OVER_CAPACITY, read, f"{plain(used)} is more than the meter can pass in that time")
        )
        return False
    if spike and seconds <= SHORT and flow > spike:
        findings.append(_held(ExceptionKind.SPIKE, read, f"{plain(used)} is far above the meter's usual flow"))
        return False
    if limits.high_use and seconds > SHORT and flow > limits.high_use:
        finding = _held(ExceptionKind.HIGH_USE, read, f"{plain(used)} is far above any period of the past year")
        findings.append(finding._replace(holds=limits.hold_high_use))
        return not limits.hold_high_use
    return True


def _forward_only(
    reads: list[MeterRead], limits: FlowLimits, spike: Decimal | None, findings: list[ReadFinding]
) -> list[MeterRead]:
    kept: list[MeterRead] = []
    dials = limits.dials
    for position, read in enumerate(reads):
        if read.flags & TRUSTED:
            for outranked in _take_those_above(read, kept, dials):
                findings.append(
                    _held(ExceptionKind.SPIKE, outranked, f"it is above the later, accepted {plain(read.value)}")
                )
            if not kept or dials.advance(kept[-1].value, read.value) is not None:
                kept.append(read)
                continue
        last = kept[-1] if kept else None
        moved = dials.advance(last.value, read.value) if last else Decimal(0)
        if last and moved is None:
            detail = f"the register ran backward, from {plain(last.value)} to {plain(read.value)}"
            findings.append(_held(ExceptionKind.BACKWARD, read, detail))
        elif lower := _contradiction(last, read, reads[position + 1 : position + 1 + _LOOK_AHEAD], dials):
            detail = f"the register jumped to {plain(read.value)}, and then read {plain(lower.value)}"
            findings.append(_held(ExceptionKind.SPIKE, read, detail))
        elif not (last and moved) or _passes(
            read, moved * limits.multiplier, read.at - last.at, limits, spike, findings
        ):
            kept.append(read)
    return kept


def _take_those_above(trusted: MeterRead, kept: list[MeterRead], dials: Dials) -> list[MeterRead]:
    """Remove and return the earlier reads above an accepted one, unless all are, as on a register reset."""
    for position in reversed(range(len(kept))):
        if dials.advance(kept[position].value, trusted.value) is not None:
            above, kept[position + 1 :] = kept[position + 1 :], []
            return above
        if kept[position].flags & TRUSTED:
            break
    return []


def _contradiction(
    last: MeterRead | None, read: MeterRead, following: list[MeterRead], dials: Dials
) -> MeterRead | None:
    """A later, lower read that shows this one to be the fault, and is not itself a dip."""
    lower = [later for later in following if dials.advance(read.value, later.value) is None]
    if not lower:
        return None
    if last is None:
        return lower[0] if len(lower) >= 2 and lower == following else None
    lower = [later for later in lower if dials.advance(last.value, later.value) is not None]
    if not lower:
        return None
    jump = dials.advance(last.value, read.value) or 0
    progress = dials.advance(last.value, lower[0].value) or 0
    recovers = following[-1] not in lower and len(lower) == 1
    if recovers:
        # Either read could be wrong. The jump is, if it is the further from a steady pace between their neighbours.
        final = following[-1]
        pace = Decimal(dials.advance(last.value, final.value) or 0) / (final.at - last.at)
        too_high = jump - pace * (read.at - last.at)
        return lower[0] if too_high > pace * (lower[0].at - last.at) - progress else None
    return lower[0] if len(lower) >= 2 or jump > 2 * progress else None


def _without_overlaps(reads: list[MeterRead], findings: list[ReadFinding]) -> list[MeterRead]:
    """Drop overlapping intervals. A total stands for finer reads inside it; a long one may miss by a clock change."""
    kept: list[MeterRead] = []
    for read in sorted(reads, key=lambda read: (read.start, -read.seconds)):
        overlap = kept[-1].at - read.start if kept else 0
        if overlap and abs(overlap) <= HOUR and read.seconds >= DAY - HOUR:
            kept.append(read._replace(seconds=read.seconds - overlap))
        elif overlap <= 0:
            kept.append(read)
        elif read.at > kept[-1].at and read.flags & TRUSTED:
            kept.append(read._replace(seconds=read.seconds - overlap))
        elif read.at > kept[-1].at:
            findings.append(_held(ExceptionKind.OVERLAP, read, "the interval overlaps the one before it"))
    return kept


def _as_runs(findings: list[ReadFinding], reads: list[MeterRead]) -> list[ReadFinding]:
    """Join neighbouring reads with the same fault into one finding. Conflicts stay apart: each needs an answer."""
    instants = sorted({(read.seconds, read.at) for read in reads} | {(f.seconds, f.at) for f in findings})
    place = {instant: position for position, instant in enumerate(instants)}
    runs: list[ReadFinding] = []
    for finding in sorted(findings, key=lambda finding: (finding.kind, finding.seconds, finding.at)):
        run = runs[-1] if runs else None
        alike = (
            run
            and (run.kind, run.seconds) == (finding.kind, finding.seconds)
            and run.kind is not ExceptionKind.CONFLICT
        )
        if run and alike and place[finding.seconds, finding.at] == place[run.seconds, run.until] + 1:
            runs[-1] = run._replace(until=finding.at)
        else:
            runs.append(finding._replace(until=finding.at))
    return runs
