"""The deferral ledger that every mechanism shares. A debit balance is owed by customers, a credit balance to them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from citygate_gas_cost.domain import interest
from citygate_gas_cost.domain.months import quarter_start
from citygate_schemas.money import ZERO, dollars, plain
from citygate_schemas.records.deferrals import Deferral, Posting, Revenue, net
from citygate_schemas.records.gas_cost_inputs import MechanismId
from citygate_schemas.rules.gas_cost import InterestRules
from citygate_schemas.units import Unit, convert


def volume_billed(revenue: Iterable[Revenue], schedules: Collection[str], unit: Unit) -> Decimal:
    """One month's volume, without corrections. A schedule's is that of the component on most of its bills."""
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
