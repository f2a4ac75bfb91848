"""The Non-Firm Revenue Adjustment (RG&E, P.S.C. No. 16, General Information 20)."""

from collections.abc import Mapping, Sequence

from citygate_gas_cost.domain.factor_computation import Computation
from citygate_gas_cost.domain.mechanism import CostKind, Determination, FilingCase, ForecastItem, Mechanism, MonthFacts
from citygate_gas_cost.domain.workpaper import total
from citygate_schemas.errors import Conflict
from citygate_schemas.periods import add_months
from citygate_schemas.records.deferrals import Posting
from citygate_schemas.records.filings import FromDeferrals, FromPostings, Trace
from citygate_schemas.rules.gas_cost import NonFirmRules

ACCOUNT = "firm"
EMBEDDED = "embedded_revenue"


class NonFirm(Mechanism[NonFirmRules]):
    id = "non_firm"
    recovery_clause = "GI 20.4"
    kinds = {
        EMBEDDED: CostKind("Non-firm revenue embedded in delivery rates", "GI 20.3.a", ACCOUNT, scheduled=True),
        "opening_balance": CostKind("Balance brought forward", "GI 20.3.a", ACCOUNT, opening=True),
    }
    items = {
        "sales": ForecastItem("Firm sales and transportation", "volume", "required"),
        "balance_adjustment": ForecastItem("Expected change in the balance", one_time=True),
    }

    @property
    def amortizing(self) -> Sequence[str]:
        return (self.rules.component,)

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {self.rules.component: ACCOUNT}

    def postings(self, facts: MonthFacts) -> list[Posting]:
        """Debit the level in rates and credit interruptible delivery revenue, so a shortfall is owed (20.2)."""
        if not any(entry.kind == EMBEDDED and not entry.is_prior_period for entry in facts.entries):
            raise Conflict(
                f"{facts.month} has no {EMBEDDED} entry; enter the level in rates, even if it is zero",
                code="embedded_revenue_missing",
            )
        actual = [
            self.credit_bills(revenue, ACCOUNT, "costs", "GI 20.2")
            for revenue in facts.revenue
            if revenue.schedule in self.rules.interruptible_schedules
            and revenue.component in self.rules.revenue_components
        ]
        return [*super().postings(facts), *actual]

    def determine(self, case: FilingCase) -> Determination:
        """The cumulative difference, with its interest, over the volume of every firm class (20.3)."""
        work = Computation(self, case)
        paper, own = work.paper, self.rules.component
        paper.heading(f"Reconciliation through {case.basis.through or 'no closed month'}", "GI 20.3")
        revenue = sorted({posting.component for posting in case.basis.postings if posting.source == "bills"} - {own})
        booked: dict[str, Trace] = {
            "Balance brought forward": FromDeferrals(subaccount=ACCOUNT, column="opening"),
            "Non-firm revenue embedded in delivery rates": FromPostings(where={"source": ["invoice"]}),
            "Less actual billed non-firm revenue": FromPostings(where={"source": ["bills"], "code": revenue}),
            "Less collected from firm customers": FromPostings(where={"source": ["bills"], "code": [own]}),
            "Interest at the customer deposit rate": FromDeferrals(subaccount=ACCOUNT, column="interest"),
        }
        parts = [work.booked(label, trace) for label, trace in booked.items()]
        parts += work.expected_change(ACCOUNT, "balance_adjustment")
        owed = paper.line("To recover, or if negative to return", amount=total(parts))

        paper.heading("Adjustment", "GI 20.1")
        firm = paper.line("Total firm volume", volume=total([work.volume("sales", name) for name in self.classes]))
        work.need_volume(firm.volume)
        rate = work.per_unit(self.rules.name, owed.amount, firm.volume, "GI 20.3.a")
        work.file(self.rules.component, rate, work.all_schedules, add_months(case.effective, case.request.months))
        return work.result
