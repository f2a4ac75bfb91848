"""The working under a line of a bill, with the tariff's components added up to the rates that its sheets print."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from citygate_console.printing import words
from citygate_schemas.written_dates import short_day

_DUST = Decimal("0.000001")


class _Priced(NamedTuple):
    quantity: Decimal
    unit: str
    rate: Decimal


class _Span(NamedTuple):
    start: date
    end: date
    blocks: list[_Priced]


def workings_of(explanation: dict[str, Any]) -> list[list[str]]:
    """For each line of the bill. There are none if pricing it again did not give its own cents."""
    return [working(line) for line in explanation["lines"]] if explanation["reproduced"] else []


def working(line: dict[str, Any]) -> list[str]:
    """Each quantity at its rate, then caps, minimums and credits. Together they come to the line's amount."""
    by_dates: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    adjustments = []
    for step in line["steps"]:
        if step["rate"] is not None and step["quantity"] is not None:
            by_dates[step["start"], step["end"]].append(step)
        elif len(line["steps"]) > 1:
            name = "Less a credit for other fees" if step["name"] == "Credit" else step["name"]
            amount = Decimal(step["amount"])
            adjustments.append(f"{name}: {'+' if amount > 0 else ''}{words.money(amount)}")
    spans = _joined(
        _Span(date.fromisoformat(start), date.fromisoformat(end), _added_up(steps))
        for (start, end), steps in sorted(by_dates.items())
    )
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
    """A period is split wherever any rate changes. A line is split only where its own do."""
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


def _added_up(steps: list[dict[str, Any]]) -> list[_Priced]:
    """One rate for each block. A component that is the same in all blocks is part of each block's rate."""
    components: dict[str, list[_Priced]] = defaultdict(list)
    for step in steps:
        components[step["component"]].append(_Priced(Decimal(step["quantity"]), step["unit"], Decimal(step["rate"])))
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
