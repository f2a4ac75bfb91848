"""Meters: which serve an account (ENSTAR §704), how dials advance, and how their count becomes gas (§707)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Account
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.periods import each_day
from citygate_schemas.records.metering import LEANEST_GAS, RICHEST_GAS
from citygate_schemas.rules.metering import Pressure
from citygate_schemas.units import Unit, convert

FOUND = date(1900, 1, 1)  # the set date of a meter that was there when service began
_NOMINAL_HEAT_CONTENT = Decimal(1037)


class Installation(NamedTuple):
    premises: str
    meter: str
    set_on: date
    line: str
    unit: str
    dials: int | None
    multiplier: Decimal
    pressure_factor: Decimal = Decimal(1)
    capacity_cfh: int | None = None
    set_reading: Decimal | None = None
    removed_on: date | None = None
    removal_reading: Decimal | None = None
    approved_by: str | None = None

    def during(self, start: date, end: date) -> tuple[date, date] | None:
        """The part of a period for which the meter was in place."""
        start, end = max(start, self.set_on), min(end, self.removed_on or end)
        return (start, end) if start < end else None


class Dials(NamedTuple):
    number: int | None
    rollover_percent: Decimal

    def advance(self, earlier: Decimal, later: Decimal) -> Decimal | None:
        """How far the register moved; None if it ran backward. 9985 to 0042 is 57, but 5120 to 5118 is not 9,998."""
        moved = later - earlier
        if not self.number:
            return moved if moved >= 0 else None
        whole = 10**self.number
        if moved < 0:
            moved += whole
            return moved if 0 <= moved * 100 <= whole * self.rollover_percent else None
        # The same slip just after a rollover: 0001 to 9999 is two units back.
        return None if moved < whole and moved * 100 > whole * (100 - self.rollover_percent / 5) else moved

    def after(self, reading: Decimal, moved: Decimal) -> Decimal:
        if self.number and reading < 10**self.number:
            return (reading + moved) % Decimal(10**self.number)
        return reading + moved


def line_of(account: Account, installations: Sequence[Installation], accounts: Sequence[Account]) -> str | None:
    """The service line that an account is billed for. One that names no meter takes over the premises' own."""
    if account.meter:
        return next((place.line for place in installations if place.meter == account.meter.meter), None)
    earlier = [other for other in accounts if other.meter and other.start < account.start]
    if earlier:
        return line_of(earlier[-1], installations, accounts)
    return min(installations, key=lambda place: (place.set_on, place.meter)).line if installations else None


def pressure_factor(delivery_psig: Decimal, rules: Pressure) -> Decimal:
    """Boyle's law, for gas measured above the standard low pressure (§707)."""
    if delivery_psig <= rules.standard_psig:
        return Decimal(1)
    return round_half_up((rules.atmospheric_psia + delivery_psig) / rules.base_psia, Decimal("0.0001"))


def nominal(cubic_feet: Decimal | int, unit: Unit) -> Decimal:
    """A threshold or a default in another unit, at a nominal heat content. It is never used for measured gas."""
    return convert(Decimal(cubic_feet), Unit.FT3, unit, _NOMINAL_HEAT_CONTENT)


def heat_content(account: Account, zone: Sequence[tuple[date, Decimal]], start: date, end: date) -> Decimal | None:
    """The account's own term, else the mean over the period's days of its zone's values, oldest first."""
    if stated := account.terms_during(start, end)[-1].values.get("heat_content"):
        try:
            if LEANEST_GAS <= Decimal(stated) <= RICHEST_GAS:
                return Decimal(stated)
        except InvalidOperation:
            pass
        raise Refusal(f"heat_content is in Btu per cubic foot, such as 1037, not {stated!r}")
    if not zone or zone[0][0] > start:
        return None
    days = list(each_day(start, end)) or [start]
    total = sum(next(btu for since, btu in reversed(zone) if since <= day) for day in days)
    return plain(round_half_up(Decimal(total) / len(days), Decimal("0.001")))


def no_meter(account: str) -> str:
    """The name under which exceptions are queued for an account that has no meter."""
    return f"(none at {account})"


def in_place(places: Iterable[Installation], on: date) -> list[Installation]:
    return [place for place in places if place.removed_on is None or place.removed_on > on]


@dataclass(slots=True)
class Screen:
    """What ingest holds a meter's next reads against, so that it need not load the earlier ones."""

    meter: str
    premises: str
    multiplier: Decimal
    hourly_ceiling: int
    billed_to: int
    vacant_from: int | None
    register_at: int
    register: int
    interval_at: int
    read_count: int
    heard_at: int | None
