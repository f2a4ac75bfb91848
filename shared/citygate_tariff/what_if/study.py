"""Takes periods one at a time, and keeps only totals."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Context, Decimal
from itertools import pairwise

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.money import ZERO, Money, dollars, plain, round_half_up
from citygate_tariff.bill import BillingInput, PricedBill
from citygate_tariff.charges import YearlyMinimum
from citygate_tariff.pricing.price import price
from citygate_tariff.rate_book import RateBook
from citygate_tariff.terms import check_term_names
from citygate_tariff.version import Version
from citygate_tariff.what_if.report import (
    BillChange,
    Bracket,
    ClassChange,
    ComponentChange,
    Report,
    TypicalBillChange,
    changed,
)

_PERCENTS = (1, 2, 5, 10, 20)
_RANGES = ["1% or less", *(f"{low} to {high}%" for low, high in pairwise(_PERCENTS)), "over 20%"]
_BRACKETS = [*(f"Down {size}" for size in reversed(_RANGES)), "No change", *(f"Up {size}" for size in _RANGES)]
_TYPICAL_SHARES = tuple(map(Decimal, ("0.25", "0.5", "1", "1.5", "2", "3")))
_TYPICAL_DAYS = 30
_KEPT = 10


@dataclass(frozen=True)
class Proposal:
    """The change to study: new versions, another schedule, other terms, or several of these.

    With versions, `rates_on` defaults to their last effective date, so past usage shows that change and no other.
    """

    versions: Sequence[Version] = ()
    schedule: str | None = None
    terms: Mapping[str, str] = field(default_factory=dict)
    rates_on: date | None = None

    def __str__(self) -> str:
        parts = [version.title for version in self.versions]
        parts += [f"a move to {self.schedule}"] if self.schedule else []
        return ", ".join([*parts, *(f"{name}={value}" for name, value in self.terms.items())])


@dataclass(slots=True)
class _Sum:
    current: Money = ZERO
    proposed: Money = ZERO
    bills: int = 0

    def add(self, current: Money, proposed: Money) -> None:
        self.current += current
        self.proposed += proposed
        self.bills += 1


@dataclass(slots=True)
class _Use:
    sample: BillingInput
    usage: Decimal = ZERO
    days: int = 0


class Study:
    def __init__(self, book: RateBook, proposal: Proposal) -> None:
        if not (proposal.versions or proposal.schedule or proposal.terms):
            raise Refusal("nothing is proposed: give a version, another schedule or other terms")
        self._proposal = proposal
        self._current, self._proposed = book, book.with_versions(proposal.versions)
        if proposal.schedule and proposal.schedule not in self._proposed.schedules:
            listed = ", ".join(self._proposed.schedules)
            raise Refusal(f"there is no schedule {proposal.schedule!r}; the schedules are {listed}")
        check_term_names(self._proposed, proposal.terms, strict=True)
        self._rates_on = proposal.rates_on or max((version.effective for version in proposal.versions), default=None)
        self._classes: dict[tuple[str, str], _Sum] = defaultdict(_Sum)
        self._components: dict[tuple[str, str], _Sum] = defaultdict(_Sum)
        self._brackets = [_Sum() for _ in _BRACKETS]
        self._taxes = _Sum()
        self._use: dict[str, _Use] = {}
        self._largest: list[tuple[Money, int, BillChange]] = []
        self._bills = self._skipped = 0
        self._problems: list[str] = []

    def add(self, account: str, period: BillingInput) -> tuple[Money, Money] | Refusal:
        """The period's current and proposed totals, or why it was skipped."""
        try:
            current, proposed = self._both(period)
        except Refusal as refusal:
            self._skipped += 1
            if len(self._problems) < _KEPT:
                self._problems.append(f"{account}, {period.start} to {period.end}: {refusal}")
            return refusal
        schedule = period.terms[-1].schedule
        self._bills += 1
        self._brackets[_bracket(current.total, proposed.total)].add(current.total, proposed.total)
        revenue = _Sum()
        for code, amount in _revenue_of(current):
            revenue.current += amount
            self._components[schedule, code].current += amount
        for code, amount in _revenue_of(proposed):
            revenue.proposed += amount
            self._components[schedule, code].proposed += amount
        self._classes[schedule, period.service_class].add(revenue.current, revenue.proposed)
        self._taxes.add(current.total - revenue.current, proposed.total - revenue.proposed)
        use = self._use.get(schedule) or self._use.setdefault(schedule, _Use(period))
        if period.unit is use.sample.unit:
            use.usage += period.usage
            use.days += (period.end - period.start).days
        self._keep_if_large(account, period, current.total, proposed.total)
        return current.total, proposed.total

    def _both(self, period: BillingInput) -> tuple[PricedBill, PricedBill]:
        proposal = self._proposal
        if self._rates_on:
            period = replace(period, rates_on=self._rates_on)
        if not (proposal.schedule or proposal.terms):
            return price(self._current, period), price(self._proposed, period)
        # Contract years and credits were worked out for the account as it stands, so they leave both sides.
        period = replace(period, years=(), credits=())
        terms = [
            Terms(
                start=each.start, schedule=proposal.schedule or each.schedule, values={**each.values, **proposal.terms}
            )
            for each in period.terms
        ]
        return price(self._current, period), price(self._proposed, replace(period, terms=terms))

    def _keep_if_large(self, account: str, period: BillingInput, current: Money, proposed: Money) -> None:
        increase = proposed - current
        if increase > 0 and (len(self._largest) < _KEPT or increase > self._largest[0][0]):
            heapq.heappush(self._largest, (increase, -self._bills, bill_change(account, period, current, proposed)))
            if len(self._largest) > _KEPT:
                heapq.heappop(self._largest)

    def report(self) -> Report:
        classes = sorted(self._classes.items())
        current = sum((total.current for _, total in classes), ZERO)
        proposed = sum((total.proposed for _, total in classes), ZERO)
        return Report(
            **changed(current, proposed),
            proposal=str(self._proposal),
            rates_on=self._rates_on,
            bills=self._bills,
            skipped=self._skipped,
            problems=self._problems,
            notes=list(self._notes()),
            classes=[
                ClassChange(schedule=schedule, service_class=kind, bills=t.bills, **changed(t.current, t.proposed))
                for (schedule, kind), t in classes
            ],
            components=[
                ComponentChange(schedule=schedule, component=code, **changed(total.current, total.proposed))
                for (schedule, code), total in sorted(self._components.items(), key=lambda item: item[0][0])
            ],
            spread=[
                Bracket(
                    impact=impact,
                    bills=total.bills,
                    percent_of_bills=round_half_up(Decimal(100 * total.bills) / (self._bills or 1)),
                    change=total.proposed - total.current,
                )
                for impact, total in zip(_BRACKETS, self._brackets, strict=True)
            ],
            typical_bills=[bill for _, use in sorted(self._use.items()) for bill in self._typical_bills(use)],
            largest_increases=[bill for _, _, bill in sorted(self._largest, reverse=True)],
        )

    def _notes(self) -> Iterator[str]:
        if self._taxes.current or self._taxes.proposed:
            change = dollars(self._taxes.proposed - self._taxes.current)
            yield f"Revenue leaves out taxes, which change by {change}. The spread, and each bill, include them."
        for schedule in sorted({*self._use, self._proposal.schedule or ""} & set(self._proposed.schedules)):
            if not self._proposed.timeline(schedule)[-1].charges_of(YearlyMinimum):
                continue
            if self._proposal.schedule or self._proposal.terms:
                yield f"{schedule} has a yearly minimum, which is left out of both sides."
            else:
                yield f"{schedule}'s yearly minimum is tested, on stored bills only, against what was really billed."

    def _typical_bills(self, use: _Use) -> Iterator[TypicalBillChange]:
        """Price untaxed 30-day bills in each season, at shares of the mean monthly use, on the first terms seen."""
        sample, terms = use.sample, use.sample.terms[-1]
        on = self._rates_on or sample.rates_on or sample.end
        mean = use.usage * _TYPICAL_DAYS / use.days
        levels = dict.fromkeys(plain(Context(prec=2).plus(mean * share)) for share in _TYPICAL_SHARES)
        stated = ", ".join(f"{name}={value}" for name, value in terms.values.items())
        for season, first in self._current.nearest_version(terms.schedule, on).seasons.items():
            start = date.fromisoformat(f"{on.year:04d}-{first}")
            end = start + timedelta(days=_TYPICAL_DAYS)
            for usage in levels:
                period = BillingInput(start, end, usage, sample.unit, [terms], None, on, "", sample.service_class)
                period.heat_content = sample.heat_content
                try:
                    current, proposed = self._both(period)
                except Refusal:
                    return
                which = {"schedule": terms.schedule, "season": season, "usage": usage, "unit": sample.unit}
                yield TypicalBillChange.model_validate(
                    {**which, "terms": stated, **changed(current.total, proposed.total)}
                )


def _revenue_of(bill: PricedBill) -> Iterator[tuple[str, Money]]:
    """A bill's revenue by component. Taxes are collected for others, and are left out."""
    return (part for line in bill.lines if line.kind != "tax" for part in line.components.items())


def bill_change(account: str, period: BillingInput, current: Money, proposed: Money) -> BillChange:
    return BillChange(
        account=account,
        schedule=period.terms[-1].schedule,
        start=period.start,
        end=period.end,
        usage=period.usage,
        **changed(current, proposed),
    )


def _bracket(current: Money, proposed: Money) -> int:
    middle = len(_RANGES)
    if proposed == current:
        return middle
    size = bisect_left(_PERCENTS, abs((proposed - current) * 100 / current)) if current else len(_PERCENTS)
    return middle + 1 + size if proposed > current else middle - 1 - size
