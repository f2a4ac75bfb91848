"""What a proposal would do to stored bills, or to a file of usage. Nothing is stored."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from citygate_api.endpoint import Routes
from citygate_api.files import Upload
from citygate_api.rating.tariffs import VersionFiles
from citygate_api.roles import STAFF
from citygate_schemas.fields import Command, Day, Id
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import Unit
from citygate_tariff.what_if import Report

WhatIfFormat = Literal["json", "svg", "classes.csv", "components.csv", "spread.csv", "typical-bills.csv", "bills.csv"]
TermText = Annotated[str, StringConstraints(max_length=200)]
FINDINGS_MEDIA = "text/csv", "image/svg+xml"


class WhatIf(Command):
    files: VersionFiles = {}
    to_schedule: Id | None = Field(default=None, description="Move the bills to this schedule")
    terms: dict[TermText, TermText] = Field(default={}, max_length=50, description="Laid over each account's own")
    rates_on: Day | None = Field(default=None, description="With files, their last effective date if left out")


class StoredWhatIf(WhatIf):
    start: Day | None = Field(default=None, description="Bills read after this day")
    end: Day | None = Field(default=None, description="And on or before this one")
    schedules: list[Id] = Field(default=[], max_length=100, description="If empty, those of the files, or else all")
    accounts: list[Id] = Field(default=[], max_length=1000, description="Empty for all")


class WhatIfFindings(Report):
    chart: str = Field(description="The spread, as SVG")


_route = Routes("rating", "What-if")


@_route("POST", "/what-ifs", STAFF, media=FINDINGS_MEDIA)
def study_stored_bills(asked: StoredWhatIf, format: WhatIfFormat = "json") -> WhatIfFindings:
    """Price live bills as things stand, and as proposed. `bills.csv` has a row for each."""


@_route("POST", "/what-if-files", STAFF, media=FINDINGS_MEDIA)
def study_usage_file(
    upload: Upload,
    options: TableOptions,
    proposal: Annotated[str, Field(max_length=60_000, description="JSON: files, to_schedule, terms and rates_on")],
    schedule: Annotated[Id | None, Field(description="For rows that name none")] = None,
    term: Annotated[list[TermText] | None, Field(max_length=50, description="KEY=VALUE, for rows that lack it")] = None,
    unit: Annotated[Unit | None, Field(description="For a file that states none")] = None,
    format: WhatIfFormat = "json",
) -> WhatIfFindings:
    """Price a table of usage as things stand, and as proposed.

    Its columns are from, to and usage, and optionally account, schedule, unit and terms.
    """
