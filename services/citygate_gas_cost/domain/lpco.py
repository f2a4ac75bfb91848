"""The Late Payment Charge and Other Waived Fees surcharge (RG&E, P.S.C. No. 16, General Information 21)."""

from collections.abc import Mapping, Sequence

from citygate_gas_cost.domain.factor_computation import Computation
from citygate_gas_cost.domain.mechanism import BY_CLASS, CostKind, Determination, FilingCase, ForecastItem, Mechanism
from citygate_gas_cost.domain.workpaper import Figure, figure, rounded, total
from citygate_schemas.errors import Conflict
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.rules.gas_cost import LpcoRules


class Lpco(Mechanism[LpcoRules]):
    id = "lpco"
    recovery_clause = "GI 21.4"
    invoiced_monthly = False
    kinds = {
        "waived_fees": CostKind("Late payment charges and other fees waived", "GI 21.2", BY_CLASS),
        "opening_balance": CostKind("Balance brought forward", "GI 21.3", BY_CLASS, opening=True),
    }
    items = {
        "sales": ForecastItem("Sales", "volume", "required"),
        "waived_fees": ForecastItem("Waived fees not yet booked", one_time=True),
        "balance_adjustment": ForecastItem("Expected change in the balance", "cost", "required", one_time=True),
    }

    @property
    def amortizing(self) -> Sequence[str]:
        return (self.rules.component,)

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {self.rules.component: BY_CLASS}

    @property
    def allocator(self) -> str:
        return self.rules.allocator

    def determine(self, case: FilingCase) -> Determination:
        """Each class's balance (21.3) and share of new fees, with carrying charges, over its own sales (21.2)."""
        work = Computation(self, case)
        paper, months = work.paper, case.request.months
        work.need_volume(figure(sum(line.volume or 0 for line in work.forecast("sales"))))
        paper.heading("Amount to recover", "GI 21.2")
        shares = work.shares(
            paper.line("Total not yet booked", amount=total(work.costs("waived_fees"))).amount, "GI 21.2"
        )
        yearly = self._cost_of_capital(work)
        period = paper.line("Months of collection", volume=figure(months)).volume
        for name, schedules in self.rules.classes.items():
            paper.heading(f"Surcharge, {name}", "GI 21.2, 21.3")
            parts = [work.balance(name), shares.get(name, figure(0))]
            parts += work.expected_change(name, "balance_adjustment", of=name)
            owed = paper.line("To recover, or if negative to refund", amount=total(parts)).amount
            # The balance runs down to nothing, so on average half of it is outstanding.
            expected = rounded(owed / figure(2) * yearly * period / figure(12))
            carrying = paper.line("Carrying charges during collection", amount=expected, source="GI 21.2").amount
            rate = work.per_unit(f"LPCO surcharge, {name}", owed + carrying, work.volume("sales", name), "GI 21.2")
            work.file(self.rules.component, rate, schedules, add_months(case.effective, months))
        return work.result

    def _cost_of_capital(self, work: Computation) -> Figure:
        percent, interest = work.basis.interest_percent, self.rules.interest
        if interest and percent is None:
            raise Conflict(
                f"there is no {interest.series} interest rate for {month_of(work.case.effective)}; enter it",
                code="interest_rate_missing",
            )
        return work.paper.line("Weighted pre-tax cost of capital", rate=figure(percent / 100 if percent else 0)).rate
