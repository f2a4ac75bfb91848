"""Usage between two dates, from a meter's reads."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Protocol
from zoneinfo import ZoneInfo

from citygate_schemas.messages.metering import MeterUsage
from citygate_schemas.units import Unit


class StoredRead(Protocol):
    at: int
    start: int | None
    value: Decimal
    unit: str


def midnight(day: date, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, time(), zone).timestamp())


def consumption(
    meter: str, reads: Sequence[StoredRead], start: int, end: int, multiplier: Decimal, dials: int | None
) -> MeterUsage | None:
    """None while the reads do not cover the period, or a register runs backward."""
    registers = {read.at: read for read in reads if read.start is None}
    if start in registers and end in registers:
        opening, closing = registers[start].value, registers[end].value
        moved = closing - opening
        if moved < 0 and dials and moved + 10**dials < 10**dials // 10:
            moved += 10**dials
        if moved < 0:
            return None
        unit = Unit(registers[end].unit)
        return MeterUsage(
            meter=meter, opening=opening, closing=closing, multiplier=multiplier, quantity=moved * multiplier, unit=unit
        )
    inside = [read for read in reads if read.start is not None and start <= read.start and read.at <= end]
    if not inside or sum(read.at - (read.start or 0) for read in inside) != end - start:
        return None
    return MeterUsage(meter=meter, quantity=sum((read.value for read in inside), Decimal(0)), unit=Unit(inside[0].unit))
