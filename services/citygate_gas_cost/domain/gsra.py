"""The Gas Supply Realignment Adjustment (Washington Gas, General Service Provision 26)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from citygate_gas_cost.domain.allocation import allocate
from citygate_gas_cost.domain.factor_computation import Computation
from citygate_gas_cost.domain.mechanism import (
    BY_CLASS,
    CostKind,
    Determination,
    FilingCase,
    ForecastItem,
    Mechanism,
    MonthFacts,
)
from citygate_gas_cost.domain.months import first_day, latest_ended, shift, span
from citygate_gas_cost.domain.workpaper import Figure, figure, lesser, rounded, total
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars, plain, round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.records.deferrals import Posting, net
from citygate_schemas.records.filings import DraftFiling, FilingSummary, FromDeferrals, FromPostings
from citygate_schemas.records.gas_cost_inputs import CostEntry, normalized
from citygate_schemas.rules.gas_cost import GsraRules, ResidentialCap

DEFAULT, RECOVERY = "supplier_default", "supplier_recovery"
_VOLUMES = ("sales", "delivery", "delivery_on_company_capacity")
_COSTS = {
    "capacity": CostKind("Pipeline capacity no longer retained", "GSP 26, III.A.1(a)", BY_CLASS),
    "capacity_release": CostKind("Revenue from released capacity", "GSP 26, III.A.1(a)", BY_CLASS, credit=True),
    "pipeline_demand": CostKind("Other interstate pipeline demand charges", "GSP 26, III.A.1(a)", BY_CLASS),
    DEFAULT: CostKind(
        "Supplier default, beyond its security", "GSP 26, III.A.1(c)", BY_CLASS, needs=("amount", "supplier")
    ),
    RECOVERY: CostKind(
        "Recovered from a supplier", "GSP 26, III.A.1(c)", BY_CLASS, credit=True, needs=("amount", "supplier")
    ),
}


def _by_class(postings: Sequence[Posting], entry: CostEntry) -> dict[str, Money]:
    """The net of postings by class; if the entry names a class, only that one's."""
    found: dict[str, Money] = defaultdict(Decimal)
    for posting in postings:
        if entry.customer_class in ("", posting.subaccount):
            found[posting.subaccount] += posting.amount
    return found


class Gsra(Mechanism[GsraRules]):
    id = "gsra"
    recovery_clause = "GSP 26, II.C"
    remembers = (DEFAULT, RECOVERY)
    kinds = _COSTS | {
        "refund": CostKind("Pipeline refund", "GSP 26, III.B", BY_CLASS, credit=True),
        "opening_balance": CostKind("Balance brought forward", "GSP 26, III.B", BY_CLASS, opening=True),
    }
    items = {name: ForecastItem(kind.label, "cost", "required", kind.credit) for name, kind in _COSTS.items()} | {
        "sales": ForecastItem("Sales", "volume", "required"),
        "delivery": ForecastItem("Deliveries not on the company's capacity", "volume", "required"),
        "delivery_on_company_capacity": ForecastItem("Deliveries on the company's capacity", "volume", "required"),
    }

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {self.rules.current_component: BY_CLASS, self.rules.reconciliation_component: BY_CLASS}

    @property
    def allocator(self) -> str:
        return self.rules.allocator

    def entry_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        """Post entries. A supplier's default is shared by the allocator that bears its name (III.A.1(c))."""
        yield from super().entry_postings(
            replace(facts, entries=[e for e in facts.entries if e.kind not in self.remembers])
        )
        charged: list[Posting] = []
        for entry in (entry for entry in facts.entries if entry.kind == DEFAULT):
            amount = entry.amount or ZERO
            beyond_security = max(abs(amount) - (entry.security or ZERO), ZERO).copy_sign(amount)
            charged += self.post_entry(facts, entry, beyond_security, entry.supplier)
        received = [entry for entry in facts.remembered_entries if entry.kind == RECOVERY]
        for entry in sorted((e for e in facts.entries if e.kind == RECOVERY), key=lambda e: (e.amount or 0) < 0):
            earlier = [p for p in (*facts.remembered, *charged) if normalized(p.supplier) == normalized(entry.supplier)]
            if (entry.amount or 0) < 0:
                charged += self._take_back(facts, entry, earlier, received)
            else:
                charged += self._credit_back(facts, entry, earlier)
            received.append(entry)
        yield from charged

    def _take_back(
        self, facts: MonthFacts, entry: CostEntry, earlier: Sequence[Posting], received: Sequence[CostEntry]
    ) -> Iterator[Posting]:
        """Post a recovery's reversal. It comes first out of any part that was never credited to customers."""
        credits = [posting for posting in earlier if posting.kind == RECOVERY]
        paid = sum(
            (each.amount or ZERO for each in received if normalized(each.supplier) == normalized(entry.supplier)), ZERO
        )
        credited = {name: -part for name, part in _by_class(credits, entry).items() if part < 0}
        debit = min(max(-(entry.amount or ZERO) - (paid + net(credits)), ZERO), sum(credited.values(), ZERO))
        parts = allocate(debit, credited) if credited else {entry.customer_class or self.classes[0]: ZERO}
        for name, part in parts.items():
            yield self.posting(facts, entry, name, part)

    def _credit_back(self, facts: MonthFacts, entry: CostEntry, earlier: Sequence[Posting]) -> Iterator[Posting]:
        """Credit a recovery to the classes that bore the default, up to what they bore (III.A.1(c))."""
        amount = entry.amount or ZERO
        borne = {name: part for name, part in _by_class(earlier, entry).items() if part > 0}
        credit = min(amount, sum(borne.values(), ZERO))
        parts = allocate(credit, borne) if borne else {entry.customer_class or self.classes[0]: ZERO}
        for name, part in parts.items():
            posting = self.posting(facts, entry, name, -part)
            beyond = f"; {dollars(amount - credit)} was never charged to customers, and is not credited"
            yield posting if credit == amount else posting.model_copy(update={"label": posting.label + beyond})

    def bill_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        """Post bills, and debit the revenue tax in them: that part of what the factors collect pays no GSRA cost."""
        percent = self.rules.revenue_tax_percent
        for billed in super().bill_postings(facts):
            yield billed
            if tax := round_half_up(-billed.amount * percent / 100):
                yield billed.model_copy(
                    update={
                        "source": "tax",
                        "column": "costs" if billed.column == "recovered" else billed.column,
                        "amount": tax,
                        "volume": None,
                        "label": f"Revenue tax at {plain(percent)}% on bills under schedule {billed.schedule}",
                        "clause": "GSP 26, III.A.1(b)",
                    }
                )

    def fixed_month(self, request: DraftFiling, effective: date) -> str | None:
        if request.through:
            raise Conflict(
                "the tariff sets the year that is reconciled (III.B), so `through` cannot be chosen",
                code="date_set_by_tariff",
            )
        return latest_ended(self.rules.year_end_month, effective) if request.kind == "annual" else None

    def report_month(self, last_closed: str) -> str:
        return latest_ended(self.rules.year_end_month, first_day(shift(last_closed, 1)))

    def check_timing(self, request: DraftFiling, effective: date, standing: Sequence[FilingSummary]) -> None:
        if request.kind == "annual" and effective.month != self.rules.annual_month:
            first = f"{date(2000, self.rules.annual_month, 1):%B}"
            raise Conflict(
                f"the reconciliation factor begins in {first} (III.B); at other times, draft a revision",
                code="date_set_by_tariff",
            )

    def determine(self, case: FilingCase) -> Determination:
        """Each class's current factor; and in the annual filing, its reconciliation factor. Both end with November."""
        work = Computation(self, case)
        paper, rules = work.paper, self.rules
        until = add_months(first_day(self._billing_year_start(case.effective)), 12)
        tax = paper.line(
            "Revenue tax rate", rate=figure(rules.revenue_tax_percent / 100), source="GSP 26, III.A.1(b)"
        ).rate
        work.need_volume(figure(sum(line.volume or 0 for line in work.forecast(*_VOLUMES))))

        def grossed_up(label: str, amount: Figure, therms: Figure, clause: str) -> Figure:
            before_tax = work.per_unit(f"{label}, before tax", amount, therms, clause)
            return paper.line(label, rate=rounded(before_tax / (figure(1) - tax), rules.places), source=clause).rate

        for name, schedules in rules.classes.items():
            paper.heading(f"Current factor, {name}", "GSP 26, III.A")
            cost = paper.line("GSRA costs", amount=total(work.costs(*_COSTS, of=name))).amount
            sales, delivery, on_company = (work.volume(item, name) for item in _VOLUMES)
            therms = paper.line("Sales and deliveries", volume=sales + delivery + on_company).volume
            current = grossed_up(f"Current factor, {name}", cost, therms, "GSP 26, III.A.1(b)")
            if rules.cap and rules.cap.customer_class == name:
                self._cap(work, rules.cap, current, sales, delivery, until)
            else:
                work.file(rules.current_component, current, schedules, until)
            if case.request.kind == "annual":
                paper.heading(f"Reconciliation factor, {name}", "GSP 26, III.B")
                owed = self._to_reconcile(work, name)
                work.result.to_collect[name] = owed.value
                rate = grossed_up(f"Reconciliation factor, {name}", owed, therms, "GSP 26, III.B")
                work.file(rules.reconciliation_component, rate, schedules, until)
        return work.result

    def _billing_year_start(self, day: date) -> str:
        return latest_ended(self.rules.annual_month, add_months(day, 1))

    def _cap(
        self,
        work: Computation,
        cap: ResidentialCap,
        current: Figure,
        sales: Figure,
        delivery: Figure,
        until: date,
    ) -> None:
        """Cap the factor for sales. The excess falls on deliveries not on the company's capacity (III.C)."""
        paper, code, clause = work.paper, self.rules.current_component, "GSP 26, III.C"
        limit = paper.line("Cap for sales customers", rate=figure(cap.rate), source=clause).rate
        capped = paper.line("Current factor for sales", rate=lesser(current, limit), source=clause).rate
        excess = paper.line("Above the cap", amount=rounded((current - capped) * sales), source=clause).amount
        loaded = current
        if delivery.value:
            loaded = rounded(current + excess / delivery, self.rules.places)
        elif excess.value:
            paper.notes.append(
                f"No delivery volume can bear the {dollars(excess.value)} above the cap; it stays deferred."
            )
        loaded = paper.line(
            "Current factor for deliveries not on the company's capacity", rate=loaded, source=clause
        ).rate
        work.file(code, capped, cap.sales_schedules, until)
        work.file(code, loaded, cap.delivery_schedules, until)
        work.file(code, current, cap.delivery_schedules, until, cap.company_capacity_terms)

    def _to_reconcile(self, work: Computation, name: str) -> Figure:
        """Actual costs less collections for the year ended August (III.B), and what earlier years left.

        The reconciliation factor in force runs on to November, so what it has still to collect is left to it.
        """
        paper, basis, rules = work.paper, work.basis, self.rules

        def collected(component: str) -> FromPostings:
            return FromPostings(where={"subaccount": [name], "source": ["bills", "tax"], "code": [component]})

        costs = FromPostings(where={"subaccount": [name], "source": ["invoice"]})
        reconciling = collected(rules.reconciliation_component)
        parts = [
            work.booked(f"Actual costs in the year ended {basis.through}", costs),
            work.booked("Less collected by the current factor, net of tax", collected(rules.current_component)),
            work.booked("Balance when the year began", FromDeferrals(subaccount=name, column="opening")),
            work.booked("Less collected by reconciliation factors, net of tax", reconciling),
        ]
        if any(row.interest for row in basis.deferrals):
            parts.append(work.booked("Interest", FromDeferrals(subaccount=name, column="interest")))
        if name in basis.being_collected:
            began = self._billing_year_start(first_day(basis.through or month_of(work.case.effective)))
            label = "The reconciliation factor in force was to collect"
            due = paper.line(label, amount=figure(basis.being_collected[name]), source="Last annual filing").amount
            months = span(began, basis.through or began)
            so_far = FromPostings(where=reconciling.where | {"month": months}, negated=True)
            left = due - work.booked(f"It has collected since {began}, net of tax", so_far)
            parts.append(paper.line("Less still to be collected by it", amount=-left).amount)
        return paper.line("Under-collected, or if negative over-collected", amount=total(parts)).amount
