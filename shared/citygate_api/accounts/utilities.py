"""Utilities and their business date."""

from datetime import date
from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import ADMINISTRATORS, CLERKS, STAFF
from citygate_schemas.fields import Command, Day, Record
from citygate_schemas.rules import UtilityRules
from citygate_schemas.units import Unit


class LoadUtility(Command):
    files: Annotated[dict[str, str], Field(max_length=1000, description="The folder's YAML files, by path")]
    business_date: Day | None = Field(default=None, description="The first open day; today, if left out")


class CloseDay(Command):
    day: Day = Field(description="The open business day. Naming it keeps a repeated request from closing the next")


class Utility(Record):
    utility: str
    name: str
    time_zone: str
    billing_unit: Unit
    business_date: date
    schedules: list[str]


class LoadedUtility(Utility):
    replaces: list[str] = Field(
        description="Versions whose figures the folder changes. If one has priced a bill, no rate changes and the "
        "audit says why: ask `POST /tariff-checks` first"
    )
    not_in_folder: list[str] = Field(description="Versions that the folder lacks. They stay until they are withdrawn")


_whole = Routes("accounts", "Utilities", "/utilities")
_route = Routes("accounts", "Utilities")


@_whole("GET", "", STAFF)
def list_utilities() -> Page[Utility]:
    """The utilities that the caller may see."""


@_route("PUT", "", ADMINISTRATORS)
def load_utility(folder: LoadUtility) -> LoadedUtility:
    """Add a utility, or load its folder again."""


@_route("GET", "", STAFF)
def get_utility() -> Utility: ...


@_route("GET", "/rules", STAFF)
def get_rules() -> UtilityRules:
    """The utility's rules, as its folder last gave them."""


@_route("POST", "/days", CLERKS)
def close_day(close: CloseDay) -> Utility:
    """Close the business day: cycles are billed, drafts are made and late accounts are noted. It cannot be undone."""
