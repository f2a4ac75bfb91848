"""What head-ends send to `metering`, and what it publishes."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, NotRequired

from pydantic import AwareDatetime, Field
from typing_extensions import TypedDict

from citygate_schemas.fields import Id, Record
from citygate_schemas.messages.accounts import ServiceClass, Terms
from citygate_schemas.messages.base import AccountMessage, Message
from citygate_schemas.units import Unit


class Read(TypedDict):
    """One register or interval read. It is a plain dict, because a model for each would cost more than storing it."""

    at: Annotated[AwareDatetime, Field(description="When the register was read, or the interval ended")]
    value: Annotated[Decimal, Field(description="From 0 to under 10^12, with up to six decimal places")]
    start: NotRequired[Annotated[AwareDatetime | None, Field(description="When the interval began")]]
    quality: NotRequired[
        Annotated[
            Literal["actual", "estimated", "adjusted"],
            Field(description="At one instant, an adjusted read outranks an actual one, and that an estimate"),
        ]
    ]
    tamper: NotRequired[bool]


class ReadsTaken(Message):
    """Reads of one meter. They are deduplicated by meter and instant, so `id` may be left out."""

    topic = "reads"

    meter: Id
    kind: Literal["register", "interval"] = "register"
    unit: Unit | None = Field(default=None, description="The meter's own, if left out")
    reads: list[Read] = Field(min_length=1, max_length=10_000)

    @property
    def key(self) -> str:
        return f"{self.utility}/{self.meter}"


class MeterRemoved(Message):
    """A meter has left a premises, so an account elsewhere may name it."""

    topic = "meter-removals"

    meter: str
    premises: str

    @property
    def key(self) -> str:
        return f"{self.utility}/{self.meter}"


class MeterUsage(Record):
    """One meter's part of a period, as a statement prints it."""

    meter: str
    opening: Decimal | None = None
    closing: Decimal | None = None
    multiplier: Decimal = Decimal(1)
    pressure_factor: Decimal = Decimal(1)
    quantity: Decimal
    unit: Unit


class DailyVolume(Record):
    day: date
    quantity: Decimal


class Weather(Record):
    """Heating degree days of a period, and the premises' use over it that does not depend on them."""

    degree_days: Decimal
    normal_degree_days: Decimal | None = None
    base_load: Decimal | None = None


class UsageClosed(AccountMessage):
    """Usage for [start, end), with the terms as they stood. It replaces any earlier period that it overlaps."""

    topic = "usage"

    revision: int = Field(default=1, description="Counts the closings of the account's period that begins on `start`")
    premises: str
    service_class: ServiceClass = "residential"
    jurisdiction: str = ""
    terms: list[Terms] = Field(min_length=1)
    service_start: date
    start: date
    end: date
    bill_date: date
    first_bill_date: date | None = Field(default=None, description="On a correction: when the period was first billed")
    quantity: Decimal
    unit: Unit = Field(description="The utility's billing unit; also of `daily`, `base_load` and `peak_winter_day`")
    heat_content: Decimal | None = Field(default=None, description="Btu per cubic foot, if one was applied")
    meters: list[MeterUsage] = []
    estimated: bool = False
    final: bool = Field(default=False, description="Service ended with this period")
    void: bool = Field(default=False, description="The period is withdrawn and nothing replaces it")
    cause: Literal["cycle", "late_read", "true_up", "meter_test", "edit"] = "cycle"
    reason: str = ""
    weather: Weather | None = None
    daily: list[DailyVolume] = Field(default=[], description="For accounts whose meters are read daily")
    peak_winter_day: Decimal | None = None


class PastUsage(Record):
    start: date
    end: date
    quantity: Decimal
    weather: Weather | None = None


class HistoryImported(Message):
    """Usage at a premises from before it was billed here. It is never billed."""

    topic = "usage-history"

    premises: str
    unit: Unit
    periods: list[PastUsage]

    @property
    def key(self) -> str:
        return f"{self.utility}/{self.premises}"


class NormalsPublished(Message):
    """A weather station's normal heating degree days."""

    topic = "weather-normals"

    station: str
    degree_days: dict[str, Decimal] = Field(description="By day of the year, as MM-DD")
