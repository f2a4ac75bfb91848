"""Made-up invoices, forecasts and filing dates for each mechanism, scaled to the town. No supplier here is real."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, TypedDict, Unpack

from citygate_api import accounts, gas_cost
from citygate_api.gas_cost import Allocator, Contract, CostEntry, ForecastLine, GasCostInputs, InterestRate
from citygate_cli.demo.world import FIRST_DAY, Household, World
from citygate_schemas.money import round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.rules.gas_cost import NonFirmRules
from citygate_schemas.units import convert

FIRST_BILLS = date(2024, 8, 1)
PRODUCER, MARKETER, PIPELINE, STORAGE = "Sample Producing", "Example Marketing", "Mockup Pipeline", "Fictive Storage"


def times(quantity: Decimal, rate: str) -> Decimal:
    return round_half_up(quantity * Decimal(rate))


class PlannedFiling(NamedTuple):
    kind: gas_cost.FilingKind
    effective: date | None = None


FIRST_REVISION, REPORT = PlannedFiling("revision", FIRST_BILLS), PlannedFiling("report")


class _Details(TypedDict, total=False):
    invoice: str
    volume: Decimal
    contract: str
    service_month: str
    security: Decimal
    note: str


class _Estimate(TypedDict, total=False):
    customer_class: str
    volume: Decimal
    unit_cost: Decimal
    amount: Decimal


class Figures(ABC):
    """One mechanism's inputs. Forecasts repeat the year before the demo, and invoices follow what the town burns."""

    filings: ClassVar[dict[date, list[PlannedFiling]]]
    last_draft: ClassVar[PlannedFiling]

    def __init__(self, world: World, state: gas_cost.MechanismState) -> None:
        self.world, self.mechanism, self.name = world, state.mechanism, state.name
        self.unit, self.series = state.unit, state.interest_series
        self.class_of = {schedule: name for name, schedules in state.classes.items() for schedule in schedules}
        self.payers = [home for home in world.households if home.kind.schedule in self.class_of]

    def use(self, homes: Iterable[Household], month: date, months: int = 1) -> Decimal:
        """What the bills dated in `months` months, ending with this one, are for."""
        register, began = self.world.register, add_months(month, -months)
        used = (
            register(home, month.replace(day=home.cycle)) - register(home, began.replace(day=home.cycle))
            for home in homes
        )
        return convert(sum(used, Decimal(0)), self.world.unit, self.unit)

    def sold(self, month: date) -> Decimal:
        return self.use(self.payers, month) if month >= FIRST_BILLS else Decimal(0)

    @cached_property
    def yearly(self) -> dict[str, Decimal]:
        """By class."""
        volumes: dict[str, Decimal] = defaultdict(Decimal)
        for home in self.payers:
            volumes[self.class_of[home.kind.schedule]] += self.use([home], FIRST_DAY, 12)
        return volumes

    @property
    def year(self) -> Decimal:
        return sum(self.yearly.values(), Decimal(0))

    def invoice(
        self, month: date, kind: str, supplier: str, amount: Decimal | None, **more: Unpack[_Details]
    ) -> CostEntry:
        more.setdefault("invoice", f"{kind.upper()}-{month:%y%m}")
        return CostEntry(
            mechanism=self.mechanism, month=month_of(month), kind=kind, supplier=supplier, amount=amount, **more
        )

    def line(self, effective: date, item: str, **figures: Unpack[_Estimate]) -> ForecastLine:
        return ForecastLine(mechanism=self.mechanism, period=month_of(effective), item=item, **figures)

    def sales(self, effective: date) -> list[ForecastLine]:
        return [self.line(effective, "sales", customer_class=name, volume=sold) for name, sold in self.yearly.items()]

    def allocator(self, name: str) -> list[Allocator]:
        month, weights = month_of(FIRST_DAY), self.yearly.items()
        return [Allocator(allocator=name, month=month, customer_class=each, weight=sold) for each, sold in weights]

    def interest(self, percent: str) -> list[InterestRate]:
        return [InterestRate(series=self.series, first_month="2024-07", last_month="2026-12", percent=Decimal(percent))]

    @abstractmethod
    def standing_inputs(self) -> GasCostInputs: ...

    @abstractmethod
    def entries(self, month: date) -> Iterator[CostEntry]: ...

    @abstractmethod
    def forecast(self, effective: date) -> Iterator[ForecastLine]: ...


class GcaFigures(Figures):
    filings = {
        FIRST_BILLS: [FIRST_REVISION],
        **{add_months(date(2024, 10, 10), 3 * quarter): [REPORT] for quarter in range(4)},
        date(2025, 6, 2): [PlannedFiling("annual", date(2025, 7, 1))],
    }
    last_draft = PlannedFiling("revision", date(2025, 10, 1))

    def standing_inputs(self) -> GasCostInputs:
        contract = partial(Contract, start=date(2023, 4, 1), end=date(2033, 3, 31))
        contracts = [
            contract(contract=name, supplier=supplier, annual_volume=times(self.year, share), unit_cost=Decimal(cost))
            for name, supplier, share, cost in (("SP-1", PRODUCER, "0.7", "8.00"), ("EM-2", MARKETER, "0.17", "8.50"))
        ]
        return GasCostInputs(contracts=contracts)

    def entries(self, month: date) -> Iterator[CostEntry]:
        sold, stored = self.sold(month), times(self.year, "0.03")
        if month == FIRST_DAY:
            yield self.invoice(month, "opening_inventory", "", times(stored * 5, "8.10"), volume=stored * 5)
            yield self.invoice(month, "opening_balance", "", times(self.year, "-0.12"))
            return
        withdrawn = min(stored, times(sold, "0.3")) if month.month in (12, 1, 2, 3) else Decimal(0)
        base = times(sold - withdrawn, "0.8")
        extra = sold - withdrawn - base
        yield self.invoice(month, "purchase", PRODUCER, times(base, "8.00"), volume=base, contract="SP-1")
        yield self.invoice(month, "purchase", MARKETER, times(extra, "10.40" if withdrawn else "8.50"), volume=extra)
        yield self.invoice(month, "transport", PIPELINE, times(sold, "0.04"))
        yield self.invoice(month, "fss", STORAGE, times(self.year, "0.042"))
        if withdrawn:
            yield self.invoice(month, "withdrawal", STORAGE, None, volume=withdrawn)
        if month.month in (5, 6, 7, 8):
            yield self.invoice(month, "injection", PRODUCER, times(stored, "8.30"), volume=stored)
            yield self.invoice(month, "storage_fuel", STORAGE, times(stored, "0.10"))
        if month == date(2025, 1, 1):
            note = "Made-up: a plant was interrupted from 06:00 to 18:00 on January 9, when a compressor failed."
            yield self.invoice(month, "interruption", "Specimen Power", times(self.year, "0.01"), note=note)
        if month == date(2025, 2, 1):
            yield self.invoice(month, "refund", PIPELINE, times(self.year, "0.005"), service_month="2024-11")

    def forecast(self, effective: date) -> Iterator[ForecastLine]:
        yield self.line(effective, "withdrawal", volume=times(self.year, "0.12"))
        yield self.line(effective, "short_term_supply", volume=times(self.year, "0.01"), unit_cost=Decimal("12.00"))
        yield self.line(effective, "fss", amount=times(self.year, "0.504"))
        yield self.line(effective, "transport", amount=times(self.year, "0.04"))
        yield from self.sales(effective)


class PgaFigures(Figures):
    filings = {FIRST_DAY: [FIRST_REVISION], date(2024, 10, 1): [PlannedFiling("annual", date(2024, 11, 1))]}
    last_draft = PlannedFiling("annual", date(2025, 11, 1))

    def standing_inputs(self) -> GasCostInputs:
        return GasCostInputs(allocators=self.allocator("demand"))

    def entries(self, month: date) -> Iterator[CostEntry]:
        if month == FIRST_DAY:
            yield self.invoice(month, "opening_balance", "", times(self.year, "0.03"))
            return
        sold = self.sold(month)
        yield self.invoice(
            month, "commodity", PRODUCER, times(sold, "0.44" if month.month in (1, 2) else "0.38"), volume=sold
        )
        yield self.invoice(month, "rng", MARKETER, times(sold, "0.02"))
        yield self.invoice(month, "rng_offset", "", times(sold, "0.004"))
        yield self.invoice(month, "pipeline_demand", PIPELINE, times(self.year, "0.01"))
        if month.month in (6, 7, 8):
            yield self.invoice(month, "capacity_release", MARKETER, times(self.year, "0.002"))

    def forecast(self, effective: date) -> Iterator[ForecastLine]:
        yield self.line(effective, "commodity", volume=self.year, unit_cost=Decimal("0.39"))
        yield self.line(effective, "rng", amount=times(self.year, "0.02"))
        yield self.line(effective, "rng_offset", amount=times(self.year, "0.004"))
        yield self.line(effective, "pipeline_demand", amount=times(self.year, "0.12"))
        yield self.line(effective, "capacity_release", amount=times(self.year, "0.006"))
        yield from self.sales(effective)


class GsraFigures(Figures):
    filings = {
        FIRST_DAY: [FIRST_REVISION],
        date(2024, 11, 15): [PlannedFiling("annual", date(2024, 12, 1)), REPORT],
    }
    last_draft = PlannedFiling("annual", date(2025, 12, 1))

    def standing_inputs(self) -> GasCostInputs:
        return GasCostInputs(allocators=[*self.allocator("capacity"), *self.allocator(MARKETER)])

    def entries(self, month: date) -> Iterator[CostEntry]:
        if month == FIRST_DAY:
            yield self.invoice(month, "opening_balance", "", times(self.year, "0.0004"))
        else:
            yield self.invoice(month, "capacity", PIPELINE, times(self.year / 12, "0.0102"))
            yield self.invoice(month, "capacity_release", PIPELINE, times(self.year / 12, "0.002"))
        if month == date(2025, 1, 1):
            yield self.invoice(
                month, "supplier_default", MARKETER, times(self.year, "0.003"), security=times(self.year, "0.001")
            )
        if month == date(2025, 5, 1):
            yield self.invoice(month, "supplier_recovery", MARKETER, times(self.year, "0.0012"))

    def forecast(self, effective: date) -> Iterator[ForecastLine]:
        volumes: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for home in self.payers:
            item = "delivery" if home.kind.schedule.endswith("A") else "sales"
            item = "delivery_on_company_capacity" if home.kind.terms.get("company_capacity") == "yes" else item
            volumes[item, self.class_of[home.kind.schedule]] += self.use([home], FIRST_DAY, 12)
        for (item, name), volume in volumes.items():
            yield self.line(effective, item, customer_class=name, volume=volume)
        for name, volume in self.yearly.items():
            yield self.line(effective, "capacity", customer_class=name, amount=times(volume, "0.010"))
            yield self.line(effective, "capacity_release", customer_class=name, amount=times(volume, "0.002"))


class NonFirmFigures(Figures):
    filings = {FIRST_DAY: [FIRST_REVISION], date(2025, 4, 1): [PlannedFiling("annual", date(2025, 5, 1))]}
    last_draft = REPORT

    def standing_inputs(self) -> GasCostInputs:
        return GasCostInputs(interest_rates=self.interest("3.00"))

    def entries(self, month: date) -> Iterator[CostEntry]:
        """The revenue that is embedded in rates, set a little above what the interruptible classes were billed."""
        if month == FIRST_DAY:
            yield self.invoice(month, "opening_balance", "", times(self.year, "0.004"), invoice="NON-FIRM-OPENING")
        billed = (
            row.amount
            for row in self.world.api.items(gas_cost.list_revenue(month_of(month)))
            if (rules := self.rules)
            and row.schedule in rules.interruptible_schedules
            and row.component in rules.revenue_components
        )
        yield self.invoice(month, "embedded_revenue", "", sum(billed, times(self.year / 12, "0.003")))

    @cached_property
    def rules(self) -> NonFirmRules | None:
        return self.world.api.call(accounts.get_rules()).gas_cost.non_firm

    def forecast(self, effective: date) -> Iterator[ForecastLine]:
        yield from self.sales(effective)
        if effective == FIRST_BILLS:  # for what is not yet booked
            yield self.line(effective, "balance_adjustment", amount=times(self.year, "0.004"))


class LpcoFigures(Figures):
    filings = {FIRST_DAY: [FIRST_REVISION], date(2025, 4, 25): [PlannedFiling("annual", date(2025, 5, 1))]}
    last_draft = REPORT

    def standing_inputs(self) -> GasCostInputs:
        return GasCostInputs(allocators=self.allocator("uncollectible"), interest_rates=self.interest("8.00"))

    def entries(self, month: date) -> Iterator[CostEntry]:
        if month in (FIRST_DAY, date(2025, 3, 1)):
            yield self.invoice(month, "waived_fees", "", times(self.year, "0.002"))

    def forecast(self, effective: date) -> Iterator[ForecastLine]:
        yield from self.sales(effective)
        if effective == FIRST_BILLS:  # for what is not yet booked
            yield self.line(effective, "waived_fees", amount=times(self.year, "0.002"))


FIGURES: dict[str, type[Figures]] = {
    "gca": GcaFigures,
    "pga": PgaFigures,
    "gsra": GsraFigures,
    "non_firm": NonFirmFigures,
    "lpco": LpcoFigures,
}
