"""One meter's gas between two instants. The register rules; intervals shape it and stand in where it is silent."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from citygate_metering.domain.meters import Dials
from citygate_metering.domain.reads import DAY, ESTIMATED, HOUR, MeterRead
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.records.metering import UsageBasis
from citygate_schemas.units import QUANTITY_STEP

Expected: TypeAlias = Callable[[int, int], Decimal]  # the gas that a meter would be expected to pass

_ZERO = Decimal(0)
_AT = attrgetter("at")


class Span(NamedTuple):
    """The gas of a stretch of time. If `even`, it is taken to flow evenly, and not to follow the weather."""

    start: int
    end: int
    quantity: Decimal
    even: bool = False
    estimated: bool = False


class Edge(NamedTuple):
    """One end of a period. The nearest register read, up to so many seconds late or early, stands for it."""

    at: int
    late: int = 0
    early: int = 0


@dataclass(slots=True)
class Measurement:
    """A meter's gas for a period. `evidence` lists the reads behind a quantity that is not actual."""

    quantity: Decimal
    evidence: str
    basis: UsageBasis
    opening: Decimal | None
    closing: Decimal | None
    correlation: str | None
    spans: list[Span]


@dataclass(slots=True)
class Gauge:
    """A meter's valid reads. `step` is what an estimated register is rounded to."""

    registers: Sequence[MeterRead]
    intervals: Sequence[MeterRead]
    dials: Dials
    multiplier: Decimal
    expected: Expected
    step: Decimal = Decimal(1)

    def measure(
        self, start: Edge, end: Edge, horizon: int, billed: Decimal | None, *, shaped: bool = False
    ) -> Measurement:
        """The gas between two edges, from the `billed` register if known. Reads after `horizon` are not used."""
        points = self._points(start, end, max(horizon, end.at + end.late), billed)
        opening = points[0].value if points and points[0].at == start.at else None
        closed = bool(points) and points[-1].at == end.at
        if opening is not None and closed and not shaped:
            moved = sum((self._moved(a, b) for a, b in pairwise(points)), _ZERO)
            return Measurement(moved, "", UsageBasis.ACTUAL, opening, points[-1].value, points[-1].correlation, [])

        spans = self._spans(points, start.at, end.at)
        inside = [span for span in spans if span.start < end.at and span.end > start.at]
        intervals = list(self._intervals(start.at, end.at))
        basis = UsageBasis.ACTUAL
        if any(span.estimated for span in inside):
            basis = UsageBasis.ESTIMATED
        elif not closed and points and points[-1].at > end.at:
            basis = UsageBasis.PRORATED
        first, opening = self._register_at(points, spans, start.at)
        last, closing = self._register_at(points, spans, end.at)
        if opening is not None and closing is not None:
            quantity = (last - first) * self.multiplier
        else:
            quantity = self.between(spans, start.at, end.at)
            quantity = round_half_up(
                quantity, self.step if basis is UsageBasis.ESTIMATED and not intervals else QUANTITY_STEP
            )
        ending = [r for r in (*points, *intervals) if r.correlation and r.at > start.at]
        nearest = min(ending, key=lambda r: abs(r.at - end.at), default=None)
        evidence = " ".join(f"{read.at}={plain(read.value)}" for read in (*points, *intervals))
        return Measurement(
            quantity, evidence, basis, opening, closing, nearest.correlation if nearest else None, inside
        )

    def between(self, spans: Sequence[Span], start: int, end: int) -> Decimal:
        total = _ZERO
        for position in range(bisect_right(spans, start, key=attrgetter("end")), len(spans)):
            span = spans[position]
            if span.start >= end:
                break
            total += self._part(span, max(start, span.start), min(end, span.end))
        return total

    def spans_until(self, end: Edge) -> list[Span]:
        """All that was read up to an instant, as finely as it was read."""
        last = _standing_for(end, self.registers, 0, end.at + end.late)
        points = [read for read in self.registers if read.at < min(end.at, last.at if last else end.at)]
        points += [last._replace(at=end.at)] if last else []
        spans = [span for a, b in pairwise(points) for span in self._shaped(a.at, b.at, self._moved(a, b))]
        first, final = (points[0].at, points[-1].at) if points else (0, 0)
        outside = (read for read in self.intervals if read.at <= first or (final <= read.start and read.at <= end.at))
        return sorted([*spans, *(Span(r.start, r.at, r.value, True, bool(r.flags & ESTIMATED)) for r in outside)])

    def interval_total(self, start: int, end: int) -> Decimal | None:
        """What the intervals add up to, if they cover the time exactly."""
        inside = [read for read in self._intervals(start, end) if start <= read.start and read.at <= end]
        return sum((read.value for read in inside), _ZERO) if sum(r.seconds for r in inside) == end - start else None

    def is_read_daily(self, start: int, end: int) -> bool:
        inside = [read for read in self.registers if start <= read.at <= end]
        lengths = [b.at - a.at for a, b in pairwise(inside)], [read.seconds for read in self._intervals(start, end)]
        return any(2 * sum(n for n in kind if n <= DAY + 6 * HOUR) >= end - start for kind in lengths)

    def _points(self, start: Edge, end: Edge, horizon: int, billed: Decimal | None) -> list[MeterRead]:
        """The registers that bear on the period: its ends, those between, or failing an end the nearest beyond."""
        known = self.registers[: bisect_right(self.registers, horizon, key=_AT)]
        middle = (start.at + end.at) // 2
        opening = MeterRead(start.at, 0, billed) if billed is not None else _standing_for(start, known, 0, middle)
        closing = _standing_for(end, known, middle + 1, horizon)
        # A meter's first register read cannot stand for an edge if intervals account for the time between the two.
        if opening and billed is None and opening is known[0] and self._has_intervals_between(start.at, opening.at):
            opening = None
        if closing and billed is None and closing is known[0] and self._has_intervals_between(end.at, closing.at):
            closing = None
        after = max(start.at, opening.at) if opening else start.at
        before = min(end.at, closing.at) if closing else end.at
        low, high = bisect_right(known, after, key=_AT), bisect_left(known, before, key=_AT)
        points = [opening._replace(at=start.at)] if opening else list(known[max(low - 1, 0) : low])
        last = [closing._replace(at=end.at)] if closing else known[high : high + 1]
        for read in (*known[low:high], *last):
            if not points or self.dials.advance(points[-1].value, read.value) is not None:
                points.append(read)
        return points

    def _has_intervals_between(self, one: int, other: int) -> bool:
        return one != other and any(self._intervals(min(one, other), max(one, other)))

    def _moved(self, earlier: MeterRead, later: MeterRead) -> Decimal:
        return (self.dials.advance(earlier.value, later.value) or _ZERO) * self.multiplier

    def _intervals(self, start: int, end: int) -> Iterator[MeterRead]:
        for position in range(bisect_right(self.intervals, start, key=_AT), len(self.intervals)):
            if self.intervals[position].start >= end:
                return
            yield self.intervals[position]

    def _spans(self, points: list[MeterRead], start: int, end: int) -> list[Span]:
        spans = [span for a, b in pairwise(points) for span in self._shaped(a.at, b.at, self._moved(a, b))]
        if points:
            outside = [(start, min(points[0].at, end)), (min(points[-1].at, end), end)]
            gaps = [(a, b) for a, b in outside if a < b]
        else:
            gaps = [(start, end)]
        holes = []
        for gap in gaps:
            read, missing = self._from_intervals(*gap)
            spans += read
            holes += missing
        if holes:
            scale = self._pace(sorted(spans), start, end)
            spans += [Span(a, b, self.expected(a, b) * scale, estimated=True) for a, b in holes]
        return sorted(spans)

    def _pace(self, spans: list[Span], start: int, end: int) -> Decimal:
        """The ratio of gas read to gas expected, which scales an estimate if reads cover a quarter of the period."""
        covered = [(max(s.start, start), min(s.end, end)) for s in spans if s.start < end and s.end > start]
        if 4 * sum(b - a for a, b in covered) < end - start:
            return Decimal(1)
        expected = sum((self.expected(a, b) for a, b in covered), _ZERO)
        return self.between(spans, start, end) / expected if expected else Decimal(1)

    def _from_intervals(self, start: int, end: int) -> tuple[list[Span], list[tuple[int, int]]]:
        spans, holes, reached = [], [], start
        for read in self._intervals(start, end):
            whole = Span(read.start, read.at, read.value, True, bool(read.flags & ESTIMATED))
            a, b = max(start, read.start), min(end, read.at)
            if a > reached:
                holes.append((reached, a))
            spans.append(whole._replace(start=a, end=b, quantity=self._part(whole, a, b)))
            reached = b
        return spans, [*holes, (reached, end)] if reached < end else holes

    def _shaped(self, start: int, end: int, moved: Decimal) -> list[Span]:
        """Spread what the register moved over the intervals inside, and what is left over the holes between them."""
        spans, holes = self._from_intervals(start, end)
        total = sum((span.quantity for span in spans), _ZERO)
        if not total:
            return [Span(start, end, moved)]
        scale = moved / total if total > moved or not holes else 1
        left, missing = moved - total * scale, sum(b - a for a, b in holes)
        read = [span._replace(quantity=span.quantity * scale, estimated=False) for span in spans]
        return read + [Span(a, b, left * (b - a) / missing) for a, b in holes]

    def _part(self, span: Span, start: int, end: int) -> Decimal:
        if (start, end) == (span.start, span.end):
            return span.quantity
        if not span.even and (whole := self.expected(span.start, span.end)):
            return span.quantity * self.expected(start, end) / whole
        # Rounded as a running total, so that the parts of an interval add up to it.
        before, through = (span.quantity * (t - span.start) / (span.end - span.start) for t in (start, end))
        return round_half_up(through, QUANTITY_STEP) - round_half_up(before, QUANTITY_STEP)

    def _register_at(self, points: list[MeterRead], spans: list[Span], at: int) -> tuple[Decimal, Decimal | None]:
        """How far the dials have moved since the first point, and what they show; read, or else worked out."""
        passed = [point for point in points if point.at <= at]
        if not passed:
            return _ZERO, None
        base = passed[-1]
        further = self.between(spans, base.at, at) / self.multiplier
        from_intervals = any(span.even and span.end > base.at and span.start < at for span in spans)
        further = round_half_up(further, QUANTITY_STEP if from_intervals else self.step)
        if len(passed) < len(points):
            further = min(further, self._moved(base, points[len(passed)]) / self.multiplier)
        moved = sum((self._moved(a, b) for a, b in pairwise(passed)), _ZERO) / self.multiplier
        return moved + further, self.dials.after(base.value, further)


def _standing_for(edge: Edge, registers: Sequence[MeterRead], earliest: int, latest: int) -> MeterRead | None:
    following = bisect_left(registers, edge.at, key=_AT)
    nearest = None
    for read in registers[max(following - 1, 0) : following + 1]:
        distance = abs(read.at - edge.at)
        if -edge.early <= read.at - edge.at <= edge.late and earliest <= read.at <= latest:
            nearest = read if nearest is None or distance < abs(nearest.at - edge.at) else nearest
    return nearest
