"""The deferral accounts of gas cost: revenue, postings, monthly balances and gas in storage."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.gas_cost_inputs import MechanismId
from citygate_schemas.units import Unit

DeferralColumn = Literal["opening", "costs", "recovered", "interest", "adjustments"]


class Revenue(Record):
    """What the bills of a month charged for one component, net of cancellations."""

    month: str
    schedule: str
    component: str
    prior_period: bool = Field(
        description="Corrections to earlier months, and bills that came after their month closed"
    )
    unit: Unit
    volume: Decimal
    amount: Money


class Posting(Record):
    """One debit or credit. It names its invoice, or the schedule and component of its bills."""

    mechanism: MechanismId
    month: str
    subaccount: str
    column: DeferralColumn
    amount: Money = Field(description="A debit is positive and a credit negative")
    source: Literal["invoice", "bills", "tax", "interest"]
    label: str
    clause: str
    volume: Decimal | None = None
    kind: str = ""
    invoice: str = ""
    supplier: str = ""
    paid_on: date | None = None
    schedule: str = ""
    component: str = ""

    @property
    def code(self) -> str:
        return self.kind or self.component


class Deferral(Record):
    """A sub-account's closed month: closing = opening + costs - recovered + interest + adjustments."""

    mechanism: MechanismId
    subaccount: str
    month: str
    opening: Money
    costs: Money
    recovered: Money
    interest: Money
    adjustments: Money
    closing: Money
    interest_base: Decimal | None = None
    interest_factor: Decimal | None = None


def net(postings: Iterable[Posting], column: DeferralColumn | None = None) -> Money:
    return sum((posting.amount for posting in postings if column in (None, posting.column)), ZERO)


class PriorWithdrawal(Record):
    """A withdrawal booked late, or with a negative volume one reversed (§708c(4))."""

    service_month: str
    volume: Decimal
    cost: Money


class StorageMonth(Record):
    month: str
    opening_volume: Decimal
    opening_cost: Money
    injected_volume: Decimal
    added_cost: Money = Field(description="Gas injected, its transport to storage, and fuel")
    withdrawn_volume: Decimal
    withdrawn_cost: Money
    closing_volume: Decimal
    closing_cost: Money
    average_cost: Decimal | None = Field(description="At the month's end, to four places")
    prior_withdrawals: list[PriorWithdrawal] = Field(default=[], description="Part of what was withdrawn")

    @property
    def prior_volume(self) -> Decimal:
        return sum((prior.volume for prior in self.prior_withdrawals), Decimal(0))

    @property
    def prior_cost(self) -> Money:
        return sum((prior.cost for prior in self.prior_withdrawals), ZERO)
