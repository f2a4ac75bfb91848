"""One utility's made-up town: its weather, its households, and what each burns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, pairwise
from random import Random
from zoneinfo import ZoneInfo

from citygate_api import Client, accounts, metering
from citygate_schemas.fields import Command
from citygate_schemas.messages.metering import Read
from citygate_schemas.periods import each_day
from citygate_schemas.units import Unit

HISTORY_START = date(2023, 7, 1)
FIRST_DAY = date(2024, 7, 1)
LAST_DAY = date(2025, 8, 31)
CYCLES = (3, 10, 17, 24)

_SURNAMES = ("Sample", "Example", "Placeholder", "Testcase", "Mockup", "Specimen", "Fictive")
_GIVEN = ("Avery", "Blake", "Carmen", "Dara", "Emeka", "Frankie", "Gale", "Hana", "Iñigo", "Jules", "Kai")
_STREETS = ("Pilot Light Lane", "Therm Street", "Meter Row", "Burner Court", "Regulator Road")


class HouseholdKind(Command):
    schedule: str
    share: int
    load: float
    service_class: str = "residential"
    terms: dict[str, str] = {}


class Town(Command):
    prefix: str
    town: str
    mean: float
    swing: float
    kinds: list[HouseholdKind]


@dataclass
class Household:
    """A made-up home. `account` is whoever is served there now; the meter and premises stay."""

    number: int
    account: str
    premises: str
    meter: str
    name: str
    address: str
    cycle: int
    kind: HouseholdKind
    base_therms: float
    therms_per_degree_day: float

    @property
    def start(self) -> date:
        return FIRST_DAY.replace(day=self.cycle)


@dataclass
class World:
    api: Client
    town: Town
    size: int
    told: list[str] = field(default_factory=list)
    secrets: list[str] = field(default_factory=list)  # printed once, and never stored

    def random(self, purpose: str) -> Random:
        """A stream of its own for each purpose, so that one story's draws never shift another's."""
        return Random(f"{self.town.prefix}/{purpose}")

    def tell(self, line: str) -> None:
        """A line for the demo's closing list of what to look at."""
        self.told.append(f"{self.api.utility}: {line}")

    @cached_property
    def utility(self) -> accounts.Utility:
        """The utility as it was when it was loaded."""
        return self.api.call(accounts.get_utility())

    @property
    def unit(self) -> Unit:
        return self.utility.billing_unit

    def midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), ZoneInfo(self.utility.time_zone))

    @cached_property
    def temperatures(self) -> dict[date, int]:
        """Each day's mean, in degrees F."""
        draw, spell, days = self.random("weather"), 0.0, {}
        for day in each_day(HISTORY_START, date(2025, 10, 1)):
            spell = 0.8 * spell + draw.gauss(0, 3.5)
            season = math.cos(2 * math.pi * (day.timetuple().tm_yday - 15) / 365.25)
            days[day] = round(self.town.mean - self.town.swing * season + spell)
        return days

    @cached_property
    def _degree_days_before(self) -> list[int]:
        return list(accumulate((max(65 - mean, 0) for mean in self.temperatures.values()), initial=0))

    @cached_property
    def households(self) -> list[Household]:
        draw, prefix = self.random("households"), self.town.prefix
        kinds = [kind for kind in self.town.kinds for _ in range(kind.share)]
        return [
            Household(
                number=n,
                account=f"{prefix}{1001 + n}",
                premises=f"P{prefix}{1001 + n}",
                meter=f"M{prefix}{1001 + n}",
                name=f"{_GIVEN[n % len(_GIVEN)]} {_SURNAMES[n % len(_SURNAMES)]}",
                address=f"{100 + 2 * n} {_STREETS[n % len(_STREETS)]}, {self.town.town}",
                cycle=CYCLES[n % len(CYCLES)],
                kind=(kind := kinds[n % len(kinds)]),
                base_therms=kind.load * draw.uniform(0.4, 0.9),
                therms_per_degree_day=kind.load * draw.uniform(0.08, 0.15),
            )
            for n in range(self.size)
        ]

    def register(self, household: Household, day: date) -> Decimal:
        """What the household's meter shows as the day begins, in the billing unit."""
        days = (day - HISTORY_START).days
        therms = household.base_therms * days + household.therms_per_degree_day * self._degree_days_before[days]
        return Decimal(1000 + int(therms)) / (10 if self.unit in (Unit.DTH, Unit.MCF) else 1)

    def register_read(self, meter: str, day: date, value: Decimal) -> metering.MeterReads:
        return metering.MeterReads(meter=meter, reads=[Read(at=self.midnight(day), value=value)])

    def use_between(self, home: Household, days: Iterable[date]) -> metering.MeterReads:
        """What a household burned from each of these days to the next, as interval reads."""
        reads = [
            Read(start=self.midnight(a), at=self.midnight(b), value=self.register(home, b) - self.register(home, a))
            for a, b in pairwise(days)
        ]
        return metering.MeterReads(meter=home.meter, kind="interval", reads=reads)


class Story:
    """Acts out one service's features. The services settle after each call that returns True."""

    order = 50

    def __init__(self, world: World) -> None:
        self.world = world
        self.api = world.api

    def begin(self) -> None:
        """Before the first day."""

    def during(self, day: date) -> bool | None:
        """While `day` is the open business day."""
        return None

    def end(self) -> None:
        """After the last day has closed."""
