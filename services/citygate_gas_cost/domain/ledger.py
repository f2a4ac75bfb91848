"""The deferral ledger that every mechanism shares. A debit balance is owed by customers, a credit balance to them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from citygate_gas_cost.domain import interest
from citygate_gas_cost.domain.inputs import MechanismId
from citygate_gas_cost.domain.months import quarter_start
from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money, dollars, plain
from citygate_schemas.rules.gas_cost import InterestRules
from citygate_schemas.units import Unit, convert

Column = Literal["opening", "costs", "recovered", "interest", "adjustments"]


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
    column: Column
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
    """closing = opening + costs - recovered + interest + adjustments."""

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


def net(postings: Iterable[Posting], column: Column | None = None) -> Money:
    return sum((posting.amount for posting in postings if column in (None, posting.column)), ZERO)


def volume_billed(revenue: Iterable[Revenue], schedules: Collection[str], unit: Unit) -> Decimal:
    """In one month, corrections apart. A schedule's volume is that of the component on most of its bills."""
    by_schedule: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in revenue:
        if row.schedule in schedules and not row.prior_period:
            by_schedule[row.schedule][row.component] += convert(row.volume, row.unit, unit)
    return sum((max(components.values()) for components in by_schedule.values()), Decimal(0))


def roll_forward(
    mechanism: MechanismId, subaccount: str, month: str, earlier: Sequence[Deferral], postings: Sequence[Posting]
) -> Deferral:
    """A sub-account's month, from its earlier months (oldest first) and its postings."""
    brought_forward = earlier[-1].closing if earlier else ZERO
    return Deferral(
        mechanism=mechanism,
        subaccount=subaccount,
        month=month,
        opening=brought_forward + net(postings, "opening"),
        costs=net(postings, "costs"),
        recovered=ZERO - net(postings, "recovered"),
        interest=net(postings, "interest"),
        adjustments=net(postings, "adjustments"),
        closing=brought_forward + net(postings),
    )


def with_interest(
    row: Deferral, earlier: Sequence[Deferral], postings: Sequence[Posting], percent: Decimal, rules: InterestRules
) -> tuple[Deferral, Posting]:
    quarter_interest = sum((before.interest for before in earlier if before.month >= quarter_start(row.month)), ZERO)
    activity = [(posting.amount, posting.paid_on) for posting in postings if posting.column != "opening"]
    base = interest.interest_base(row.opening, quarter_interest, activity, rules)
    factor = interest.monthly_factor(percent, row.month, rules)
    amount = interest.interest_on(base, factor)
    posting = Posting(
        mechanism=row.mechanism,
        month=row.month,
        subaccount=row.subaccount,
        column="interest",
        amount=amount,
        source="interest",
        label=f"Interest at {plain(percent)}% a year on {dollars(base)}",
        clause=rules.source,
    )
    figures = {"interest": amount, "closing": row.closing + amount, "interest_base": base, "interest_factor": factor}
    return row.model_copy(update=figures), posting
