"""The Purchased Gas Adjustment (Washington State, Rule 19)."""

from collections.abc import Mapping, Sequence

from citygate_gas_cost.domain.factor_computation import Computation
from citygate_gas_cost.domain.mechanism import CostKind, Determination, FilingCase, ForecastItem, Mechanism
from citygate_gas_cost.domain.workpaper import Figure, figure, total
from citygate_schemas.errors import Conflict
from citygate_schemas.periods import add_months
from citygate_schemas.rules.gas_cost import PgaRules

COMMODITY, DEMAND = "191-commodity", "191-demand-{}"

_WACOG = {
    "commodity": CostKind("Gas commodity", "Rule 19, Revisions 2(a)", COMMODITY),
    "commodity_fixed": CostKind("Commodity-related fixed charges", "Rule 19, Revisions 2(a)", COMMODITY),
    "rng": CostKind("Renewable natural gas", "Rule 19, Revisions 2(a)", COMMODITY),
    "transport": CostKind("Pipeline transportation, by volume", "Rule 19, Revisions 2(b)", COMMODITY),
    "storage": CostKind("Storage injection and withdrawal charges", "Rule 19, Revisions 2(c)", COMMODITY),
    "off_system_sale": CostKind("Off-system sales", "Rule 19, Revisions 2(d)", COMMODITY, credit=True),
    "exchange": CostKind("Exchanges", "Rule 19, Revisions 2(d)", COMMODITY),
    "hedge_facility": CostKind("Hedge program credit facility", "Rule 19, Revisions 2(e)", COMMODITY),
    "rng_offset": CostKind("Voluntary RNG offset revenue", "Rule 19, Deferral 1", COMMODITY, credit=True),
    "pipeline_demand": CostKind("Pipeline demand and reservation charges", "Rule 19, Revisions 2(b)", DEMAND),
    "storage_demand": CostKind("Storage demand and reservation charges", "Rule 19, Revisions 2(c)", DEMAND),
    "capacity_release": CostKind("Capacity releases", "Rule 19, Revisions 2(d)", DEMAND, credit=True),
}
_COMMODITY_COSTS = [name for name, kind in _WACOG.items() if not kind.by_class]
_DEMAND_COSTS = [name for name, kind in _WACOG.items() if kind.by_class]


class Pga(Mechanism[PgaRules]):
    id = "pga"
    recovery_clause = "Rule 19, Deferral 3, 4 and 7"
    kinds = _WACOG | {
        "imbalance_penalty": CostKind("Imbalance penalty", "Rule 19, Deferral 2", COMMODITY, booked_when_paid=True),
        "refund": CostKind("Commodity refund", "Rule 19, Deferral 2", COMMODITY, credit=True, booked_when_paid=True),
        "demand_refund": CostKind("Demand refund", "Rule 19, Deferral 2", DEMAND, credit=True, booked_when_paid=True),
        "opening_balance": CostKind(
            "Commodity balance brought forward", "Rule 19, Deferral 1", COMMODITY, opening=True
        ),
        "opening_demand_balance": CostKind(
            "Demand balance brought forward", "Rule 19, Deferral 1", DEMAND, opening=True
        ),
    }
    items = {
        name: ForecastItem(kind.label, "cost", "optional" if kind.by_class else "no", kind.credit)
        for name, kind in _WACOG.items()
    } | {
        "sales": ForecastItem("Sales", "volume", "required"),
        "amortization_sales": ForecastItem("Sales in the amortization period", "volume", "required"),
        "balance_adjustment": ForecastItem("Expected change in the commodity balance", one_time=True),
        "demand_balance_adjustment": ForecastItem(
            "Expected change in the demand balance", "cost", "required", one_time=True
        ),
    }

    @property
    def amortizing(self) -> Sequence[str]:
        return (self.rules.commodity_amortization_component, self.rules.demand_amortization_component)

    @property
    def recoveries(self) -> Mapping[str, str]:
        return {
            self.rules.commodity_component: COMMODITY,
            self.rules.commodity_amortization_component: COMMODITY,
            self.rules.demand_component: DEMAND,
            self.rules.demand_amortization_component: DEMAND,
        }

    @property
    def allocator(self) -> str:
        return self.rules.demand_allocator

    def determine(self, case: FilingCase) -> Determination:
        """The WACOG from forecast costs; and in the annual filing, the amortization of each balance."""
        work = Computation(self, case)
        paper = work.paper

        paper.heading("Projected sales", "Rule 19, Revisions 3")
        sales = {name: work.volume("sales", name) for name in self.classes}
        all_sales = paper.line("Total sales", volume=total(sales.values())).volume
        work.need_volume(all_sales)

        paper.heading("Commodity cost", "Rule 19, Revisions 2")
        cost = paper.line("Total commodity cost", amount=total(work.costs(*_COMMODITY_COSTS))).amount
        work.need(cost, "commodity cost")
        commodity = work.per_unit("Commodity cost embedded in rates", cost, all_sales, "Rule 19, Deferral 3")
        work.file(self.rules.commodity_component, commodity, work.all_schedules)

        paper.heading("Demand cost", "Rule 19, Revisions 2")
        common = paper.line("Demand cost common to all schedules", amount=total(work.costs(*_DEMAND_COSTS, of="")))
        shares = work.shares(common.amount, "Rule 19, Deferral 4")
        for name in self.classes:
            own = total([shares.get(name, figure(0)), *work.costs(*_DEMAND_COSTS, of=name)])
            own = paper.line(f"Demand cost of {name}", amount=own).amount
            demand = work.per_unit(f"Demand cost embedded in rates, {name}", own, sales[name], "Rule 19, Deferral 4")
            paper.line(f"WACOG, {name}", rate=commodity + demand, source="Rule 19, Revisions 1")
            work.file(self.rules.demand_component, demand, self.rules.classes[name])

        if case.request.kind == "annual":
            self._amortize(work, sales)
        return work.result

    def _amortize(self, work: Computation, sales: Mapping[str, Figure]) -> None:
        """File a temporary surcharge for each debit balance, and a refund for each credit (Deferral 5 and 7)."""
        paper, request, clause = work.paper, work.case.request, "Rule 19, Deferral 7"
        months = request.amortization_months or request.months
        until = add_months(work.case.effective, months)
        paper.heading(f"Amortization over {months} months", clause)
        if work.forecast("amortization_sales"):
            sales = {name: work.volume("amortization_sales", name) for name in self.classes}
        elif months != request.months:
            if months % 12 or request.months != 12:
                raise Conflict(
                    f"sales are seasonal, so amortizing over {months} months needs a forecast of amortization_sales",
                    code="forecast_incomplete",
                )
            years = figure(months // 12)
            sales = {
                name: paper.line(f"Sales in {months} months, {name}", volume=sales[name] * years).volume
                for name in sales
            }
        all_sales = paper.line("Total sales in the period", volume=total(sales.values())).volume

        owed = total([work.balance(COMMODITY), *work.expected_change(COMMODITY, "balance_adjustment")])
        rate = work.per_unit("Commodity surcharge or refund", owed, all_sales, clause)
        work.file(self.rules.commodity_amortization_component, rate, work.all_schedules, until)
        for name in self.classes:
            account = DEMAND.format(name)
            owed = total([work.balance(account), *work.expected_change(account, "demand_balance_adjustment", of=name)])
            rate = work.per_unit(f"Demand surcharge or refund, {name}", owed, sales[name], clause)
            work.file(self.rules.demand_amortization_component, rate, self.rules.classes[name], until)
