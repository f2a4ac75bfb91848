"""The working under a line of a bill, with the tariff's components added up to the rates that its sheets print."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from citygate_api.rating import ExplainedBill
from citygate_console.printing import words
from citygate_schemas.written_dates import short_day
from citygate_tariff.explanation import ExplainedLine

_DUST = Decimal("0.000001")


class _Priced(NamedTuple):
    quantity: Decimal
    unit: str
    rate: Decimal


class _Span(NamedTuple):
    start: date
    end: date
    blocks: list[_Priced]


def workings_of(explanation: ExplainedBill) -> list[list[str]]:
    """The working of each line of a bill. There is none if pricing it again did not give its own cents."""
    return [working(line) for line in explanation.lines] if explanation.reproduced else []


def working(line: ExplainedLine) -> list[str]:
    """Each quantity at its rate, then caps, minimums and credits. Together they come to the line's amount."""
    by_dates: dict[tuple[date, date], dict[str, list[_Priced]]] = defaultdict(lambda: defaultdict(list))
    adjustments = []
    for step in line.steps:
        if step.rate is not None and step.quantity is not None:
            by_dates[step.start, step.end][step.component].append(_Priced(step.quantity, step.unit, step.rate))
        elif len(line.steps) > 1:
            name = "Less a credit for other fees" if step.name == "Credit" else step.name
            adjustments.append(f"{name}: {'+' if step.amount > 0 else ''}{words.money(step.amount)}")
    spans = _joined(_Span(*dates, _added_up(components)) for dates, components in sorted(by_dates.items()))
    if len(spans) == 1 and not adjustments and _is_one_month(spans[0].blocks):
        return []
    shown = []
    for start, end, blocks in spans:
        when = f"{short_day(start)} to {short_day(end)}: " if len(spans) > 1 else ""
        shown += [when + _worded(block) for block in blocks]
    return shown + adjustments


def _is_one_month(blocks: list[_Priced]) -> bool:
    return len(blocks) == 1 and blocks[0].unit in ("months", "seasons") and abs(blocks[0].quantity - 1) < _DUST


def _joined(spans: Iterable[_Span]) -> list[_Span]:
    """Join neighboring spans of equal rates. A period is split wherever any rate changes, and not only this line's."""
    joined: list[_Span] = []
    for span in spans:
        if joined and _rates(joined[-1]) == _rates(span):
            start, _, earlier = joined[-1]
            pairs = zip(earlier, span.blocks, strict=True)
            joined[-1] = _Span(start, span.end, [a._replace(quantity=a.quantity + b.quantity) for a, b in pairs])
        else:
            joined.append(span)
    return joined


def _rates(span: _Span) -> list[tuple[str, Decimal]]:
    return [(block.unit, block.rate) for block in span.blocks]


def _added_up(components: dict[str, list[_Priced]]) -> list[_Priced]:
    """One rate for each block. A component that is the same in all blocks is part of each block's rate."""
    blocks = max(components.values(), key=len)
    whole = sum(block.quantity for block in blocks)
    rates: dict[tuple[int, Decimal, str], Decimal] = defaultdict(Decimal)
    for parts in components.values():
        first = parts[0]
        is_flat = len(parts) == 1 and first.unit == blocks[0].unit and abs(first.quantity - whole) < _DUST
        for number, part in enumerate(blocks if is_flat else parts):
            rates[number, part.quantity, part.unit] += first.rate if is_flat else part.rate
    return [_Priced(quantity, unit, rate) for (_, quantity, unit), rate in rates.items()]


def _worded(priced: _Priced) -> str:
    if priced.unit == "dollars":
        return f"{words.figure(priced.rate * 100, 4)}% of {words.money(priced.quantity)}"
    quantity = words.figure(priced.quantity, 4)
    unit = priced.unit.removesuffix("s") if quantity == "1" else priced.unit
    return f"{quantity} {unit} × {words.rate(priced.rate)}"
