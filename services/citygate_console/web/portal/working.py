"""The working under a line of a bill, with the tariff's components added up to the rates that its sheets print."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from citygate_console.printing.words import period
from citygate_console.web import wording
from citygate_schemas.money import plain, round_half_up

_DUST = Decimal("0.000001")


class _Priced(NamedTuple):
    quantity: Decimal
    unit: str
    rate: Decimal


def working(line: dict[str, Any]) -> list[str]:
    """Each quantity at its rate, then caps, minimums and credits. Together they come to the line's amount."""
    spans: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    adjustments = []
    for step in line["steps"]:
        if step["rate"] is not None and step["quantity"] is not None:
            spans[step["start"], step["end"]].append(step)
        elif len(line["steps"]) > 1:
            name = "Less a credit for other fees" if step["name"] == "Credit" else step["name"]
            adjustments.append(f"{name}: {wording.money(step['amount'], signed=True)}")
    rates = {span: _added_up(steps) for span, steps in spans.items()}
    every = [priced for each in rates.values() for priced in each]
    if len({(priced.unit, priced.rate) for priced in every}) == 1:
        whole = _Priced(sum((priced.quantity for priced in every), Decimal(0)), every[0].unit, every[0].rate)
        is_one_month = whole.unit in ("months", "seasons") and abs(whole.quantity - 1) < _DUST
        return adjustments if is_one_month and not adjustments else [_worded(whole), *adjustments]
    shown = []
    for (start, end), each in rates.items():
        when = f"{period(date.fromisoformat(start), date.fromisoformat(end))}: " if len(rates) > 1 else ""
        shown += [when + _worded(priced) for priced in each]
    return shown + adjustments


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
        return f"{wording.number(priced.rate * 100, most=4)}% of {wording.money(priced.quantity)}"
    rate = plain(round_half_up(priced.rate, _DUST))
    price = wording.money(rate) if rate == round(rate, 2) else wording.rate(rate)
    return f"{wording.number(priced.quantity, most=4)} {priced.unit} at {price}"
