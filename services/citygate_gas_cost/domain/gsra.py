"""The Gas Supply Realignment Adjustment (Washington Gas, General Service Provision 26)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from citygate_gas_cost.domain.allocation import allocate
from citygate_gas_cost.domain.computing import LEDGER, Computation
from citygate_gas_cost.domain.filings import DraftFiling, FilingSummary
from citygate_gas_cost.domain.inputs import Entry, folded
from citygate_gas_cost.domain.ledger import Posting, net
from citygate_gas_cost.domain.mechanism import BY_CLASS, Case, Determination, Item, Kind, Mechanism, MonthFacts
from citygate_gas_cost.domain.months import first_day, latest_ended, shift
from citygate_gas_cost.domain.paper import Figure, figure, lesser, rounded, total
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars, plain, round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.rules.gas_cost import GsraRules, ResidentialCap

DEFAULT, RECOVERY = "supplier_default", "supplier_recovery"
_VOLUMES = ("sales", "delivery", "delivery_on_company_capacity")
_COSTS = {
    "capacity": Kind("Pipeline capacity no longer retained", "GSP 26, III.A.1(a)", BY_CLASS),
    "capacity_release": Kind("Revenue from released capacity", "GSP 26, III.A.1(a)", BY_CLASS, credit=True),
    "pipeline_demand": Kind("Other interstate pipeline demand charges", "GSP 26, III.A.1(a)", BY_CLASS),
    DEFAULT: Kind(
        "Supplier default, beyond its security", "GSP 26, III.A.1(c)", BY_CLASS, needs=("amount", "supplier")
    ),
    RECOVERY: Kind(
        "Recovered from a supplier", "GSP 26, III.A.1(c)", BY_CLASS, credit=True, needs=("amount", "supplier")
    ),
}


class Gsra(Mechanism[GsraRules]):
    id = "gsra"
    recovery_clause = "GSP 26, II.C"
    remembers = (DEFAULT, RECOVERY)
    kinds = _COSTS | {
        "refund": Kind("Pipeline refund", "GSP 26, III.B", BY_CLASS, credit=True),
        "opening_balance": Kind("Balance brought forward", "GSP 26, III.B", BY_CLASS, opening=True),
    }
    items = {name: Item(kind.label, "cost", "required", kind.credit) for name, kind in _COSTS.items()} | {
        "sales": Item("Sales", "volume", "required"),
        "delivery": Item("Deliveries not on the company's capacity", "volume", "required"),
        "delivery_on_company_capacity": Item("Deliveries on the company's capacity", "volume", "required"),
    }

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {self.rules.current_component: BY_CLASS, self.rules.reconciliation_component: BY_CLASS}

    @property
    def allocator(self) -> str:
        return self.rules.allocator

    def entry_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        """A default is shared as the supplier's customers were: by the allocator that bears its name (III.A.1(c))."""
        yield from super().entry_postings(
            replace(facts, entries=[e for e in facts.entries if e.kind not in self.remembers])
        )
        charged: list[Posting] = []
        for entry in (entry for entry in facts.entries if entry.kind == DEFAULT):
            amount = entry.amount or ZERO
            charged += self.post_entry(
                facts, entry, amount - min(entry.security or ZERO, max(amount, ZERO)), entry.supplier
            )
        for entry in (entry for entry in facts.entries if entry.kind == RECOVERY):
            charged += list(self._credit_back(facts, entry, [*facts.remembered, *charged]))
        yield from charged

    def _credit_back(self, facts: MonthFacts, entry: Entry, earlier: Sequence[Posting]) -> Iterator[Posting]:
        """A recovery returns to the classes that bore the default, and only up to what they bore (III.A.1(c))."""
        amount = entry.amount or ZERO
        if amount < 0:
            yield from self.post_entry(facts, entry, -amount, entry.supplier)
            return
        borne: dict[str, Money] = defaultdict(Decimal)
        for posting in earlier:
            if folded(posting.supplier) == folded(entry.supplier) and entry.customer_class in ("", posting.subaccount):
                borne[posting.subaccount] += posting.amount
        borne = {name: part for name, part in borne.items() if part > 0}
        credit = min(amount, sum(borne.values(), ZERO))
        parts = allocate(credit, borne) if borne else {entry.customer_class or self.classes[0]: ZERO}
        for name, part in parts.items():
            posting = self.posting(facts, entry, name, -part)
            beyond = f"; {dollars(amount - credit)} was never charged to customers, and is not credited"
            yield posting if credit == amount else posting.model_copy(update={"label": posting.label + beyond})

    def bill_postings(self, facts: MonthFacts) -> Iterator[Posting]:
        """The factors are grossed up for revenue tax, so that part of what they collect pays no GSRA cost."""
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
                        "label": f"Revenue tax at {plain(percent)}% on what was billed under {billed.schedule}",
                        "clause": "GSP 26, III.A.1(b)",
                    }
                )

    def fixed_month(self, request: DraftFiling, effective: date) -> str | None:
        if request.through:
            raise Conflict("the tariff sets the year that is reconciled (III.B), so `through` cannot be chosen")
        return latest_ended(self.rules.year_end_month, effective) if request.kind == "annual" else None

    def report_month(self, last_closed: str) -> str:
        return latest_ended(self.rules.year_end_month, first_day(shift(last_closed, 1)))

    def check_timing(self, request: DraftFiling, effective: date, standing: Sequence[FilingSummary]) -> None:
        if request.kind == "annual" and effective.month != self.rules.annual_month:
            first = f"{date(2000, self.rules.annual_month, 1):%B}"
            raise Conflict(f"the reconciliation factor begins in {first} (III.B); at other times, draft a revision")

    def determine(self, case: Case) -> Determination:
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
        self, work: Computation, cap: ResidentialCap, current: Figure, sales: Figure, delivery: Figure, until: date
    ) -> None:
        """The excess falls on delivery customers who use none of the company's capacity (III.C)."""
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
        paper, basis = work.paper, work.basis
        year = [row for row in basis.deferrals if row.subaccount == name]
        billed = [posting for posting in basis.collections if posting.subaccount == name]
        current = [posting for posting in billed if posting.component == self.rules.current_component]
        reconciling = [posting for posting in billed if posting.component == self.rules.reconciliation_component]
        costs = sum((row.closing - row.opening for row in year), ZERO) - net(billed)

        def booked(label: str, amount: Money) -> Figure:
            return paper.line(label, amount=figure(amount), source=LEDGER).amount

        parts = [
            booked(f"Actual costs in the year ended {basis.through}", costs),
            booked("Less collected by the current factor, net of tax", net(current)),
            booked("Balance when the year began", year[0].opening if year else ZERO),
            booked("Less collected by reconciliation factors, net of tax", net(reconciling)),
        ]
        if name in basis.being_collected:
            began = self._billing_year_start(first_day(basis.through or month_of(work.case.effective)))
            left = basis.being_collected[name] + net(posting for posting in reconciling if posting.month >= began)
            parts.append(booked("Less still to be collected by the reconciliation factor in force", ZERO - left))
        return paper.line("Under-collected, or if negative over-collected", amount=total(parts)).amount
