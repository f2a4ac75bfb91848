"""Each mechanism's loop: a factor is filed, a year is billed under it, and the bills pay the balance down."""

from decimal import Decimal as D

import pytest

from citygate_api import gas_cost, metering, rating
from citygate_schemas.periods import ONE_DAY, add_months, month_of
from tests.support.gas_books import allocator, close, draft, enter, entry, factor, file, forecast, jump_to, rate, sales
from tests.support.harness import assert_audit_passes, bills_of, day, midnight, open_account

# Percent of a year's use, by month of the bill. A warm winter takes a fifth off December to February: 7.2% of the year.
SHAPE = dict(enumerate([12, 12, 10, 8, 7, 6, 5, 5, 6, 8, 9, 12], 1))
LOST = D("0.072")
winters = pytest.mark.parametrize("warm", [False, True], ids=["at the forecast", "after a warm winter"])


class Town:
    """Accounts that are read on the 15th. Each is given as its schedule and a year's use."""

    def __init__(self, system, api, first_bill, warm, **accounts):
        self.system, self.api, self.warm = system, api, warm
        self.first, self.yearly = day(first_bill), {name: D(use) for name, (_, use) in accounts.items()}
        self.registers = dict.fromkeys(accounts, D(0))
        opened = add_months(self.first, -1)
        for name, (schedule, _) in accounts.items():
            open_account(api, name, opened, schedule)
        self.read(opened)

    def share(self, on):
        return SHAPE[on.month] * (D("0.8") if self.warm and on.month in (12, 1, 2) else D(1)) / 100

    def read(self, on):
        jump_to(self.system, self.api, on)
        at = midnight(self.api, on)
        reads = [{"meter": f"M-{name}", "reads": [{"at": at, "value": v}]} for name, v in self.registers.items()]
        self.api.json(metering.post_reads(reads))
        jump_to(self.system, self.api, on + ONE_DAY)

    def bill(self):
        """Yields each month, and its share of the year's use, once its bills are out."""
        for on in (add_months(self.first, n) for n in range(12)):
            for name, use in self.yearly.items():
                self.registers[name] += use * self.share(on)
            self.read(on)
            yield month_of(on), self.share(on)

    def close_through(self, month):
        jump_to(self.system, self.api, add_months(day(f"{month}-01"), 1))
        while (following := self.api.json(gas_cost.get_gas_cost_overview())["next_to_close"]) <= month:
            rows = close(self.api, following)
        return {name: D(row["closing"]) for name, row in rows.items()}

    def booked(self, column, **where):
        return sum(D(row[column]) for row in self.api.rows(gas_cost.list_deferrals(**where)))

    def charged(self, *codes):
        """As the bills themselves have it."""
        lines = (line for name in self.yearly for bill in bills_of(self.api, name) for line in bill["lines"])
        return sum(D(line["components"].get(code, 0)) for line in lines for code in codes)


def rounding(volume, places, bills):
    """Half of a factor's last place on every unit, and a cent on every bill."""
    return volume * D(10) ** -places / 2 + bills * D("0.01")


@winters
def test_a_year_under_the_gca(embedded, warm):
    api = embedded.load("enstar", "2025-06-01")
    costs = [{"item": "base_supply", "volume": 90_000, "unit_cost": 8}, {"item": "fss", "amount": 60_000}]
    enter(api, entry("2025-03", "opening_balance", "12345.67"))
    close(api, "2025-03")
    forecast(api, "2025-07", *costs, {"item": "sales", "volume": 90_000})
    filed = file(api, draft(api, "annual", "2025-07-01"))
    assert factor(filed, "gca", "G4") == D("8.8038")  # 792,345.67 / 90,000

    town = Town(embedded, api, "2025-07-15", warm, A=("G4", 800_000), B=("G3", 100_000))  # in Ccf
    for month, share in town.bill():
        enter(api, entry(month, "purchase", 720_000 * share, volume=90_000 * share), entry(month, "fss", 5000))
    left = town.close_through("2026-06")["191"]

    shortfall = 90_000 * LOST * D("0.8038") if warm else 0
    assert abs(left - shortfall) <= rounding(90_000, 4, 24)
    assert town.booked("recovered") == town.charged("gca")
    assert town.booked("interest") == 0
    forecast(api, "2026-07", *costs, {"item": "sales", "volume": 90_000})
    following = factor(draft(api, "revision", "2026-07-01"), "gca", "G4")
    assert abs(following - D(780_000 + shortfall) / 90_000) <= D("0.0001")
    assert_audit_passes(api)


@winters
def test_a_year_under_the_pga(embedded, warm):
    api = embedded.load("wa-rule19", "2024-10-01")
    costs = [{"item": "commodity", "amount": 360_000}, {"item": "pipeline_demand", "amount": 120_000}]
    enter(api, entry("2024-09", "opening_balance", 50_000), allocators=allocator("demand", "2024-09", RS=1, CS=3))
    opened = D(close(api, "2024-09")["191-commodity"]["closing"])
    forecast(api, "2024-11", *costs, *sales(RS=300_000, CS=600_000))
    filed = file(api, draft(api, "annual", "2024-11-01"))
    assert opened == D("50350.00")  # 8.5% / 365 x 30 = .0070
    assert [factor(filed, code, "CS") for code in ("pga_commodity", "pga_demand", "pga_commodity_amortization")] == [
        D("0.4"),
        D("0.15"),
        D("0.05594"),
    ]

    town = Town(embedded, api, "2024-11-15", warm, A=("RS", 300_000), B=("CS", 600_000))
    for month, share in town.bill():
        enter(api, entry(month, "commodity", 360_000 * share), entry(month, "pipeline_demand", 10_000))
    left = town.close_through("2025-10")

    forecast(api, "2025-12", *costs, *sales(RS=300_000, CS=600_000))
    following = draft(api, "annual", "2025-12-01")
    for subaccount, to_collect, therms, code, schedule in [
        ("191-commodity", opened, 900_000, "pga_commodity_amortization", "RS"),
        ("191-demand-RS", 30_000, 300_000, "pga_demand_amortization", "RS"),
        ("191-demand-CS", 90_000, 600_000, "pga_demand_amortization", "CS"),
    ]:
        interest = town.booked("interest", subaccount=subaccount) - town.booked(
            "interest", subaccount=subaccount, month="2024-09"
        )
        explained = interest + (to_collect * LOST if warm else 0)
        assert abs(left[subaccount] - explained) <= rounding(therms, 5, 48)
        assert abs(factor(following, code, schedule) - explained / therms) <= D("0.00002")
    codes = {each["code"] for each in filed["factors"]}
    assert town.booked("recovered") == town.charged(*codes)
    assert_audit_passes(api)


@winters
def test_a_year_under_the_gsra(embedded, warm):
    api = embedded.load("washington-gas", "2024-11-01")
    figures = [
        {"item": "capacity", "customer_class": "residential", "amount": 12_000},
        *sales(residential=1_400_000),
        *sales("delivery", residential=100_000),
    ]
    enter(api, entry("2024-08", "opening_balance", 3000, customer_class="residential"))
    close(api, "2024-08")
    forecast(api, "2024-12", *figures)
    filed = file(api, draft(api, "annual", "2024-12-01"))
    assert factor(filed, "gsra_reconciliation", "1") == D("0.0020")  # 3,000 / 1,500,000 / 0.98

    town = Town(embedded, api, "2024-12-15", warm, A=("1", 1_400_000), B=("1A", 100_000))
    for month, _ in town.bill():
        enter(api, entry(month, "capacity", 1000, customer_class="residential"))
    while (month := api.json(gas_cost.get_gas_cost_overview())["next_to_close"]) <= "2025-08":
        close(api, month)
    forecast(api, "2025-12", *figures)
    following = draft(api, "annual", "2025-12-01")
    left = town.close_through("2025-11")["residential"]

    # A year at $0.0073 and $0.0208 brings in $12,300, and at $0.0020, $3,000; 2% of it is tax.
    lost = LOST if warm else 0
    assert abs(left - (15_000 - D(15_300) * (1 - lost) * D("0.98"))) <= rounding(0, 4, 60)
    assert warm or abs(left) <= 2 * rounding(1_500_000, 4, 24)
    # December to August holds nine months' costs and 77% of the year's use.
    under = 9000 - 12_300 * (D("0.77") - lost) * D("0.98")
    assert abs(D(following["to_collect"]["residential"]) - under) <= rounding(0, 4, 36)
    assert factor(following, "gsra_reconciliation", "1A") == (D("0.0004") if warm else D("-0.0002"))
    assert town.booked("recovered") == town.charged("gsra_current", "gsra_reconciliation")
    reported = {line["label"]: D(line["amount"] or 0) for line in draft(api, "report")["lines"]}
    assert 3000 + reported["Total costs and credits"] - reported["Total billed"] == reported["Total balance"]
    assert_audit_passes(api)


@winters
def test_a_year_under_the_non_firm_adjustment_and_the_lpco(embedded, warm):
    api = embedded.load("rge", "2025-04-01")
    enter(
        api,
        entry("2025-03", "opening_balance", 9000, mechanism="non_firm"),
        entry("2025-03", "embedded_revenue", 0),
        entry("2025-03", "opening_balance", 6000, mechanism="lpco"),
        allocators=allocator("uncollectible", "2025-01", SC1=75, SC7=25),
        interest_rates=[rate("deposit", "2025-01", "2026-12", "3"), rate("cost_of_capital", "2025-01", "2026-12", "8")],
    )
    close(api, "2025-03")
    firm = sales(SC1=600_000, SC3=300_000)
    forecast(api, "2025-05", *firm, mechanism="non_firm")
    forecast(api, "2025-05", *sales(SC1=600_000, SC7=200_000), mechanism="lpco")
    non_firm = file(api, draft(api, "annual", "2025-05-01", mechanism="non_firm"))
    lpco = file(api, draft(api, "annual", "2025-05-01", mechanism="lpco"))
    assert factor(non_firm, "non_firm", "SC3") == D("0.010025")  # 9,022.50 / 900,000
    assert factor(lpco, "lpco", "SC1") == D("0.007852")  # 4,530.00 and half a year's 8% on it, / 600,000

    accounts = {"A": ("SC1", 600_000), "B": ("SC3", 300_000), "C": ("SC7", 200_000), "D": ("SC15", 500_000)}
    town = Town(embedded, api, "2025-05-15", warm, **accounts)
    enter(api, entry("2025-04", "embedded_revenue", 0))
    for month, _ in town.bill():
        parts = [line["components"] for line in bills_of(api, "D")[-1]["lines"]]
        delivery = sum(D(part.get(code, 0)) for part in parts for code in ("customer_charge", "delivery"))
        enter(api, entry(month, "embedded_revenue", delivery))
    left = town.close_through("2026-04")

    forecast(api, "2026-06", *firm, mechanism="non_firm")
    forecast(api, "2026-06", *sales(SC1=600_000, SC7=200_000), mechanism="lpco")
    lost = LOST if warm else 0
    for mechanism, subaccount, principal, to_collect, therms, carried in [
        ("non_firm", "firm", 9000, D("9022.50"), 900_000, 1),
        ("lpco", "SC1", 4500, D("4711.20"), 600_000, D("1.04")),
        ("lpco", "SC7", 1500, D("1570.40"), 200_000, D("1.04")),
    ]:
        explained = principal + town.booked("interest", subaccount=subaccount) - to_collect * (1 - lost)
        assert abs(left[subaccount] - explained) <= rounding(therms, 6, 24)
        following = draft(api, "annual", "2026-06-01", mechanism=mechanism)
        schedule = "SC1" if subaccount == "firm" else subaccount
        assert abs(factor(following, mechanism, schedule) - explained * carried / therms) <= D("0.000002")
    assert town.booked("recovered") == town.charged("non_firm", "lpco")
    printed_in = {code: line["label"] for line in bills_of(api, "A")[-1]["lines"] for code in line["components"]}
    assert (printed_in["non_firm"], printed_in["lpco"]) == (printed_in["decoupling"], printed_in["transition"])
    assert_audit_passes(api)


def test_a_filed_factor_reaches_a_bill_and_its_rebill_adjusts_a_later_month(system):
    api = system.load("enstar", "2025-08-01")
    enter(
        api,
        entry("2025-07", "opening_balance", 1000),
        entry("2025-07", "opening_inventory", 800, volume=100),
        contracts=[
            {"contract": "C", "start": "2025-01-01", "end": "2029-12-31", "annual_volume": 1000, "unit_cost": 8}
        ],
    )
    close(api, "2025-07")
    forecast(api, "2025-08", {"item": "sales", "volume": 1000})
    file(api, draft(api, "revision", "2025-08-01"))
    town = Town(system, api, "2025-08-15", False, A=("G2", 10_000))
    months = town.bill()
    next(months)
    enter(api, entry("2025-08", "withdrawal", volume=50))
    assert town.close_through("2025-08") == {"191": 1000 + 400 - 450}  # 500 Ccf at $9.0000 an Mcf

    (bill,) = bills_of(api, "A")
    api.json(rating.rebill_bill("A", bill["bill_id"], {"usage": 400, "reason": "Misread"}))
    api.settle()
    next(months)
    assert town.close_through("2025-09") == {"191": 950 + 90 - 540}

    august, september = (
        api.rows(gas_cost.list_deferrals(subaccount="191", month="2025-08")),
        api.rows(gas_cost.list_deferrals(month="2025-09")),
    )
    assert [(row["recovered"], row["adjustments"]) for row in august] == [("450.00", "0.00")]
    assert [row["adjustments"] for row in september] == ["90.00"]
    (posting,) = (p for p in api.rows(gas_cost.list_deferral_postings(month="2025-09")) if p["column"] == "adjustments")
    where = {name: posting[name] for name in ("month", "schedule", "component")}
    behind = api.rows(gas_cost.list_booked_bills(prior_period=True, **where))
    assert [bill["components"]["gca"] for bill in behind] == ["-450.00", "360.00"]
    assert [filing["status"] for filing in api.rows(gas_cost.list_filings())] == ["in_force"]
    assert_audit_passes(api)
