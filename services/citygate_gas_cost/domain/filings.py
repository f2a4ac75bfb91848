"""A filing: what was asked for, the inputs it rests on, its computation, and where it stands."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_gas_cost.domain.inputs import Contract, Entry, ForecastLine, MechanismId, Share
from citygate_gas_cost.domain.ledger import Deferral, Posting
from citygate_gas_cost.domain.paper import Line
from citygate_gas_cost.domain.storage import StorageMonth
from citygate_gas_cost.domain.traces import FromDeferrals, Trace
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Command, Day, Id, Month, Record
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.money import Money
from citygate_schemas.rules.gas_cost import InterestRules
from citygate_schemas.units import Unit

FilingKind = Literal["annual", "revision", "report"]
Status = Literal["draft", "discarded", "filed", "in_force", "superseded", "withdrawn", "expired"]
VolumeSource = Literal["billed", "year_before", "forecast"]


class DraftFiling(Command):
    mechanism: MechanismId | None = Field(default=None, description="Needed only where a utility has several")
    kind: FilingKind = "annual"
    effective: Day | None = Field(default=None, description="When its factors reach bills. A report has none")
    months: int = Field(default=12, ge=1, le=60, description="The length of the forecast's period")
    amortization_months: int | None = Field(default=None, ge=1, le=120, description="PGA only; by default `months`")
    forecast: Month | None = Field(default=None, description="The forecast's period; by default the effective month")
    through: Month | None = Field(
        default=None, description="The month-end that it uses, where the tariff leaves it open"
    )
    supersedes: Id | None = Field(default=None, description="A filing that it replaces")
    narrative: str = Field(default="", max_length=10_000, description="Printed in the workpapers")


class GapBilling(Record):
    """What a temporary factor bills in a month between a filing's balance date and its effective date."""

    subaccount: str
    month: str
    volume: Decimal
    rate: Decimal
    source: VolumeSource = Field(description="Of the volume")


class Basis(Record):
    """Everything that a filing was computed from, as it then stood."""

    through: str | None = Field(description="The last closed month that it uses")
    forecast_period: str | None = None
    forecast: list[ForecastLine] = []
    allocators: list[Share] = []
    contracts: list[Contract] = []
    interest_percent: Decimal | None = Field(default=None, description="In the effective month")
    deferrals: list[Deferral] = Field(default=[], description="Up to twelve months; in a report, its own")
    postings: list[Posting] = Field(default=[], description="What invoices and bills posted in those months")
    interest: InterestRules | None = None
    interest_percents: dict[str, Decimal] = Field(default={}, description="In each of those months")
    storage: list[StorageMonth] = []
    entries: list[Entry] = Field(default=[], description="A report's invoices, or the payments a determination omits")
    being_collected: dict[str, Money] = Field(default={}, description="By class, under the annual filing before")
    gap: list[GapBilling] = []

    def amount(self, trace: Trace) -> Money:
        return trace.amount(self.deferrals) if isinstance(trace, FromDeferrals) else trace.amount(self.postings)


class BillEffect(Record):
    """A month's bill before and after. `before` is empty where no factor was yet in force."""

    label: str
    schedule: str
    usage: Decimal
    unit: Unit
    before: Money | None
    after: Money
    change: Money | None
    percent: Decimal | None


class FilingSummary(Record):
    filing: str
    mechanism: MechanismId
    kind: FilingKind
    title: str
    status: Status
    prepared_on: date
    prepared_by: str
    filed_on: date | None = None
    filed_by: str = ""
    effective: date | None = None
    through: str | None = None
    superseded_by: str | None = None
    withdrawn: bool = Field(default=False, description="Taken back before it took effect; for a report, at any time")
    factors: list[Factor] = []
    annual_cost: Money | None = Field(default=None, description="The forecast cost of gas, for a year")
    to_collect: dict[str, Money] = Field(
        default={}, description="By class, what its reconciliation factors are to collect"
    )

    @property
    def stands(self) -> bool:
        """Filed, and not withdrawn before it took effect."""
        return self.filed_on is not None and not self.withdrawn


class Filing(FilingSummary):
    request: DraftFiling
    unit: Unit
    lines: list[Line]
    notes: list[str]
    typical_bills: list[BillEffect]
    inputs: Basis


def as_of(today: date, filings: Sequence[FilingSummary]) -> list[FilingSummary]:
    """One mechanism's filings, oldest first, each with its status on a day. No job has to move them along."""
    begun = [f for f in filings if f.status == "filed" and f.effective and f.effective <= today]
    begun.sort(key=lambda f: (f.effective, f.filed_on))
    changes: dict[str, dict[str, object]] = {}
    for place, filing in enumerate(begun):
        changes[filing.filing] = {"status": "in_force"}
        left = list(filing.factors)
        for later in begun[place + 1 :]:
            left = [factor for factor in left if factor.code not in {newer.code for newer in later.factors}]
            if not left:
                changes[filing.filing] = {"status": "superseded", "superseded_by": later.filing}
                break
        if left and all(factor.until and factor.until <= today for factor in left):
            changes[filing.filing] = {"status": "expired"}
    return [filing.model_copy(update=changes.get(filing.filing)) for filing in filings]


def check_notice(effective: date, today: date, notice_days: int) -> None:
    earliest = today + timedelta(days=notice_days)
    if effective < earliest:
        needs = f"needs {notice_days} days' notice" if notice_days else "cannot reach back"
        raise Conflict(f"a filing {needs}: filed on {today}, it can take effect on {earliest}, not on {effective}")
