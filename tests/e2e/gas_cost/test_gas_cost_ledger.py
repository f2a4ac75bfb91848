"""Inputs, month close and the deferral accounts."""

import csv
import io
from decimal import Decimal as D

import pytest
from openpyxl import Workbook

from citygate_api import TableOptions, Upload, accounts, gas_cost
from citygate_console.reports.audit import audit
from citygate_gas_cost.store import tables
from citygate_schemas.errors import Forbidden, Refusal
from tests.support.gas_books import allocator, charges, close, enter, entry, forecast, jump_to, rate, state_of
from tests.support.harness import assert_audit_passes, day, open_account, read_meter


@pytest.fixture
def enstar(embedded):
    return embedded.load("enstar", "2025-05-01")


def amounts(rows, column="closing"):
    return {name: D(row[column]) for name, row in rows.items()}


def test_the_balance_account_takes_each_prescribed_entry_and_gas_for_storage_stays_out(enstar):
    enter(
        enstar,
        entry("2025-01", "opening_balance", -500),
        entry("2025-01", "purchase", 8000, volume=1000),
        entry("2025-01", "transport", 300),
        entry("2025-01", "transport_from_storage", 40),
        entry("2025-01", "fss", 5),
        entry("2025-01", "iss", "0.60"),
        entry("2025-01", "interruption", "0.07", note="A made-up interruption"),
        entry("2025-01", "refund", 25, service_month="2024-10"),
        entry("2025-01", "injection", 900, volume=100),
        entry("2025-01", "transport_to_storage", 20),
        entry("2025-01", "storage_fuel", 10),
    )
    row = close(enstar, "2025-01")["191"]
    assert [row[column] for column in ("opening", "costs", "interest", "adjustments", "closing")] == [
        "-500.00",
        "8345.67",
        "0.00",
        "-25.00",
        "7820.67",
    ]
    (stored,) = enstar.rows(gas_cost.list_gas_stored())
    assert (stored["closing_cost"], stored["average_cost"]) == ("930.00", "9.3000")
    assert_audit_passes(enstar)


def test_a_withdrawal_is_valued_at_the_average_cost_of_the_month_end_before(enstar):
    enter(
        enstar,
        entry("2025-01", "injection", 800, volume=100),
        entry("2025-02", "injection", 1200, volume=100),
        entry("2025-02", "withdrawal", volume=50),
        entry("2025-03", "withdrawal", volume=100),
        entry("2025-03", "withdrawal", volume=50),
    )
    assert close(enstar, "2025-01", "2025-02")["191"]["costs"] == "400.00"
    assert close(enstar, "2025-03")["191"]["costs"] == "1600.00"
    assert [(D(row["closing_volume"]), row["closing_cost"]) for row in enstar.rows(gas_cost.list_gas_stored())][-1] == (
        0,
        "0.00",
    )
    assert_audit_passes(enstar)


def test_a_late_or_reversed_withdrawal_is_an_adjustment_at_the_cost_of_its_own_month(enstar):
    enter(
        enstar,
        entry("2025-01", "injection", 800, volume=100),
        entry("2025-02", "injection", 1200, volume=100),
        entry("2025-02", "withdrawal", volume=50),
        entry("2025-03", "withdrawal", volume=30),
        entry("2025-03", "withdrawal", volume=-30, service_month="2025-02"),
    )
    march = close(enstar, "2025-01", "2025-02", "2025-03")["191"]
    assert (march["costs"], march["adjustments"]) == ("320.00", "-240.00")  # at $1,600 / 150, and at January's $8
    with pytest.raises(Refusal, match="as corrected, 2025-02 takes -1 from storage"):
        enter(enstar, entry("2025-04", "withdrawal", volume=-21, service_month="2025-02"))
    enter(enstar, entry("2025-04", "withdrawal", volume=10, service_month="2025-02"))
    assert close(enstar, "2025-04")["191"]["adjustments"] == "80.00"
    assert_audit_passes(enstar)


def contract(name, start, unit_cost, **fields):
    return {
        "contract": name,
        "start": start,
        "end": "2030-12-31",
        "annual_volume": 1000,
        "unit_cost": unit_cost,
        **fields,
    }


REFUSED = {
    "a repeated invoice": (
        lambda api: enter(api, entry("2025-02", "fss", 1, invoice=" inv-1", supplier="STORE")),
        "repeated",
    ),
    "a line given twice": (lambda api: enter(api, *[entry("2025-02", "fss", 1)] * 2), "repeated"),
    "an invoice listed under two months": (
        lambda api: enter(api, *(entry(month, "fss", 1, invoice="F9") for month in ("2025-02", "2025-03"))),
        "repeated",
    ),
    "an invoice retyped without its supplier": (
        lambda api: enter(api, entry("2025-02", "injection", 800, volume=100, invoice="INV 001")),
        "invoice INV-1 of Store, for 2025-01, has the same figures",
    ),
    "a refund written as a ledger writes it": (
        lambda api: enter(api, entry("2025-02", "refund", -5, service_month="2024-12")),
        "positive amount.*would come to -.5.00",
    ),
    "a mistyped year": (lambda api: enter(api, entry("2052-02", "fss", 1)), "over a year after the business date"),
    "a forecast by month": (
        lambda api: forecast(
            api, "2025-07", *({"period": m, "item": "sales", "volume": 9} for m in ("2025-07", "2025-08"))
        ),
        "not kept by month",
    ),
    "removing without the supplier": (
        lambda api: api.json(gas_cost.remove_gas_cost_invoice(invoice="INV-1")),
        "there is invoice INV-1 of Store",
    ),
    "removing a contract by another start": (
        lambda api: api.json(gas_cost.remove_supply_contract(contract="old", start="2021-01-01")),
        "starts on 2020-01-01",
    ),
    "an entry in a closed month": (lambda api: enter(api, entry("2025-01", "fss", 1)), "2025-01 is closed"),
    "removing from a closed month": (
        lambda api: api.json(gas_cost.remove_gas_cost_invoice(invoice="INV-1", supplier="Store")),
        "which is closed",
    ),
    "a withdrawal above inventory": (
        lambda api: enter(api, entry("2025-02", "fss", 1), entry("2025-02", "withdrawal", volume="100.01")),
        "takes 100.01 from storage, but began with an inventory of 100",
    ),
    "a negative withdrawal for its own month": (
        lambda api: enter(api, entry("2025-03", "withdrawal", volume=-1, service_month="2025-03")),
        "corrects an earlier month's",
    ),
    "a withdrawal for a month before the books": (
        lambda api: enter(api, entry("2025-03", "withdrawal", volume=1, service_month="2024-06")),
        "no gas in storage",
    ),
    "removing gas that is later withdrawn": (
        lambda api: api.json(gas_cost.remove_gas_cost_invoice(invoice="INV-2")),
        "inventory",
    ),
    "a zero forecast": (lambda api: forecast(api, "2025-07", {"item": "sales", "volume": 0}), "zero sales"),
    "a negative refund": (lambda api: enter(api, entry("2025-02", "refund", -5)), "positive amount"),
    "an unknown kind": (lambda api: enter(api, entry("2025-02", "gas", 5)), "the kinds are .*purchase"),
    "an interruption with no narrative": (
        lambda api: enter(api, entry("2025-02", "interruption", 5)),
        "needs its note",
    ),
    "interest that the tariff lacks": (
        lambda api: enter(api, interest_rates=[rate("ferc", "2025-02", "2025-02", 7)]),
        "prescribes no interest",
    ),
    "closing twice": (lambda api: close(api, "2025-01"), "already closed"),
    "closing out of order": (lambda api: close(api, "2025-03"), "close 2025-02 first"),
    "closing early": (lambda api: close(api, "2025-05"), "has not ended"),
    "a dearer contract on 44 days' notice": (
        lambda api: enter(api, contracts=[contract("Dear", "2025-06-14", 9, filed_on="2025-05-01")]),
        r"from \$8.0000 to \$8.5000, so it needs 45 days' notice",
    ),
    "a dearer revision with no notice": (
        lambda api: enter(api, contracts=[contract("old", "2025-09-01", 9)]),
        "45 days",
    ),
    "a long short-term contract": (
        lambda api: enter(api, contracts=[contract("Spot", "2025-06-01", 9, supply="short_term")]),
        "a year or more",
    ),
}


@pytest.fixture(scope="module")
def january_closed(embedded):
    api = embedded.load("enstar", "2025-05-01")
    enter(
        api,
        entry("2025-01", "injection", 800, volume=100, invoice="INV-1", supplier="Store"),
        entry("2025-02", "injection", 800, volume=100, invoice="INV-2"),
        entry("2025-03", "withdrawal", volume=150),
        contracts=[contract("Old", "2020-01-01", 8)],
    )
    close(api, "2025-01")
    return api, state_of(api)


@pytest.mark.parametrize("case", REFUSED)
def test_a_refusal_names_its_cause_and_changes_nothing(january_closed, case):
    (api, before), (attempt, cause) = january_closed, REFUSED[case]
    with pytest.raises(Refusal, match=cause):
        attempt(api)
    assert state_of(api) == before


@pytest.mark.parametrize(
    ("months", "status", "code"),
    [
        (["2025-01"], 409, "month_already_closed"),
        (["2025-02", "2025-02"], 409, "duplicate_input"),
        (["2025-01", "2025-02", "2025-02"], 409, "inputs_conflict"),
        (["2025-01", "2052-02"], 422, "refused"),
    ],
)
def test_bad_rows_give_the_request_their_code_only_if_they_share_it(january_closed, months, status, code):
    api, _ = january_closed
    with pytest.raises(Refusal) as refused:
        enter(api, *(entry(month, "fss", 1, invoice=f"F{month}") for month in months))
    assert (refused.value.status, refused.value.code) == (status, code)


def test_an_invoice_may_have_several_lines_of_one_kind_and_a_refund_may_be_reversed(enstar):
    enter(
        enstar,
        entry("2025-01", "fss", 700, invoice="S1", note="Reservation fee", paid_on="2025-02-25"),
        entry("2025-01", "fss", 300, invoice="S1", note="Capacity fee"),
        entry("2025-01", "refund", 50, service_month="2024-10"),
    )
    assert close(enstar, "2025-01")["191"]["closing"] == "950.00"
    enter(enstar, entry("2025-02", "refund", -50, service_month="2025-01"))
    assert close(enstar, "2025-02")["191"]["closing"] == "1000.00"


def test_a_credit_memo_cannot_leave_the_gas_in_storage_with_a_negative_cost(enstar):
    enter(enstar, entry("2025-01", "opening_inventory", 800, volume=100), entry("2025-01", "withdrawal", volume=90))
    close(enstar, "2025-01")
    memo = {"volume": 0, "service_month": "2024-12"}
    with pytest.raises(Refusal, match=r"a cost of -\$0.01 at the end of 2025-02; .* as a refund"):
        enter(enstar, entry("2025-02", "injection", "-80.01", **memo))
    enter(enstar, entry("2025-02", "injection", -8, **memo), entry("2025-03", "withdrawal", volume=10))
    assert close(enstar, "2025-02", "2025-03")["191"]["closing"] == "792.00"


def test_catching_up_closes_every_month_or_none_and_tells_of_one_with_no_invoice(embedded):
    api = embedded.load("wa-rule19", "2026-11-01")
    enter(api, entry("2026-08", "commodity", 100), entry("2026-09", "commodity", 7, service_month="2026-08"))
    embedded.publish(charges(api, "B1", "2026-09-20", "RS", pga_commodity="40"))
    api.settle()
    for month, cause in [("2026-10", "no ferc interest rate for 2026-10"), ("2027-09", "2027-09 has not ended")]:
        refused = embedded.cli("gas-cost", "close", month, "--catch-up", "--utility", api.utility, check=False)
        assert cause in refused.stderr
        assert api.json(gas_cost.get_gas_cost_overview())["last_closed"] is None
    closed = api.json(gas_cost.close_gas_cost_month({"month": "2026-09", "catch_up": True}))
    assert closed["caught_up"] == ["2026-08"]
    assert [each["text"] for each in closed["warnings"]] == [
        "2026-09 has no invoice of its own, though its bills recovered $40.00"
    ]


def test_a_refund_for_a_month_before_the_books_can_be_given_that_months_weights(embedded):
    api = embedded.load("wa-rule19", "2025-03-01")
    enter(api, entry("2025-01", "pipeline_demand", 10), allocators=allocator("demand", "2025-01", RS=1))
    close(api, "2025-01")
    with pytest.raises(Refusal, match="interest runs from paid_on"):
        enter(api, entry("2025-02", "commodity", 1, paid_on="2025-03-01"))
    enter(api, entry("2025-02", "demand_refund", 80, service_month="2024-06", invoice="R7"))
    with pytest.raises(Refusal, match=r"invoice R7 cannot be shared.*no weights for 2024-06"):
        close(api, "2025-02")
    with pytest.raises(Refusal, match="2025-01 is closed"):
        enter(api, allocators=allocator("demand", "2025-01", CS=1))
    enter(api, allocators=allocator("demand", "2024-06", RS=1, CS=3))
    assert amounts(close(api, "2025-02"), "costs")["191-demand-CS"] == -60


def test_only_a_long_base_contract_that_raises_the_average_cost_needs_notice(embedded, enstar):
    contracts = [
        contract("Old", "2020-01-01", 8),
        contract("Cheap", "2025-05-01", 7),
        contract("Dear", "2025-06-15", 9, filed_on="2025-05-01"),
        contract("Spot", "2025-05-01", 14, supply="short_term", end="2025-10-31"),
    ]
    assert enter(enstar, contracts=contracts)["contracts"] == 4
    embedded.cli("gas-cost", "remove-contract", "cheap", "--start", "2025-05-01", "--utility", enstar.utility)
    assert [each["contract"] for each in enstar.rows(gas_cost.list_supply_contracts())] == ["Dear", "Old", "Spot"]


def test_a_contract_that_expires_is_left_out_of_the_average_that_its_successor_is_tested_on(enstar):
    enter(enstar, contracts=[contract("A", "2020-01-01", 6, end="2025-05-31"), contract("B", "2020-01-01", 10)])
    with pytest.raises(Refusal, match=r"from \$8.0000 to \$8.9500"):
        enter(enstar, contracts=[contract("C", "2025-06-01", "7.90")])


def test_a_month_with_no_interest_rate_stays_open_until_one_is_entered(embedded):
    api = embedded.load("wa-rule19", "2027-02-01")
    enter(api, entry("2027-01", "opening_balance", 100_000))
    before = state_of(api)
    with pytest.raises(Refusal, match="no ferc interest rate for 2027-01"):
        close(api, "2027-01")
    assert state_of(api) == before
    assert [warning["code"] for warning in api.json(gas_cost.get_gas_cost_overview())["warnings"]] == ["interest_rate"]

    enter(api, interest_rates=[rate("ferc", "2027-01", "2027-03", "7.30")])
    assert close(api, "2027-01")["191-commodity"]["interest"] == "620.00"  # 7.3% / 365 x 31
    with pytest.raises(Refusal, match=r"2027-01 is closed, with interest at 7\.3%"):
        enter(api, interest_rates=[rate("ferc", "2027-01", "2027-03", "7")])


def test_the_published_ferc_example_compounds_at_the_quarter(embedded):
    api = embedded.load("wa-rule19", "2025-11-01")
    rates = [rate("ferc", "2025-07", "2025-09", "7.75"), rate("ferc", "2025-10", "2025-12", "8.13")]
    enter(api, entry("2025-08", "commodity", 100_000, paid_on="2025-08-16"), interest_rates=rates)
    rows = [close(api, month)["191-commodity"] for month in ("2025-08", "2025-09", "2025-10")]
    assert [row["interest"] for row in rows] == ["319.35", "640.00", "696.62"]
    assert D(rows[2]["interest_base"]) == D("100959.35")


def test_rule_19_keeps_commodity_apart_from_each_schedules_demand(embedded):
    api = embedded.load("wa-rule19", "2025-02-01")
    debits = ["commodity", "commodity_fixed", "rng", "transport", "storage", "exchange", "hedge_facility"]
    enter(
        api,
        *(entry("2025-01", kind, 1000) for kind in debits),
        entry("2025-01", "off_system_sale", 300),
        entry("2025-01", "rng_offset", 20),
        entry("2025-01", "imbalance_penalty", 6, service_month="2024-11"),
        entry("2025-01", "refund", 5, service_month="2024-11"),
        entry("2025-01", "pipeline_demand", "100.00"),
        entry("2025-01", "storage_demand", 7, customer_class="is"),
        entry("2025-01", "capacity_release", 30),
        allocators=allocator("demand", "2025-01", RS=1, CS=1, IS=1),
    )
    embedded.publish(charges(api, "B1", "2025-01-20", "CS", pga_commodity="40", pga_demand="12", delivery="9"))
    api.settle()
    rows = close(api, "2025-01")
    assert amounts(rows, "costs") == {
        "191-commodity": 6681,
        "191-demand-RS": D("23.34"),
        "191-demand-CS": D("23.33"),
        "191-demand-IS": D("30.33"),
    }
    assert amounts(rows, "recovered") == {
        "191-commodity": 40,
        "191-demand-RS": 0,
        "191-demand-CS": 12,
        "191-demand-IS": 0,
    }
    assert not any(amounts(rows, "adjustments").values())


def test_a_default_is_shared_as_the_suppliers_customers_were_and_no_more_than_it_is_credited_back(embedded):
    api = embedded.load("washington-gas", "2025-05-01")
    enter(
        api,
        entry("2025-01", "supplier_default", 1400, security=400, supplier="Gone Gas"),
        entry("2025-02", "supplier_recovery", 600, supplier="gone gas"),
        entry("2025-03", "supplier_recovery", 600, supplier="Gone Gas"),
        allocators=[
            *allocator("Gone Gas", "2025-01", residential=900, commercial=100),
            *allocator("Gone Gas", "2025-02", commercial=1),
        ],
    )
    assert [amounts(close(api, month)) for month in ("2025-01", "2025-02", "2025-03")] == [
        {"residential": 900, "commercial": 100, "apartment": 0},
        {"residential": 360, "commercial": 40, "apartment": 0},
        {"residential": 0, "commercial": 0, "apartment": 0},
    ]
    assert "$200.00 was never charged" in api.rows(gas_cost.list_deferral_postings(month="2025-03"))[0]["label"]


def test_reversing_a_default_or_a_recovery_moves_only_what_customers_bore(embedded):
    api, whose = embedded.load("washington-gas", "2025-06-01"), {"supplier": "Gone Gas"}
    enter(
        api,
        entry("2025-01", "supplier_default", 1400, security=400, **whose),
        entry("2025-02", "supplier_recovery", 1200, **whose),
        entry("2025-03", "supplier_recovery", -300, service_month="2025-02", **whose),
        entry("2025-04", "supplier_recovery", -900, service_month="2025-02", **whose),
        entry("2025-05", "supplier_default", -1400, security=400, service_month="2025-01", **whose),
        allocators=allocator("Gone Gas", "2025-01", residential=1),
    )
    # Customers bear 1,000. With 900 of the 1,200 left as recovered, they bear 100.
    assert [amounts(close(api, f"2025-0{n}"))["residential"] for n in range(1, 6)] == [1000, 0, 100, 1000, 0]


def test_interruptible_delivery_revenue_is_held_against_the_level_in_rates(embedded):
    api = embedded.load("rge", "2025-02-01")
    embedded.publish(
        charges(api, "B1", "2025-01-20", "SC15", customer_charge="100", delivery="500", supply="9000"),
        charges(api, "B2", "2025-01-20", "SC16", delivery="200"),
        charges(api, "B3", "2025-01-20", "SC1", delivery="70"),
    )
    api.settle()
    enter(
        api, interest_rates=[rate("deposit", "2025-01", "2025-01", 6), rate("cost_of_capital", "2025-01", "2025-01", 9)]
    )
    with pytest.raises(Refusal, match="no embedded_revenue entry"):
        close(api, "2025-01")
    enter(api, entry("2025-01", "embedded_revenue", 2000))
    row = close(api, "2025-01")["firm"]
    assert (row["costs"], row["interest"]) == ("1200.00", "3.00")  # half of 1,200, at 6% / 12


def test_a_bill_that_comes_after_its_month_closed_is_a_prior_period_adjustment(embedded):
    api = embedded.load("wa-rule19", "2025-03-01")
    enter(api, entry("2025-01", "opening_balance", 0))
    january = close(api, "2025-01")
    embedded.publish(charges(api, "B1", "2025-01-31", "RS", pga_commodity="40"))
    api.settle()
    february = close(api, "2025-02")["191-commodity"]
    assert (february["recovered"], february["adjustments"]) == ("0.00", "-40.00")
    assert {row["subaccount"]: row for row in api.rows(gas_cost.list_deferrals(month="2025-01"))} == january


def test_the_audit_finds_a_recovery_that_no_bill_made(embedded):
    api = embedded.load("enstar", "2025-08-01")
    open_account(api, "A", "2025-07-01", "G1")
    read_meter(api, "M-A", {"2025-07-01": 0, "2025-08-01": 100})
    jump_to(embedded, api, "2025-08-02")
    api.json(accounts.stop_service("A", {"end": "2025-08-01"}))
    jump_to(embedded, api, "2025-09-01")
    assert close(api, "2025-08")["191"]["recovered"] == "101.09"  # 10 Mcf at $10.1091
    assert_audit_passes(api)

    with embedded.deployment.nodes["gas_cost"].write(api.utility) as tx:
        tx.update(
            tables.deferrals, [{"mechanism": "gca", "subaccount": "191", "month": "2025-08", "recovered": D(102)}]
        )
    failed = {check.name: check.problems for check in audit(api.of(""), api.utility).checks if not check.ok}
    assert "102.00 booked, 101.09 billed" in failed["deferral recoveries = billed components"][0]
    assert "deferral balances = their postings" in failed


def test_a_dry_run_stores_nothing_and_a_clerk_may_only_look(embedded, enstar):
    enter(enstar, entry("2025-01", "fss", 5))
    before = state_of(enstar)
    recorded = enstar.json(gas_cost.record_gas_cost_inputs({"entries": [entry("2025-01", "fss", 1)]}, dry_run=True))
    assert recorded["entries"] == 1
    closed = enstar.json(gas_cost.close_gas_cost_month({"month": "2025-01"}, dry_run=True))
    assert closed["deferrals"][0]["closing"] == "5.00"
    clerk = enstar.using(embedded.token("clerk", enstar.utility))
    with pytest.raises(Forbidden):
        close(clerk, "2025-01")
    assert state_of(clerk) == before


def workbook_of(rows):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


SAVED = {
    "plain": b"month,kind,invoice,supplier,volume,amount\n2025-01,transport_to_storage,7,Caf\xc3\xa9,1000.5,1234.50\n",
    "typed": (
        "Gas bills\n\nMonth,Type,Invoice No,Vendor,Volume (Mcf),Amount\n"
        'Jan-25,Transport to storage,7,Café,"1,000.5","$1,234.50"\n'
    ).encode("utf-16"),
    "european": b"month;kind;invoice;supplier;volume;amount\n01/2025;transport_to_storage;7;Caf\xe9;1.000,5;1.234,50\n",
    "xlsx": workbook_of(
        [
            ["month", "kind", "invoice", "supplier", "volume", "amount"],
            [day("2025-01-01"), "transport_to_storage", 7, "Café", 1000.5, 1234.5],
        ]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(enstar, form):
    enstar.json(gas_cost.import_gas_cost_inputs("entries", Upload(SAVED[form]), TableOptions()))
    (row,) = enstar.rows(gas_cost.list_gas_cost_entries())
    assert [row[name] for name in ("month", "kind", "invoice", "supplier")] == [
        "2025-01",
        "transport_to_storage",
        "7",
        "Café",
    ]
    assert (D(row["volume"]), D(row["amount"])) == (D("1000.5"), D("1234.5"))


def test_an_import_tells_what_it_rounded_replaced_and_did_not_read(enstar):
    rows = [["period", "item", "volume", "Total", "Cost center"], ["2025-07", "fss", None, 1234.5 * 8.123, "7100"]]
    book = workbook_of([*rows, ["2025-07", "sales", 1000 / 3]])
    table = Upload(book)
    enstar.json(gas_cost.import_gas_cost_inputs("forecasts", table, TableOptions()))
    assert enstar.json(gas_cost.import_gas_cost_inputs("forecasts", table, TableOptions()))["notes"] == [
        "Figures under Total are rounded to 2 decimals.",
        "Figures under volume are rounded to 6 decimals.",
        "These columns are not read: Cost center.",
        "This replaces all 2 lines of the gca forecast for 2025-07.",
    ]
    stored = [(line["amount"], line["volume"]) for line in enstar.rows(gas_cost.list_gas_cost_forecasts())]
    assert stored == [("10027.84", None), (None, "333.333333")]


def test_a_stated_unit_is_converted_and_energy_is_never_taken_for_volume(enstar):
    rows = "period,item,Volume ({0}),Price ($/{0})\n2025-07,base_supply,1000,0.80\n2025-07,sales,990,"
    table = Upload(rows.format("therms").encode())
    with pytest.raises(Refusal, match="volume is in therms, but these books are kept in Mcf"):
        enstar.json(gas_cost.import_gas_cost_inputs("forecasts", table, TableOptions()))
    enstar.json(gas_cost.import_gas_cost_inputs("forecasts", Upload(rows.format("Ccf").encode()), TableOptions()))
    stored = [(line["volume"], line["unit_cost"]) for line in enstar.rows(gas_cost.list_gas_cost_forecasts())]
    assert stored == [("100", "8"), ("99", None)]


@pytest.mark.parametrize("weight", ["87,5", "87.5", "87,5 %"])
def test_an_allocators_weight_may_be_a_number_or_a_percentage(embedded, weight):
    api = embedded.load("rge", "2025-01-01")
    table = Upload(f"allocator;month;class;weight\nuncollectible;2025-01;sc1;{weight}".encode())
    api.json(gas_cost.import_gas_cost_inputs("allocators", table, TableOptions()))
    assert [(row["customer_class"], row["weight"]) for row in api.rows(gas_cost.list_allocators())] == [("SC1", "87.5")]


def test_a_percentage_is_never_guessed(embedded):
    api = embedded.load("wa-rule19", "2027-01-01")
    header = "series,first_month,last_month,percent\n"
    table = Upload(f"{header}FERC,2027-01,2027-01,0.0755".encode())
    with pytest.raises(Refusal, match=r"line 2: 0.0755 could mean 7.55% or 0.0755%"):
        api.json(gas_cost.import_gas_cost_inputs("interest-rates", table, TableOptions()))
    table = Upload(f"{header}FERC,2027-01,2027-01,7.55%".encode())
    api.json(gas_cost.import_gas_cost_inputs("interest-rates", table, TableOptions()))
    table = Upload(f"{header},,,%\nFERC,2027-02,2027-02,8.04E+00".encode())
    api.json(gas_cost.import_gas_cost_inputs("interest-rates", table, TableOptions()))
    assert [row["percent"] for row in api.rows(gas_cost.list_interest_rates())] == ["7.55", "8.04"]


def test_an_accountant_keeps_the_books_from_the_command_line(embedded, enstar, tmp_path):
    def run(*arguments, check=True):
        return embedded.cli(*arguments, "--utility", enstar.utility, check=check)

    invoices = tmp_path / "invoices.csv"
    invoices.write_text("month,kind,invoice,amount,volume\n2025-01,purchase,P1,800,\n2025-01,fss,F1,50,\n")
    assert (
        "line 2: an entry of kind purchase needs its volume"
        in run("gas-cost", "import", "entries", invoices, check=False).stderr
    )
    invoices.write_text(invoices.read_text().replace("800,", "800,100"))
    assert "entries 2" in run("gas-cost", "import", "entries", invoices).stdout
    run("gas-cost", "enter", "2025-02", "injection", "--invoice", "I1", "--amount", "90", "--volume", "10")
    run("gas-cost", "remove", "F1")
    assert "Closed 2025-02" in run("gas-cost", "close", "2025-02", "--catch-up").stdout

    rows = list(csv.DictReader(io.StringIO(run("export", "deferrals").stdout)))
    assert [(row["mechanism"], row["month"], row["closing"]) for row in rows] == [
        ("gca", "2025-01", "800.00"),
        ("gca", "2025-02", "800.00"),
    ]
    for arguments, shown in [
        (["status"], "Closed through 2025-02"),
        (["kinds"], "storage_fuel"),
        (["list", "entries", "--month", "2025-02"], "I1"),
        (["deferrals"], "800.00"),
        (["postings", "2025-01"], "P1"),
        (["storage"], "9.0000"),
        (["bills", "2025-01"], "None."),
    ]:
        assert shown in run("gas-cost", *arguments).stdout
