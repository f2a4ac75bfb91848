"""Made-up invoices, forecasts and filing dates for each mechanism, scaled to the town. No supplier here is real."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

from citygate_cli.demo.world import FIRST_DAY, Household, World
from citygate_schemas.money import round_half_up
from citygate_schemas.periods import add_months, month_of
from citygate_schemas.units import Unit, convert

Row = dict[str, Any]
FIRST_BILLS = date(2024, 8, 1)
PRODUCER, MARKETER, PIPELINE, STORAGE = "Sample Producing", "Example Marketing", "Mockup Pipeline", "Fictive Storage"


def times(quantity: Decimal, rate: str) -> Decimal:
    return round_half_up(quantity * Decimal(rate))


def invoice(month: date, kind: str, supplier: str, amount: Decimal | None, **more: Any) -> Row:
    return {"kind": kind, "supplier": supplier, "invoice": f"{kind.upper()}-{month:%y%m}", "amount": amount, **more}


def filing(kind: str, effective: date | None = None, **more: Any) -> list[Row]:
    return [{"kind": kind, "effective": effective, **more}]


class Figures(ABC):
    """Forecasts repeat the year before the demo, and invoices follow what the town really burns."""

    filings: ClassVar[dict[date, list[Row]]]
    last_draft: ClassVar[Row]

    def __init__(self, world: World, state: Row) -> None:
        self.world, self.mechanism, self.name = world, state["mechanism"], state["name"]
        self.unit, self.series = Unit(state["unit"]), state["interest_series"]
        self.class_of = {schedule: name for name, schedules in state["classes"].items() for schedule in schedules}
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

    def sales(self) -> list[Row]:
        return [{"item": "sales", "customer_class": name, "volume": volume} for name, volume in self.yearly.items()]

    def allocator(self, name: str) -> list[Row]:
        where = {"allocator": name, "month": month_of(FIRST_DAY)}
        return [{**where, "customer_class": each, "weight": volume} for each, volume in self.yearly.items()]

    def interest(self, percent: str) -> list[Row]:
        return [{"series": self.series, "first_month": "2024-07", "last_month": "2026-12", "percent": percent}]

    @abstractmethod
    def standing_inputs(self) -> Row: ...

    @abstractmethod
    def entries(self, month: date) -> Iterator[Row]: ...

    @abstractmethod
    def forecast(self, effective: date) -> list[Row]: ...


class GcaFigures(Figures):
    filings = {
        FIRST_BILLS: filing("revision", FIRST_BILLS),
        **{add_months(date(2024, 10, 10), 3 * quarter): filing("report") for quarter in range(4)},
        date(2025, 6, 2): filing("annual", date(2025, 7, 1)),
    }
    last_draft = {"kind": "revision", "effective": date(2025, 10, 1)}

    def standing_inputs(self) -> Row:
        term = {"start": date(2023, 4, 1), "end": date(2033, 3, 31)}
        return {
            "contracts": [
                {
                    "contract": "SP-1",
                    "supplier": PRODUCER,
                    "annual_volume": times(self.year, "0.7"),
                    "unit_cost": "8.00",
                    **term,
                },
                {
                    "contract": "EM-2",
                    "supplier": MARKETER,
                    "annual_volume": times(self.year, "0.17"),
                    "unit_cost": "8.50",
                    **term,
                },
            ]
        }

    def entries(self, month: date) -> Iterator[Row]:
        sold, stored = self.sold(month), times(self.year, "0.03")
        if month == FIRST_DAY:
            yield invoice(month, "opening_inventory", "", times(stored * 5, "8.10"), volume=stored * 5)
            yield invoice(month, "opening_balance", "", times(self.year, "-0.12"))
            return
        withdrawn = min(stored, times(sold, "0.3")) if month.month in (12, 1, 2, 3) else Decimal(0)
        base = times(sold - withdrawn, "0.8")
        extra = sold - withdrawn - base
        yield invoice(month, "purchase", PRODUCER, times(base, "8.00"), volume=base, contract="SP-1")
        yield invoice(month, "purchase", MARKETER, times(extra, "10.40" if withdrawn else "8.50"), volume=extra)
        yield invoice(month, "transport", PIPELINE, times(sold, "0.04"))
        yield invoice(month, "fss", STORAGE, times(self.year, "0.042"))
        if withdrawn:
            yield invoice(month, "withdrawal", STORAGE, None, volume=withdrawn)
        if month.month in (5, 6, 7, 8):
            yield invoice(month, "injection", PRODUCER, times(stored, "8.30"), volume=stored)
            yield invoice(month, "storage_fuel", STORAGE, times(stored, "0.10"))
        if month == date(2025, 1, 1):
            note = "Made-up: a plant was interrupted from 06:00 to 18:00 on January 9, when a compressor failed."
            yield invoice(month, "interruption", "Specimen Power", times(self.year, "0.01"), note=note)
        if month == date(2025, 2, 1):
            yield invoice(month, "refund", PIPELINE, times(self.year, "0.005"), service_month="2024-11")

    def forecast(self, effective: date) -> list[Row]:
        return [
            {"item": "withdrawal", "volume": times(self.year, "0.12")},
            {"item": "short_term_supply", "volume": times(self.year, "0.01"), "unit_cost": "12.00"},
            {"item": "fss", "amount": times(self.year, "0.504")},
            {"item": "transport", "amount": times(self.year, "0.04")},
            *self.sales(),
        ]


class PgaFigures(Figures):
    filings = {FIRST_DAY: filing("revision", FIRST_BILLS), date(2024, 10, 1): filing("annual", date(2024, 11, 1))}
    last_draft = {"kind": "annual", "effective": date(2025, 11, 1)}

    def standing_inputs(self) -> Row:
        return {"allocators": self.allocator("demand")}

    def entries(self, month: date) -> Iterator[Row]:
        if month == FIRST_DAY:
            yield invoice(month, "opening_balance", "", times(self.year, "0.03"))
            return
        sold = self.sold(month)
        yield invoice(
            month, "commodity", PRODUCER, times(sold, "0.44" if month.month in (1, 2) else "0.38"), volume=sold
        )
        yield invoice(month, "rng", MARKETER, times(sold, "0.02"))
        yield invoice(month, "rng_offset", "", times(sold, "0.004"))
        yield invoice(month, "pipeline_demand", PIPELINE, times(self.year, "0.01"))
        if month.month in (6, 7, 8):
            yield invoice(month, "capacity_release", MARKETER, times(self.year, "0.002"))

    def forecast(self, effective: date) -> list[Row]:
        return [
            {"item": "commodity", "volume": self.year, "unit_cost": "0.39"},
            {"item": "rng", "amount": times(self.year, "0.02")},
            {"item": "rng_offset", "amount": times(self.year, "0.004")},
            {"item": "pipeline_demand", "amount": times(self.year, "0.12")},
            {"item": "capacity_release", "amount": times(self.year, "0.006")},
            *self.sales(),
        ]


class GsraFigures(Figures):
    filings = {
        FIRST_DAY: filing("revision", FIRST_BILLS),
        date(2024, 11, 15): [*filing("annual", date(2024, 12, 1)), *filing("report")],
    }
    last_draft = {"kind": "annual", "effective": date(2025, 12, 1)}

    def standing_inputs(self) -> Row:
        return {"allocators": [*self.allocator("capacity"), *self.allocator(MARKETER)]}

    def entries(self, month: date) -> Iterator[Row]:
        if month == FIRST_DAY:
            yield invoice(month, "opening_balance", "", times(self.year, "0.0004"))
        else:
            yield invoice(month, "capacity", PIPELINE, times(self.year / 12, "0.0102"))
            yield invoice(month, "capacity_release", PIPELINE, times(self.year / 12, "0.002"))
        if month == date(2025, 1, 1):
            yield invoice(
                month, "supplier_default", MARKETER, times(self.year, "0.003"), security=times(self.year, "0.001")
            )
        if month == date(2025, 5, 1):
            yield invoice(month, "supplier_recovery", MARKETER, times(self.year, "0.0012"))

    def forecast(self, effective: date) -> list[Row]:
        volumes: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for home in self.payers:
            item = "delivery" if home.kind.schedule.endswith("A") else "sales"
            item = "delivery_on_company_capacity" if home.kind.terms.get("company_capacity") == "yes" else item
            volumes[item, self.class_of[home.kind.schedule]] += self.use([home], FIRST_DAY, 12)
        return [
            *({"item": item, "customer_class": name, "volume": volume} for (item, name), volume in volumes.items()),
            *(
                {"item": item, "customer_class": name, "amount": times(volume, rate)}
                for name, volume in self.yearly.items()
                for item, rate in (("capacity", "0.010"), ("capacity_release", "0.002"))
            ),
        ]


class NonFirmFigures(Figures):
    filings = {FIRST_DAY: filing("revision", FIRST_BILLS), date(2025, 4, 1): filing("annual", date(2025, 5, 1))}
    last_draft = {"kind": "report"}

    def standing_inputs(self) -> Row:
        return {"interest_rates": self.interest("3.00")}

    def entries(self, month: date) -> Iterator[Row]:
        """The level in rates is set a little above what the interruptible classes were billed."""
        if month == FIRST_DAY:
            yield invoice(month, "opening_balance", "", times(self.year, "0.004"), invoice="NON-FIRM-OPENING")
        rules = self.rules
        billed = (
            Decimal(row["amount"])
            for row in self.world.api.items("/revenue", month=month_of(month))
            if row["schedule"] in rules["interruptible_schedules"] and row["component"] in rules["revenue_components"]
        )
        yield invoice(month, "embedded_revenue", "", sum(billed, times(self.year / 12, "0.003")))

    @cached_property
    def rules(self) -> Any:
        return self.world.api.get("/rules")["gas_cost"]["non_firm"]

    def forecast(self, effective: date) -> list[Row]:
        unbooked = [{"item": "balance_adjustment", "amount": times(self.year, "0.004")}]
        return [*self.sales(), *(unbooked if effective == FIRST_BILLS else [])]


class LpcoFigures(Figures):
    filings = {FIRST_DAY: filing("revision", FIRST_BILLS), date(2025, 4, 25): filing("annual", date(2025, 5, 1))}
    last_draft = {"kind": "report"}

    def standing_inputs(self) -> Row:
        return {"allocators": self.allocator("uncollectible"), "interest_rates": self.interest("8.00")}

    def entries(self, month: date) -> Iterator[Row]:
        if month in (FIRST_DAY, date(2025, 3, 1)):
            yield invoice(month, "waived_fees", "", times(self.year, "0.002"))

    def forecast(self, effective: date) -> list[Row]:
        unbooked = [{"item": "waived_fees", "amount": times(self.year, "0.002")}]
        return [*self.sales(), *(unbooked if effective == FIRST_BILLS else [])]


FIGURES: dict[str, type[Figures]] = {
    "gca": GcaFigures,
    "pga": PgaFigures,
    "gsra": GsraFigures,
    "non_firm": NonFirmFigures,
    "lpco": LpcoFigures,
}
