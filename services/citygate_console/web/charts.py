"""Lays out a bar and line chart for `ui.chart` to draw as SVG.

Positions are percentages, so a chart fills any width and its text keeps its size. They alone are floats.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import cached_property

from citygate_console.web import wording

_STEPS = 4
_MOST_LABELS = 13


@dataclass
class Series:
    """`unit` is "$" or a word. A second unit gets the right-hand axis. `faint` marks values such as estimates."""

    name: str
    values: Sequence[wording.Number]
    unit: str = "$"
    line: bool = False
    faint: Sequence[bool] = ()

    def written(self, value: wording.Number) -> str:
        if self.unit == "$" or value is None:
            return wording.money(value)
        return f"{wording.number(round(Decimal(value), 2))} {self.unit}"


@dataclass(frozen=True)
class Axis:
    low: Decimal
    step: Decimal
    unit: str

    @classmethod
    def spanning(cls, values: Sequence[Decimal], unit: str) -> "Axis":
        """Four round steps that take in zero and every value."""
        least, most = min([*values, Decimal(0)]), max([*values, Decimal(0)])
        whole = all(value == value.to_integral_value() for value in values)
        power = Decimal(10) ** ((most - least or Decimal(_STEPS)) / _STEPS).adjusted()
        for factor in ("1", "1.5", "2", "2.5", "3", "4", "5", "6", "8", "10", "15", "20"):
            step = power * Decimal(factor)
            if whole:
                step = step.to_integral_value(ROUND_CEILING)
            first = (least / step).to_integral_value(ROUND_FLOOR)
            if (most / step).to_integral_value(ROUND_CEILING) - first <= _STEPS:
                break
        return cls(first * step, step, unit)

    def y(self, value: Decimal) -> float:
        return round(100 - float((value - self.low) / self.step) * 100 / _STEPS, 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        values = [self.low + self.step * count for count in range(_STEPS + 1)]
        return [(self.y(value), self._short(value)) for value in values]

    def _short(self, value: Decimal) -> str:
        size, suffix = abs(value), ""
        for limit, letter in ((10**9, "B"), (10**6, "M"), (10**3, "k")):
            if size >= limit and self.step * 10 >= limit:
                size, suffix = size / limit, letter
                break
        return f"{'−' if value < 0 else ''}{'$' if self.unit == '$' else ''}{wording.number(size)}{suffix}"


@dataclass(frozen=True)
class Mark:
    """A bar, or a point of a line."""

    x: float
    y: float
    width: float
    height: float
    tip: str
    faint: bool


@dataclass
class Chart:
    """Each series has a value, or None, for each label. `title` is what a screen reader says."""

    title: str
    labels: Sequence[str]
    series: Sequence[Series]
    across: str = "Period"

    @cached_property
    def axes(self) -> dict[str, Axis]:
        values: dict[str, list[Decimal]] = {}
        for series in self.series:
            values.setdefault(series.unit, []).extend(Decimal(value) for value in series.values if value is not None)
        return {unit: Axis.spanning(found, unit) for unit, found in values.items()}

    @property
    def captions(self) -> list[tuple[float, str, int]]:
        """The labels that fit: position, text, and rank among them, by which narrow screens drop some."""
        every = -(-len(self.labels) // _MOST_LABELS)
        places = range(0, len(self.labels), every)
        return [(round((place + 0.5) * self._slot, 2), self.labels[place], rank) for rank, place in enumerate(places)]

    def marks(self, series: Series) -> list[Mark]:
        axis = self.axes[series.unit]
        bars = [id(other) for other in self.series if not other.line]
        width = 0.0 if series.line else min(self._slot * 0.68 / len(bars), 9)
        offset = 0.0 if series.line else width * (bars.index(id(series)) - len(bars) / 2)
        marks = []
        for place, (label, value) in enumerate(zip(self.labels, series.values, strict=True)):
            if value is not None:
                y, zero = axis.y(Decimal(value)), axis.y(Decimal(0))
                mark = Mark(
                    x=round((place + 0.5) * self._slot + offset, 2),
                    y=y if series.line else min(y, zero),
                    width=round(width, 2),
                    height=round(abs(zero - y), 2),
                    tip=f"{label}, {series.name}: {series.written(value)}",
                    faint=place < len(series.faint) and series.faint[place],
                )
                marks.append(mark)
        return marks

    @property
    def _slot(self) -> float:
        return 100 / len(self.labels)
