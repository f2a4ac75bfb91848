"""Orders that start, change, stop and transfer service."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from citygate_schemas.fields import Command, Day, Email, Id, Name, Note
from citygate_schemas.messages.accounts import ServiceClass
from citygate_schemas.units import Unit

TermValues = Annotated[
    dict[Annotated[str, StringConstraints(max_length=60)], Annotated[str, StringConstraints(max_length=200)]],
    Field(max_length=50),
]
Label = Annotated[str, StringConstraints(strip_whitespace=True, max_length=64)]
Cycle = Annotated[int, Field(ge=1, le=28)]
JurisdictionName = Annotated[
    Label,
    AfterValidator(lambda name: "" if name.lower() == "none" else name),
    Field(description="Whose taxes apply, or `none`"),
]


class ServiceLocation(Command):
    """Where service is taken. `premises` defaults to the account's number."""

    premises: Id | None = None
    service_address: Note = ""
    cycle: Cycle | None = None
    zone: Label = ""
    weather_station: Label = ""
    jurisdiction: JurisdictionName = ""
    meter: Id | None = None
    meter_unit: Unit | None = Field(default=None, description="The utility's billing unit, if left out")
    dials: int | None = Field(default=None, ge=3, le=12)
    multiplier: Decimal = Field(default=Decimal(1), gt=0, lt=10**6, decimal_places=6)


class StartService(ServiceLocation):
    account: Id
    customer: Id | None = Field(default=None, description="The account's number, if left out")
    name: Name
    email: Email = ""
    mailing_address: Note = ""
    service_class: ServiceClass = "residential"
    start: Day
    schedule: Id
    terms: TermValues = {}


class StopService(Command):
    end: Day


class TransferService(ServiceLocation):
    """The customer moves: service stops here on `end`, and starts under `new_account` on `start`."""

    new_account: Id
    end: Day
    start: Day | None = Field(default=None, description="The same day as `end`, if left out")
    schedule: Id | None = None
    terms: TermValues | None = None


class ChangeTerms(Command):
    start: Day
    schedule: Id | None = None
    terms: TermValues = Field(default={}, description="Laid over the terms then in force; an empty value removes one")


class ChangeContact(Command):
    name: Name | None = None
    email: Email | None = None
    mailing_address: Note | None = None


class CorrectAccount(Command):
    """What is left out stays as it is."""

    service_address: Note | None = None
    service_class: ServiceClass | None = None
    cycle: Cycle | None = None
    zone: Label | None = None
    weather_station: Label | None = None
    jurisdiction: JurisdictionName | None = None
