"""A workpaper. Arithmetic on its figures yields both the exact value and the formula, so the two cannot part."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from operator import add

from citygate_schemas.errors import Refusal
from citygate_schemas.money import round_half_up
from citygate_schemas.records.filings import FilingLine, Trace

CELLS = ("volume", "rate", "amount")
_SUM, _PRODUCT, _ATOM = range(3)
_TOO_LARGE = 10**15


@dataclass(frozen=True)
class Figure:
    """A value, and the formula that gave it. An input has no formula."""

    value: Decimal
    formula: str = ""
    binding: int = _ATOM

    def term(self, binding: int = _SUM) -> str:
        text = self.formula or format(self.value, "f")
        return f"({text})" if self.binding < binding or text.startswith("-") else text

    def __add__(self, other: "Figure") -> "Figure":
        return Figure(self.value + other.value, f"{self.term()}+{other.term()}", _SUM)

    def __sub__(self, other: "Figure") -> "Figure":
        return Figure(self.value - other.value, f"{self.term()}-{other.term(_PRODUCT)}", _SUM)

    def __mul__(self, other: "Figure") -> "Figure":
        return Figure(self.value * other.value, f"{self.term(_PRODUCT)}*{other.term(_PRODUCT)}", _PRODUCT)

    def __truediv__(self, other: "Figure") -> "Figure":
        return Figure(self.value / other.value, f"{self.term(_PRODUCT)}/{other.term(_ATOM)}", _PRODUCT)

    def __neg__(self) -> "Figure":
        return Figure(0 - self.value, f"-{self.term(_PRODUCT)}", _SUM) if self.formula else Figure(0 - self.value)


def figure(value: Decimal | int) -> Figure:
    return Figure(Decimal(value))


def total(figures: Iterable[Figure]) -> Figure:
    """The sum of figures. Empty cells are left out of its formula."""
    filled = [each for each in figures if each.formula or each.value]
    return reduce(add, filled) if filled else figure(0)


def rounded(exact: Figure, places: int = 2) -> Figure:
    if abs(exact.value) >= _TOO_LARGE:
        raise Refusal(f"a figure of {exact.value:.3e} is out of range; check the forecast's units")
    return Figure(round_half_up(exact.value, Decimal(1).scaleb(-places)), f"ROUND({exact.term()},{places})")


def lesser(one: Figure, other: Figure) -> Figure:
    return Figure(min(one.value, other.value), f"MIN({one.term()},{other.term()})")


@dataclass(frozen=True)
class Cells:
    """References to the cells of a written line. An empty cell counts as zero."""

    volume: Figure
    rate: Figure
    amount: Figure


class Workpaper:
    def __init__(self) -> None:
        self.lines: list[FilingLine] = []
        self.notes: list[str] = []
        self._count = 0

    def heading(self, label: str, source: str = "") -> None:
        self.lines.append(FilingLine(label=label, source=source))

    @property
    def next_number(self) -> str:
        return str(self._count + 1)

    def line(
        self,
        label: str,
        *,
        number: str = "",
        volume: Figure | None = None,
        rate: Figure | None = None,
        amount: Figure | None = None,
        source: str = "",
        trace: Trace | None = None,
    ) -> Cells:
        """Write a line. It takes the next number, unless the tariff gives it one."""
        number = number or self.next_number
        self._count += 1
        given = {name: cell for name, cell in zip(CELLS, (volume, rate, amount), strict=True) if cell is not None}
        values = {name: cell.value for name, cell in given.items()}
        if amount and amount.value == (in_cents := round_half_up(amount.value)):
            values["amount"] = in_cents
        formulas = {name: cell.formula for name, cell in given.items() if cell.formula}
        self.lines.append(
            FilingLine(number=number, label=label, formulas=formulas, source=source, trace=trace, **values)
        )
        return Cells(*(Figure(values[name], f"[{number}.{name}]") if name in given else figure(0) for name in CELLS))

    def priced(
        self, label: str, volume: Decimal, rate: Decimal, *, number: str = "", credit: bool = False, source: str = ""
    ) -> Cells:
        """A line whose amount is its own volume times its own rate."""
        number = number or self.next_number
        amount = rounded(Figure(volume, f"[{number}.volume]") * Figure(rate, f"[{number}.rate]"))
        return self.line(
            label,
            number=number,
            volume=figure(volume),
            rate=figure(rate),
            amount=-amount if credit else amount,
            source=source,
        )
