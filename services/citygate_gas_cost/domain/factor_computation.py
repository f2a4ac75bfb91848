"""The steps that determinations share: forecast lines, balances, allocation and factors."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from citygate_gas_cost.domain.allocation import weights_in
from citygate_gas_cost.domain.mechanism import AnyMechanism, Determination, FilingCase
from citygate_gas_cost.domain.months import last_day
from citygate_gas_cost.domain.workpaper import Cells, Figure, Workpaper, figure, rounded, total
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.money import ZERO, dollars, round_half_up
from citygate_schemas.periods import month_of
from citygate_schemas.records.filings import FromDeferrals, Trace
from citygate_schemas.records.gas_cost_inputs import ForecastLine

FORECAST, LEDGER = "Forecast", "Deferral ledger"
_MAX_FACTOR = 1000
_SOURCES = {"billed": "Volume as billed", "year_before": "Volume of a year before", "forecast": "Forecast, by days"}


class Computation:
    """One determination in progress. Its methods write workpaper lines and return their figures."""

    def __init__(self, mechanism: AnyMechanism, case: FilingCase) -> None:
        self.mechanism, self.rules = mechanism, mechanism.rules
        self.case, self.basis = case, case.basis
        self.paper = Workpaper()
        self.result = Determination(self.paper)

    def forecast(self, *items: str, of: str | None = None) -> list[ForecastLine]:
        """The lines of these items; with `of`, only those of that class, or with "" of none."""
        return [line for line in self.basis.forecast if line.item in items and of in (None, line.customer_class)]

    def cost_line(self, line: ForecastLine, number: str = "") -> Cells:
        item = self.mechanism.items[line.item]
        label = item.label + (f": {line.name}" if line.name else "")
        if line.volume is not None and line.unit_cost is not None:
            return self.paper.priced(
                label, line.volume, line.unit_cost, number=number, credit=item.credit, source=FORECAST
            )
        amount = figure(line.amount or ZERO)
        volume = None if line.volume is None else figure(line.volume)
        return self.paper.line(
            label, number=number, volume=volume, amount=-amount if item.credit else amount, source=FORECAST
        )

    def costs(self, *items: str, of: str | None = None) -> list[Figure]:
        return [self.cost_line(line).amount for line in self.forecast(*items, of=of)]

    def volume(self, item: str, of: str | None = None, number: str = "") -> Figure:
        label = self.mechanism.items[item].label + (f", {of}" if of else "")
        volume = sum((line.volume or 0 for line in self.forecast(item, of=of)), Decimal(0))
        return self.paper.line(label, number=number, volume=figure(volume), source=FORECAST).volume

    def need_volume(self, volume: Figure) -> None:
        self.need(volume, "sales, so no factor can be computed")

    def need(self, amount: Figure, what: str) -> None:
        """Refuse a forecast in which this total is zero."""
        if not amount.value:
            raise Conflict(f"the forecast for {self.basis.forecast_period} has zero {what}", code="forecast_incomplete")

    def balance(self, subaccount: str, number: str = "", title: str = "") -> Figure:
        through = self.basis.through
        label = f"Balance of {title or subaccount} " + (
            f"at {last_day(through)}" if through else "(no month is closed)"
        )
        return self.booked(label, FromDeferrals(subaccount=subaccount, column="closing"), number)

    def expected_change(self, subaccount: str, item: str, of: str | None = None) -> list[Figure]:
        """The balance's change until the effective date: the forecast's `item`, or else what the old factor bills."""
        effective = self.case.effective
        interim = [billing for billing in self.basis.gap if billing.subaccount == subaccount]
        if entered := self.costs(item, of=of):
            if interim:
                estimate = -sum((round_half_up(billing.volume * billing.rate) for billing in interim), ZERO)
                self.paper.notes.append(
                    f"The forecast's {item} of {dollars(total(entered).value)} for {subaccount} is used in place of "
                    f"the estimate of {dollars(estimate)} for what the factor in force bills before {effective}."
                )
            return entered
        if balance_date := self.case.interim_after:
            self._note_once(
                f"The balances are at {balance_date}. Whatever a surcharge or refund in force will bill from "
                f"then until {effective} is estimated and taken off. Other costs, revenue and interest of that time "
                "are left to the next filing. A balance adjustment in the forecast replaces the estimate."
            )
        if any(billing.source == "forecast" for billing in interim):
            self._note_once(
                "Check the estimate: where no bills of a year before are on the books, it spreads the forecast's "
                "sales evenly by days, whatever the season."
            )
        return [
            self.paper.priced(
                f"Less billed at the factor in force in {billing.month}, estimated",
                billing.volume,
                billing.rate,
                credit=True,
                source=_SOURCES[billing.source],
            ).amount
            for billing in interim
        ]

    def _note_once(self, note: str) -> None:
        if note not in self.paper.notes:
            self.paper.notes.append(note)

    def booked(self, label: str, trace: Trace, number: str = "") -> Figure:
        amount = figure(self.basis.amount(trace))
        return self.paper.line(label, number=number, amount=amount, source=LEDGER, trace=trace).amount

    def shares(self, amount: Figure, clause: str) -> dict[str, Figure]:
        """Lines that share an amount among the classes by the mechanism's allocator."""
        if not amount.value:
            return {}
        name, classes = self.mechanism.allocator, self.mechanism.classes
        weights = weights_in(self.basis.allocators, name, month_of(self.case.effective), classes)
        cells = {
            each: self.paper.line(
                f"Weight of {each} in the {name} allocator", rate=figure(weight), source="Allocator"
            ).rate
            for each, weight in weights.items()
        }
        whole = self.paper.line("Total weight", rate=total(cells.values())).rate
        return {
            each: self.paper.line(f"Allocated to {each}", amount=rounded(amount * weight / whole), source=clause).amount
            for each, weight in cells.items()
        }

    def per_unit(self, label: str, amount: Figure, volume: Figure, clause: str = "", number: str = "") -> Figure:
        """A line that spreads an amount over a volume. With no volume and nothing to collect, its rate is zero."""
        if not volume.value and amount.value:
            raise Conflict(
                f"{label}: there is {dollars(amount.value)} to spread, but the forecast volume is zero",
                code="forecast_incomplete",
            )
        rate = rounded(amount / volume if volume.value else figure(0), self.rules.places)
        return self.paper.line(label, number=number, rate=rate, source=clause).rate

    def file(
        self,
        code: str,
        rate: Figure,
        schedules: Sequence[str],
        until: date | None = None,
        terms: Mapping[str, str] | None = None,
    ) -> None:
        if abs(rate.value) >= _MAX_FACTOR:
            raise Conflict(
                f"{code} comes to {dollars(rate.value)} a unit; check that volumes are in {self.rules.unit.label}",
                code="factor_too_large",
            )
        self.result.factors.append(
            Factor(
                code=code,
                schedules=list(schedules),
                terms=dict(terms or {}),
                rate=rate.value,
                unit=self.rules.unit,
                effective=self.case.effective,
                until=until,
                source=f"{self.rules.name}, as filed",
            )
        )

    @property
    def all_schedules(self) -> list[str]:
        return [schedule for schedules in self.rules.classes.values() for schedule in schedules]
