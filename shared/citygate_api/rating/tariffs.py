"""Tariff versions: reading them, checking one, and putting it in force."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import ANALYSTS, STAFF
from citygate_schemas.fields import Command, Day, Name, Record
from citygate_schemas.messages.gas_cost import Factor
from citygate_tariff.documents import MAX_CHARACTERS, Finding
from citygate_tariff.sheet import Difference, Sheet
from citygate_tariff.taxes import Jurisdiction

VersionFiles = Annotated[
    dict[Name, Annotated[str, Field(max_length=MAX_CHARACTERS)]],
    Field(max_length=1000, description="The YAML text of each version, by a file name to use in messages"),
]
Title = Annotated[str, Field(max_length=100, description="Such as `GS 2024-09-01`, or `GS` for today's")]


class TariffFiles(Command):
    files: VersionFiles = Field(min_length=1)


class VersionSummary(Record):
    title: str
    schedule: str
    name: str
    effective: date
    revision: int
    status: Literal["in force", "future", "past", "corrected"]


class CheckedVersion(Record):
    title: str
    replaces: str | None = Field(description="The version that would otherwise hold on its first day")
    differences: list[Difference]
    billed_already: int = Field(description="Live bills with service from its first day on. They change only by rebill")
    unready: list[str] = Field(description="The first accounts whose terms it could not bill, and why")
    unready_accounts: dict[str, str] = Field(default={}, description="The same, as each account's cause")


class TariffCheck(Record):
    ok: bool
    errors: list[Finding]
    assumed: list[Finding]
    versions: list[CheckedVersion]


_route = Routes("rating", "Tariffs")


@_route("GET", "/tariff-versions", STAFF)
def list_tariff_versions(schedule: str | None = None) -> Page[VersionSummary]: ...


@_route("GET", "/tariff-sheet", STAFF)
def get_tariff_sheet(version: Title) -> Sheet:
    """A version's figures as a table, and as YAML to edit into the next."""


@_route("GET", "/tariff-differences", STAFF)
def diff_tariff_versions(old: Title, new: Title) -> Page[Difference]:
    """The figures that differ between two versions."""


@_route("POST", "/tariff-checks", STAFF)
def check_tariff_versions(offered: TariffFiles) -> TariffCheck:
    """Check versions without storing them: errors with file and line, assumed figures, and what would change."""


@_route("POST", "/tariff-versions", ANALYSTS, status=201)
def add_tariff_versions(offered: TariffFiles) -> Page[CheckedVersion]:
    """Put versions in force, each on its `effective` date. Issued bills stay as they are."""


@_route("DELETE", "/tariff-versions", ANALYSTS)
def withdraw_tariff_version(version: Title) -> VersionSummary:
    """Take back a version that has priced no bill. A schedule's only version stays."""


@_route("GET", "/tariff-factors", STAFF)
def list_tariff_factors(since: Day | None = None) -> Page[Factor]:
    """The folder's factors and the filed ones, oldest first."""


@_route("GET", "/jurisdictions", STAFF)
def get_jurisdictions() -> dict[str, Jurisdiction]:
    """Taxes and local charges, by the id that an account names."""


@_route("GET", "/rate-book", STAFF)
def get_rate_book() -> dict[str, Any]:
    """All versions, factors and taxes, as `citygate_tariff.RateBook` reads them."""


@_route("GET", "/tariff-schema", STAFF)
def get_tariff_schema() -> dict[str, Any]:
    """The JSON Schema of a version's file."""
