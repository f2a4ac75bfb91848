"""What the mechanisms have in common. Each one's file adds only what its tariff prescribes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Generic, Literal, TypeAlias, TypeVar

from citygate_gas_cost.domain.allocation import allocate, weights_in
from citygate_gas_cost.domain.months import first_day, last_day, shift
from citygate_gas_cost.domain.workpaper import Workpaper
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import month_of
from citygate_schemas.records.deferrals import DeferralColumn, Posting, Revenue, StorageMonth
from citygate_schemas.records.filings import DraftFiling, FilingBasis, FilingSummary
from citygate_schemas.records.gas_cost_inputs import Allocator, CostEntry, ForecastLine, MechanismId, normalized
from citygate_schemas.rules.gas_cost import MechanismRules
from citygate_schemas.units import convert

R = TypeVar("R", bound=MechanismRules)

BY_CLASS = "{}"


@dataclass(frozen=True)
class CostKind:
    """A kind of cost entry. A sub-account that holds {} is kept for each class.

    One that is `scheduled` is no invoice: a single document sets it for many months ahead.
    """

    label: str
    clause: str
    subaccount: str
    credit: bool = False
    opening: bool = False
    booked_when_paid: bool = False
    scheduled: bool = False
    needs: tuple[Literal["amount", "volume", "note", "supplier"], ...] = ("amount",)

    @property
    def by_class(self) -> bool:
        return BY_CLASS in self.subaccount


@dataclass(frozen=True)
class ForecastItem:
    """A kind of forecast line. `gas` is a volume at a cost; `cost` is an amount, or a volume at a unit cost.

    One that is `one_time` corrects a balance, so it is true of a single filing.
    """

    label: str
    holds: Literal["volume", "cost", "gas"] = "cost"
    customer_class: Literal["no", "optional", "required"] = "no"
    credit: bool = False
    one_time: bool = False


@dataclass(frozen=True)
class MonthFacts:
    """What one mechanism's month is closed from. What is `remembered` is from earlier months, of the kinds it names."""

    month: str
    is_first: bool
    entries: Sequence[CostEntry]
    revenue: Sequence[Revenue]
    allocators: Sequence[Allocator] = ()
    storage: StorageMonth | None = None
    remembered: Sequence[Posting] = ()
    remembered_entries: Sequence[CostEntry] = ()


@dataclass(frozen=True)
class FilingCase:
    """What a determination is computed from: the request, the effective date and the books."""

    request: DraftFiling
    effective: date
    basis: FilingBasis

    @property
    def interim_after(self) -> date | None:
        """The balance date, if days are billed between it and the effective date."""
        through = self.basis.through
        return last_day(through) if through and first_day(shift(through, 1)) < self.effective else None


@dataclass
class Determination:
    """A computed filing: its workpaper and its factors."""

    paper: Workpaper
    factors: list[Factor] = field(default_factory=list)
    annual_cost: Money | None = None
    to_collect: dict[str, Money] = field(default_factory=dict)


class Mechanism(ABC, Generic[R]):
    """A tariff's way to defer costs and recover them: what it posts each month, and how it sets its factors."""

    id: ClassVar[MechanismId]
    kinds: ClassVar[Mapping[str, CostKind]]
    items: ClassVar[Mapping[str, ForecastItem]]
    recovery_clause: ClassVar[str]
    remembers: ClassVar[tuple[str, ...]] = ()
    report_months: ClassVar[int] = 12
    invoiced_monthly: ClassVar[bool] = True

    def __init__(self, rules: R) -> None:
        self.rules = rules
        self.classes = list(rules.classes)

    @property
    @abstractmethod
    def recoveries(self) -> Mapping[str, str]:
        """The sub-account that each bill component pays down."""

    @abstractmethod
    def determine(self, case: FilingCase) -> Determination: ...

    @property
    def allocator(self) -> str:
        """The name of the allocator that shares out an entry that is kept by class and names none."""
        return ""

    def fixed_month(self, request: DraftFiling, effective: date) -> str | None:
        """The month-end that the tariff prescribes for a determination, if it prescribes one."""
        return None

    def report_month(self, last_closed: str) -> str:
        """The latest month on which a report can end."""
        return last_closed

    def check_timing(self, request: DraftFiling, effective: date, standing: Sequence[FilingSummary]) -> None:
        """Refuse a date that the tariff rules out, notice apart."""
        return

    @property
    def amortizing(self) -> Sequence[str]:
        """The components that do nothing but pay down a balance, until the next filing's replace them."""
        return ()

    @property
    def subaccounts(self) -> list[str]:
        return list(dict.fromkeys(name.format(each) for name in self.recoveries.values() for each in self.classes))

    def class_named(self, name: str) -> str:
        """The class that has this name, or that has a schedule of this name."""
        for each, schedules in self.rules.classes.items():
            if normalized(name) in map(normalized, (each, *schedules)):
                return each
        raise Refusal(f"{self.id} has no class {name!r}; its classes are {', '.join(self.classes)}")

    def subaccount_for(self, revenue: Revenue) -> str:
        """The sub-account that revenue pays down. A schedule that is in no class is put with the first class."""
        paying = (name for name, schedules in self.rules.classes.items() if revenue.schedule in schedules)
        return self.recoveries[revenue.component].format(next(paying, self.classes[0]))

    def checked_entry(self, entry: CostEntry) -> CostEntry:
        """The entry as it is stored, or a refusal that says what it lacks."""
        kind = self.kinds[entry.kind]
        if lacking := [name for name in kind.needs if getattr(entry, name) in (None, "")]:
            raise Refusal(f"an entry of kind {entry.kind} needs its {' and '.join(lacking)}")
        if "amount" not in kind.needs and (entry.amount or not entry.volume):
            raise Refusal(f"an entry of kind {entry.kind} takes a nonzero volume, and no amount: the books value it")
        if "amount" not in kind.needs and (entry.volume or 0) < 0 and not entry.is_prior_period:
            raise Refusal(f"a negative {entry.kind} corrects an earlier month's, so it needs that service_month")
        if (entry.volume or 0) < 0 and not entry.service_month:
            raise Refusal("a negative volume corrects an earlier entry, so it needs that entry's service_month")
        if kind.credit and (entry.amount or 0) < 0 and not entry.service_month:
            raise Refusal(
                f"{entry.kind} is a credit: enter it as a positive amount, or give the service_month it corrects"
            )
        if self.rules.interest and entry.paid_on and month_of(entry.paid_on) != entry.month:
            raise Refusal(
                f"interest runs from paid_on, so it must be in the month of booking, {entry.month}; "
                "leave it out, or book the entry in the month it was paid"
            )
        if (entry.customer_class or entry.allocator) and not kind.by_class:
            raise Refusal(f"{entry.kind} is not kept by class, so it takes no customer_class or allocator")
        if entry.customer_class and entry.allocator:
            raise Refusal("give a customer_class or an allocator, not both")
        if entry.security and entry.kind != "supplier_default":
            raise Refusal("only a supplier_default has a security")
        named = self.class_named(entry.customer_class) if entry.customer_class else ""
        return entry.model_copy(update={"mechanism": self.id, "customer_class": named})

    def checked_forecast(self, line: ForecastLine) -> ForecastLine:
        if (item := self.items.get(line.item)) is None:
            raise Refusal(f"{self.id} has no forecast item {line.item!r}; its items are {', '.join(self.items)}")
        if item.customer_class == "required" and not line.customer_class:
            raise Refusal(f"{line.item} needs a customer_class: one of {', '.join(self.classes)}")
        if item.customer_class == "no" and line.customer_class:
            raise Refusal(f"{line.item} is not forecast by class")
        if line.amount is not None and line.unit_cost is not None:
            raise Refusal("give an amount or a unit_cost, not both")
        if item.holds == "volume" and (line.amount is not None or line.unit_cost is not None):
            raise Refusal(f"{line.item} takes a volume alone")
        if line.volume is None and (item.holds != "cost" or line.unit_cost is not None):
            raise Refusal(f"{line.item} needs a volume")
        if item.holds == "cost" and line.amount is None and line.unit_cost is None:
            raise Refusal(f"{line.item} needs an amount, or a volume and a unit_cost")
        if item.credit and (line.amount or 0) < 0:
            raise Refusal(f"{line.item} is a credit: enter it as a positive amount")
        named = self.class_named(line.customer_class) if line.customer_class else ""
        return line.model_copy(update={"mechanism": self.id, "customer_class": named})

    def postings(self, facts: MonthFacts) -> list[Posting]:
        """The month's debits and credits, interest apart."""
        return [*self.entry_postings(facts), *self.bill_postings(facts)]

    def entry_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        for entry in facts.entries:
            amount = entry.amount or ZERO
            yield from self.post_entry(facts, entry, -amount if self.kinds[entry.kind].credit else amount)

    def post_entry(self, facts: MonthFacts, entry: CostEntry, amount: Money, allocator: str = "") -> Iterator[Posting]:
        kind = self.kinds[entry.kind]
        if not kind.by_class or entry.customer_class:
            yield self.posting(facts, entry, kind.subaccount.format(entry.customer_class), amount, entry.volume)
            return
        allocator = entry.allocator or allocator or self.allocator
        try:
            weights = weights_in(facts.allocators, allocator, entry.service_month or entry.month, self.classes)
        except Conflict as conflict:
            raise Conflict(f"{entry.title} cannot be shared among classes: {conflict}", code=conflict.code) from None
        for name, part in allocate(amount, weights).items():
            yield self.posting(facts, entry, kind.subaccount.format(name), part)

    def posting(
        self, facts: MonthFacts, entry: CostEntry, subaccount: str, amount: Money, volume: Decimal | None = None
    ) -> Posting:
        kind = self.kinds[entry.kind]
        column: DeferralColumn = "adjustments" if entry.is_prior_period and not kind.booked_when_paid else "costs"
        if kind.opening:
            column = "opening" if facts.is_first else "adjustments"
        return Posting(
            mechanism=self.id,
            month=facts.month,
            subaccount=subaccount,
            column=column,
            amount=ZERO + amount,
            source="invoice",
            label=kind.label + (f", for {entry.service_month}" if entry.is_prior_period else ""),
            clause=kind.clause,
            volume=volume,
            kind=entry.kind,
            invoice=entry.invoice,
            supplier=entry.supplier,
            paid_on=entry.paid_on,
        )

    def bill_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        for revenue in facts.revenue:
            if revenue.component in self.recoveries:
                yield self.credit_bills(revenue, self.subaccount_for(revenue), "recovered", self.recovery_clause)

    def credit_bills(self, revenue: Revenue, subaccount: str, column: DeferralColumn, clause: str) -> Posting:
        comparable = revenue.unit.is_energy == self.rules.unit.is_energy
        return Posting(
            mechanism=self.id,
            month=revenue.month,
            subaccount=subaccount,
            column="adjustments" if revenue.prior_period else column,
            amount=ZERO - revenue.amount,
            source="bills",
            label=f"Billed{' for prior periods' * revenue.prior_period} under schedule {revenue.schedule}",
            clause=clause,
            volume=convert(revenue.volume, revenue.unit, self.rules.unit) if comparable else None,
            schedule=revenue.schedule,
            component=revenue.component,
        )


AnyMechanism: TypeAlias = Mechanism[Any]
