"""A gas-cost filing: its lines, the postings behind each, and the calendar of what is due."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Command, Day, Id, Month, Record
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.deferrals import Deferral, Posting, StorageMonth, net
from citygate_schemas.records.gas_cost_inputs import Allocator, Contract, CostEntry, ForecastLine, MechanismId
from citygate_schemas.rules.gas_cost import InterestRules
from citygate_schemas.units import Unit

FilingKind = Literal["annual", "revision", "report"]
FilingStatus = Literal["draft", "discarded", "filed", "in_force", "superseded", "withdrawn", "expired"]
VolumeSource = Literal["billed", "year_before", "forecast"]
PostingField = Literal["subaccount", "month", "column", "source", "code"]


class Obligation(Record):
    due: date
    mechanism: MechanismId
    kind: Literal["annual", "report", "trigger"]
    what: str
    status: Literal["done", "due", "overdue"]
    filing: str | None = None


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


class FromDeferrals(Record):
    """A sub-account's first opening balance, its last closing balance, or the sum of another column."""

    subaccount: str
    column: Literal["opening", "costs", "recovered", "interest", "adjustments", "closing"]

    def rows(self, deferrals: Sequence[Deferral]) -> list[Deferral]:
        own = [row for row in deferrals if row.subaccount == self.subaccount]
        return own[:1] if self.column == "opening" else own[-1:] if self.column == "closing" else own

    def amount(self, deferrals: Sequence[Deferral]) -> Money:
        return sum((getattr(row, self.column) for row in self.rows(deferrals)), ZERO)


class FromPostings(Record):
    """The net of some postings. Balances brought forward are never among them."""

    where: dict[PostingField, list[str]] = Field(description="The values that each field may have")
    negated: bool = Field(default=False, description="Shows a credit as positive")

    def rows(self, postings: Sequence[Posting]) -> list[Posting]:
        return [
            posting
            for posting in postings
            if posting.column != "opening" and all(getattr(posting, name) in self.where[name] for name in self.where)
        ]

    def amount(self, postings: Sequence[Posting]) -> Money:
        amount = net(self.rows(postings))
        return ZERO - amount if self.negated else amount


Trace = FromDeferrals | FromPostings


class FilingBasis(Record):
    """Everything that a filing was computed from, as it then stood."""

    through: str | None = Field(description="The last closed month that it uses")
    forecast_period: str | None = None
    forecast: list[ForecastLine] = []
    allocators: list[Allocator] = []
    contracts: list[Contract] = []
    interest_percent: Decimal | None = Field(default=None, description="In the effective month")
    deferrals: list[Deferral] = Field(default=[], description="Up to twelve months; in a report, its own")
    postings: list[Posting] = Field(default=[], description="What invoices and bills posted in those months")
    interest: InterestRules | None = None
    interest_percents: dict[str, Decimal] = Field(default={}, description="In each of those months")
    storage: list[StorageMonth] = []
    entries: list[CostEntry] = Field(
        default=[], description="A report's invoices, or the payments a determination omits"
    )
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
    status: FilingStatus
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
        """Whether it was filed, and not withdrawn before it took effect."""
        return self.filed_on is not None and not self.withdrawn


class FilingLine(Record):
    """A line of a workpaper. One with no number is a heading."""

    number: str = ""
    label: str
    volume: Decimal | None = None
    rate: Decimal | None = None
    amount: Decimal | None = None
    formulas: dict[str, str] = Field(default={}, description="By cell; [7.amount] is the amount on line 7")
    source: str = ""
    trace: Trace | None = Field(default=None, description="Where its amount is in the filing's inputs")


class Filing(FilingSummary):
    request: DraftFiling
    unit: Unit
    lines: list[FilingLine]
    notes: list[str]
    typical_bills: list[BillEffect]
    inputs: FilingBasis
