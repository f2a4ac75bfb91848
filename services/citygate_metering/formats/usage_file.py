"""What the readers of usage files share."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from citygate_schemas.errors import Refusal, TooLarge, validation_problems
from citygate_schemas.records.metering import EndDates
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import Unit

MAX_PROBLEMS_SHOWN = 100
MAX_BAD_ROWS = 10_000
_MAX_METERS_NAMED = 10


class FileReading(NamedTuple):
    """One reading of a file. A register read lasts 0 seconds. No meter or unit means that the file does not say."""

    line: int
    meter: str
    at: int
    seconds: int
    value: Decimal
    unit: Unit | None
    flags: int = 0


@dataclass(frozen=True)
class Hints:
    """What settles a file that is ambiguous. `zone` is for dates, and for times that state none."""

    zone: tzinfo
    table: TableOptions = field(default_factory=TableOptions)
    unit: Unit | None = None
    prefer: Unit | None = None
    end_dates: EndDates | None = None
    cmep_local_time: bool = False


@dataclass
class Source:
    """A file being read, and what has been noticed in it so far."""

    path: Path
    name: str
    hints: Hints
    format: str = ""
    encoding: str = "utf-8"
    sheet: str = ""  # being read, of several
    names_meters: bool = True  # and not accounts or premises in their place
    problems: list[str] = field(default_factory=list)
    bad_rows: int = 0
    warnings: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    other_totals: dict[Unit, Decimal] = field(default_factory=dict)

    def reject(self, line: int, cause: str) -> None:
        self.bad_rows += 1
        if len(self.problems) < MAX_PROBLEMS_SHOWN:
            self.problems.append(f"line {line}: {cause}")
        if self.bad_rows > MAX_BAD_ROWS:
            raise TooLarge(f"{self.name} has over {MAX_BAD_ROWS:,} bad rows, so nothing was stored", self.problems[:20])

    def warn(self, warning: str) -> None:
        if warning not in self.warnings and len(self.warnings) < MAX_PROBLEMS_SHOWN:
            self.warnings.append(warning)

    @contextmanager
    def row(self, line: int) -> Iterator[None]:
        """Read one row. A fault inside rejects that row, and the file goes on."""
        try:
            yield
        except TooLarge:
            raise
        except ValidationError as error:
            cause = "; ".join(validation_problems(error)[:3])
        except Refusal as refusal:
            cause = str(refusal)
        except (ArithmeticError, ValueError, OSError):
            cause = "a number or a date is not valid, or is out of range"
        else:
            return
        self.reject(line, f"on sheet {self.sheet!r}, {cause}" if self.sheet else cause)

    def all_warnings(self) -> list[str]:
        return [*self.warnings, *(f"left out: {count} {what}" for what, count in self.skipped.items())]

    def refusal_for_no_gas(self) -> Refusal:
        others = ", ".join(f"{count} {what}" for what, count in self.skipped.items())
        return Refusal(f"{self.name} holds no gas readings{f', only {others}' if others else ''}", self.problems[:20])


def quantity(value: Decimal) -> Decimal:
    if not value.is_finite() or not 0 <= value < 10**12:
        raise Refusal(f"{value} is negative or too large for a quantity of gas")
    return value if value.adjusted() > -12 else Decimal(0)


class NotUsage(Refusal):
    """The file holds something other than usage."""


def of_one_meter(source: Source, readings: Iterable[FileReading], wanted: str) -> Iterator[FileReading]:
    """The readings of the meter that the file calls `wanted`, and any that name no meter."""
    others: Counter[str] = Counter()
    found = False
    for reading in readings:
        if reading.meter in ("", wanted):
            found = True
            yield reading
        else:
            others[reading.meter[:64] if reading.meter in others or len(others) < _MAX_METERS_NAMED else "others"] += 1
    if not found:
        raise Refusal(f"{source.name} has no meter {wanted}; choose one with --file-meter: {', '.join(others)}")
    if others:
        source.warn(f"left out: {others.total()} readings of other meters")
