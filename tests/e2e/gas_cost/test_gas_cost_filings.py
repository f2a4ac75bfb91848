"""Determinations, reports, a filing's life, and the calendar."""

import json
from decimal import Decimal as D

import pytest

from citygate_api import gas_cost
from citygate_schemas.errors import Refusal
from tests.support.gas_books import (
    ENSTAR_FORECAST,
    GSRA_FORECAST,
    allocator,
    charges,
    close,
    draft,
    enter,
    entry,
    factor,
    file,
    forecast,
    jump_to,
    lines_of,
    rate,
    sales,
    state_of,
)
from tests.support.harness import bills_of, open_account, read_meter


@pytest.fixture
def enstar(embedded):
    """Closed through April, with a credit of $3,500,000 at March 31 and of $3,000,000 at April 30."""
    api = embedded.load("enstar", "2025-06-01")
    enter(api, entry("2025-03", "opening_balance", -3_500_000), entry("2025-04", "fss", 500_000))
    close(api, "2025-03", "2025-04")
    forecast(api, "2025-07", *ENSTAR_FORECAST)
    return api


def statuses(api):
    return {filing["filing"]: filing["status"] for filing in api.rows(gas_cost.list_filings())}


def revision(api, effective, **fields):
    return draft(api, "revision", effective, forecast="2025-07", **fields)


def test_the_thirteen_lines_of_the_determination(enstar):
    lines = lines_of(draft(enstar, "annual", "2025-07-01"))
    assert list(lines) == ["1a", "1b", "1c", "1d", "1e", "2a", "2b", "2c", *map(str, range(3, 14))]
    assert (lines["1e"]["rate"], lines["8"]["rate"], lines["13"]["rate"]) == ("8.1200", "8.8333", "8.8378")
    assert [lines[number]["amount"] for number in "479"] == ["15000000.00", "265000000.00", "-3500000.00"]


def test_a_revision_uses_the_latest_month_end_and_the_annual_filing_needs_march(enstar):
    assert D(lines_of(revision(enstar, "2025-07-01"))["9"]["amount"]) == -3_000_000
    with pytest.raises(Refusal, match="balance at the end of 2026-03, and that month is not closed"):
        draft(enstar, "annual", "2026-07-01", forecast="2025-07")


def test_line_1_takes_each_contract_for_the_days_that_its_latest_revision_runs(enstar):
    terms = [
        ("Cut short", "2020-01-01", "2030-12-31", 5),
        ("Cut short", "2025-01-01", "2025-03-31", 5),
        ("Ending", "2020-01-01", "2025-12-31", 8),
        ("Successor", "2026-01-01", "2030-12-31", 10),
        ("Successor", "2026-06-01", "2030-12-31", 9),
    ]
    common = {"annual_volume": 365_000, "filed_on": "2019-01-01"}
    contracts = [dict(zip(("contract", "start", "end", "unit_cost"), row, strict=True), **common) for row in terms]
    enter(enstar, contracts=contracts)
    forecast(enstar, "2025-07", {"item": "sales", "volume": 365_000})
    drafted = draft(enstar, "annual", "2025-07-01")
    supply = lines_of(drafted)["1d"]
    assert (D(supply["volume"]), D(supply["amount"])) == (365_000, 184_000 * 8 + 151_000 * 10 + 30_000 * 9)
    assert any("184 of the period's 365 days" in note for note in drafted["notes"])


def test_a_revision_cannot_withdraw_an_annual_filing(enstar):
    annual = file(enstar, draft(enstar, "annual", "2025-07-01"))["filing"]
    with pytest.raises(Refusal, match="supersede it with another annual filing"):
        revision(enstar, "2025-07-01", supersedes=annual)
    assert file(enstar, draft(enstar, "annual", "2025-07-01", supersedes=annual))["status"] == "filed"


def test_an_annual_filing_that_takes_effect_in_april_meets_that_julys_obligation(embedded):
    api = embedded.load("enstar", "2025-04-10")
    enter(api, entry("2025-03", "opening_balance", 1000))
    close(api, "2025-03")
    forecast(api, "2025-04", *ENSTAR_FORECAST)
    file(api, draft(api, "annual", "2025-04-15"))
    owed = [each for each in api.json(gas_cost.get_filing_calendar())["obligations"] if each["kind"] == "annual"]
    assert (owed[0]["due"], owed[0]["status"]) == ("2025-07-01", "done")


def test_a_draft_shows_its_effect_on_a_typical_bill(enstar):
    residential = draft(enstar, "annual", "2025-07-01")["typical_bills"][0]
    # 12 Mcf goes from $102.32 at $8.5263 to $106.05 at $8.8378; the Regulatory Cost Charge may add a cent.
    assert D(residential["after"]) - D(residential["before"]) == D(residential["change"])
    assert D(residential["change"]) in (D("3.73"), D("3.74"))


def test_a_draft_says_when_a_factor_in_the_utilitys_folder_will_replace_it(enstar):
    assert any("gca factor of 2025-07-01" in note for note in revision(enstar, "2025-06-15")["notes"])


def test_a_draft_questions_sales_that_are_far_from_the_supply(enstar):
    assert not any("Check the forecast" in note for note in revision(enstar, "2025-07-01")["notes"])
    forecast(enstar, "2025-07", *ENSTAR_FORECAST[:-1], {"item": "sales", "volume": 296_000_000})  # typed in Ccf
    assert any("986.7% of the supply" in note for note in revision(enstar, "2025-07-01")["notes"])


def test_a_draft_questions_a_years_sales_that_are_used_for_half_a_year(embedded, enstar):
    months = [f"2025-{month:02d}" for month in range(5, 13)] + [f"2026-{month:02d}" for month in range(1, 5)]
    embedded.publish(*(charges(enstar, month, f"{month}-15", "G1", 100_000, "mcf", gca="800") for month in months))
    jump_to(embedded, enstar, "2026-05-01")
    close(enstar, *months)
    supply = {"item": "base_supply", "volume": 1_200_000, "unit_cost": 8}
    forecast(enstar, "2025-07", supply, {"item": "sales", "volume": 1_200_000})
    assert not any("last billed" in note for note in revision(enstar, "2026-05-01")["notes"])
    assert any("200% of the 600,000 last billed" in note for note in revision(enstar, "2026-05-01", months=6)["notes"])


def test_a_draft_names_a_filing_that_will_replace_it_and_the_months_that_line_9_leaves_out(enstar):
    file(enstar, revision(enstar, "2025-10-01"))
    notes = " ".join(draft(enstar, "annual", "2025-07-01")["notes"])
    assert "gca-0001 replaces these factors from 2025-10-01" in notes
    assert "Line 9 is the balance at 2025-03-31" in notes
    assert "replaces these" not in " ".join(draft(enstar, "annual", "2025-07-01", supersedes="gca-0001")["notes"])


def test_a_factor_that_took_effect_today_can_be_corrected_today(enstar):
    wrong = file(enstar, revision(enstar, "2025-06-01"))["filing"]
    with pytest.raises(Refusal, match="name it in `supersedes`"):
        revision(enstar, "2025-06-01")
    right = file(enstar, revision(enstar, "2025-06-01", supersedes=wrong))["filing"]
    assert statuses(enstar) == {wrong: "superseded", right: "in_force"}


def test_the_gca_is_revised_at_most_once_a_quarter(enstar):
    file(enstar, draft(enstar, "annual", "2025-07-01"))
    with pytest.raises(Refusal, match=r"at most once a quarter.*2025-10-01"):
        revision(enstar, "2025-09-30")
    with pytest.raises(Refusal, match="already this year's annual filing"):
        draft(enstar, "annual", "2025-07-15")
    assert file(enstar, revision(enstar, "2025-10-01"))["status"] == "filed"


def test_an_interruption_payment_counts_only_30_days_after_it_was_reported(embedded, enstar):
    enter(enstar, entry("2025-05", "interruption", 70_000, note="May 3, 06:00 to 18:00: a made-up compressor failure"))
    jump_to(embedded, enstar, "2025-07-10")
    close(enstar, "2025-05", "2025-06")
    report = file(enstar, draft(enstar, "report", narrative="No dispute is known."))
    assert any("compressor failure" in note for note in report["notes"])
    assert [each["kind"] for each in report["inputs"]["entries"]] == ["fss", "interruption"]
    assert D(report["lines"][-1]["amount"]) == -2_930_000

    jump_to(embedded, enstar, "2025-08-01")
    file(enstar, draft(enstar, "report", supersedes=report["filing"]))  # a correction does not restart the 30 days
    for today, balance in [("2025-08-08", -3_000_000), ("2025-08-09", -2_930_000)]:
        jump_to(embedded, enstar, today)
        assert D(lines_of(revision(enstar, "2025-09-01"))["9"]["amount"]) == balance

    enter(enstar, entry("2025-07", "interruption", -70_000, service_month="2025-05", note="Paid in error"))
    close(enstar, "2025-07")
    assert D(lines_of(revision(enstar, "2025-09-01"))["9"]["amount"]) == -3_000_000


def test_a_balance_over_a_tenth_of_the_annual_cost_raises_a_warning_and_a_due_date(embedded, enstar):
    file(enstar, draft(enstar, "annual", "2025-07-01"))
    enter(enstar, entry("2025-07", "refund", 23_500_000), entry("2025-08", "refund", "0.01"))
    jump_to(embedded, enstar, "2025-09-01")
    close(enstar, "2025-05", "2025-06")
    assert enstar.json(gas_cost.close_gas_cost_month({"month": "2025-07"}))["warnings"] == []
    (warning,) = enstar.json(gas_cost.close_gas_cost_month({"month": "2025-08"}))["warnings"]
    assert "-$26,500,000.01" in warning["text"]

    def triggers():
        owed = enstar.json(gas_cost.get_filing_calendar())["obligations"]
        return [(each["due"], each["status"]) for each in owed if each["kind"] == "trigger"]

    assert triggers() == [("2025-10-15", "due")]
    file(enstar, revision(enstar, "2025-10-01"))
    assert triggers() == [("2025-10-15", "done")]
    assert "trigger" not in [each["code"] for each in enstar.json(gas_cost.get_gas_cost_overview())["warnings"]]


def test_the_calendar_shows_what_is_done_due_and_overdue(enstar):
    file(enstar, draft(enstar, "annual", "2025-07-01"))
    calendar = enstar.json(gas_cost.get_filing_calendar())
    owed = [(each["due"], each["kind"], each["status"]) for each in calendar["obligations"]]
    assert owed[:3] == [
        ("2025-04-15", "report", "overdue"),
        ("2025-07-01", "annual", "done"),
        ("2025-07-15", "report", "due"),
    ]


def test_a_filing_goes_from_draft_to_filed_to_in_force_to_superseded_and_keeps_its_inputs(embedded, enstar):
    first = draft(enstar, "annual", "2025-07-01")
    name = first["filing"]
    assert statuses(enstar) == {name: "draft"}
    file(enstar, first)
    second = file(enstar, revision(enstar, "2025-10-01"))["filing"]
    forecast(enstar, "2025-07", {"item": "sales", "volume": 1})
    for today, expected in [
        ("2025-06-30", ["filed", "filed"]),
        ("2025-07-01", ["in_force", "filed"]),
        ("2025-10-01", ["superseded", "in_force"]),
    ]:
        jump_to(embedded, enstar, today)
        assert statuses(enstar) == dict(zip([name, second], expected, strict=True))
    kept = enstar.json(gas_cost.get_filing(name))
    assert (kept["inputs"], kept["lines"], kept["superseded_by"]) == (first["inputs"], first["lines"], second)
    with pytest.raises(Refusal, match="cannot change"):
        enstar.json(gas_cost.discard_filing(name))


def test_a_draft_whose_inputs_have_changed_cannot_be_filed(enstar):
    drafted = revision(enstar, "2025-07-01")
    close(enstar, "2025-05")
    with pytest.raises(Refusal, match="draft it again"):
        file(enstar, drafted)


def test_a_filing_superseded_before_its_date_never_reaches_a_bill(embedded, enstar):
    wrong = file(enstar, revision(enstar, "2025-07-02"))
    file(enstar, draft(enstar, "annual", "2025-07-01", supersedes=wrong["filing"]))
    open_account(enstar, "A", "2025-06-03", "G1")
    jump_to(embedded, enstar, "2025-07-03")
    read_meter(enstar, "M-A", {"2025-06-03": 0, "2025-07-03": 100})
    jump_to(embedded, enstar, "2025-07-04")
    (bill,) = bills_of(enstar, "A")
    assert [line["amount"] for line in bill["lines"] if "gca" in line["components"]] == ["88.38"]
    assert statuses(enstar)[wrong["filing"]] == "superseded"


def test_a_withdrawn_filing_reaches_no_bill_and_is_owed_again(system):
    api = system.load("enstar", "2025-06-03")
    enter(api, entry("2025-03", "opening_balance", 0))
    close(api, "2025-03")
    forecast(api, "2025-07", *ENSTAR_FORECAST)
    rejected = file(api, draft(api, "annual", "2025-07-01"))["filing"]
    assert "gca-0001 is withdrawn" in system.cli("filings", "withdraw", rejected, "--utility", api.utility).stdout
    api.settle()
    calendar = api.json(gas_cost.get_filing_calendar())
    owed = [each["status"] for each in calendar["obligations"] if each["kind"] == "annual"]
    assert owed == ["due"]

    open_account(api, "A", "2025-06-03", "G1")
    jump_to(system, api, "2025-07-03")
    read_meter(api, "M-A", {"2025-06-03": 0, "2025-07-03": 100})
    jump_to(system, api, "2025-07-04")
    (bill,) = bills_of(api, "A")
    assert [line["amount"] for line in bill["lines"] if "gca" in line["components"]] == ["101.09"]  # as published


def test_only_a_filing_that_waits_for_its_date_can_be_withdrawn(enstar):
    withdrawn = file(enstar, revision(enstar, "2025-07-01"))
    enstar.json(gas_cost.withdraw_filing(withdrawn["filing"]))
    refused = {
        "is already withdrawn": withdrawn,
        "was never filed": revision(enstar, "2025-07-01"),
        "is a report": file(enstar, draft(enstar, "report")),
        "took effect on 2025-06-01": file(enstar, revision(enstar, "2025-06-01")),
    }
    before = state_of(enstar)
    for cause, filing in refused.items():
        with pytest.raises(Refusal, match=cause):
            enstar.json(gas_cost.withdraw_filing(filing["filing"]))
    assert state_of(enstar) == before


def test_the_gsra_is_grossed_up_and_its_excess_over_the_cap_moves_to_delivery_customers(embedded):
    api = embedded.load("washington-gas", "2025-01-01")
    forecast(api, "2025-02", *GSRA_FORECAST)
    drafted = draft(api, "revision", "2025-02-01")
    rates = {line["label"]: line["rate"] for line in lines_of(drafted).values()}
    assert rates["Current factor, residential"] == "0.0082"
    assert (factor(drafted, "gsra_current", "1"), factor(drafted, "gsra_current", "1A")) == (D("0.0073"), D("0.0208"))
    assert {each["until"] for each in drafted["factors"]} == {"2025-12-01"}
    for told in ("no volume for commercial, apartment", "Assumed, revenue tax percent = 2", "cap rate = 0.0073"):
        assert any(told in note for note in drafted["notes"])

    file(api, drafted)
    customers = {"S": ("1", {}), "D": ("1A", {}), "C": ("1A", {"company_capacity": "yes"})}
    jump_to(embedded, api, "2025-02-01")
    for name, (schedule, terms) in customers.items():
        open_account(api, name, "2025-01-01", schedule, terms=terms)
        read_meter(api, f"M-{name}", {"2025-01-01": 0, "2025-02-01": 100})
    jump_to(embedded, api, "2025-02-02")
    billed = {
        bill["account"]: bill["components"]["gsra_current"]
        for bill in api.rows(gas_cost.list_booked_bills(month="2025-02"))
    }
    assert billed == {"S": "0.73", "D": "2.08", "C": "0.82"}


def test_the_gsra_reconciles_and_reports_the_year_ended_august(embedded):
    api = embedded.load("washington-gas", "2025-11-01")
    enter(api, *(entry(month, "capacity", 1_500_000, customer_class="1A") for month in ("2025-08", "2025-09")))
    close(api, "2025-08", "2025-09")
    forecast(api, "2025-12", *GSRA_FORECAST)
    annual = draft(api, "annual", "2025-12-01")
    assert factor(annual, "gsra_reconciliation", "1") == D("0.0102")  # above the cap, which does not apply to it
    report = draft(api, "report")
    assert (report["through"], D(report["lines"][-1]["amount"])) == ("2025-08", 1_500_000)
    with pytest.raises(Refusal, match="begins in December"):
        draft(api, "annual", "2026-01-01", forecast="2025-12")


def test_the_pga_amortizes_a_credit_as_a_refund_over_the_period_chosen(embedded):
    api = embedded.load("wa-rule19", "2027-10-01")
    enter(api, entry("2027-09", "opening_balance", -12_000), interest_rates=[rate("ferc", "2027-09", "2027-09", 0)])
    close(api, "2027-09")
    year = [
        {"item": "commodity", "volume": 1_000_000, "unit_cost": "0.40"},
        {"item": "hedge_facility", "amount": 3000},
        {"item": "off_system_sale", "amount": 13_000},
        {"item": "pipeline_demand", "customer_class": "RS", "amount": 110_000},
        {"item": "capacity_release", "customer_class": "RS", "amount": 10_000},
        *sales(RS=1_000_000),
    ]
    forecast(api, "2027-11", *year)

    def amortized(months):
        drafted = draft(api, "annual", "2027-11-01", amortization_months=months)
        assert (factor(drafted, "pga_commodity", "RS"), factor(drafted, "pga_demand", "RS")) == (D("0.39"), D("0.10"))
        return [(D(f["rate"]), f["until"]) for f in drafted["factors"] if f["code"] == "pga_commodity_amortization"]

    assert amortized(None) == [(D("-0.012"), "2028-11-01")]
    assert amortized(24) == [(D("-0.006"), "2029-11-01")]
    with pytest.raises(Refusal, match="needs a forecast of amortization_sales"):
        amortized(5)
    forecast(api, "2027-11", *year, *sales("amortization_sales", RS=600_000))
    assert amortized(5) == [(D("-0.02"), "2028-04-01")]


def test_the_lpco_is_allocated_by_the_uncollectible_allocator_and_lapses_with_its_period(embedded):
    api = embedded.load("rge", "2025-04-01")
    enter(api, allocators=allocator("uncollectible", "2024-05", SC1=90, SC3=4, SC5=5, SC7=1))
    volumes = sales(SC1=1_000_000, SC3=400_000, SC5=250_000, SC7=0)
    forecast(api, "2025-05", {"item": "waived_fees", "amount": 10_000}, *volumes, mechanism="lpco")
    with pytest.raises(Refusal, match="no cost_of_capital interest rate for 2025-05"):
        draft(api, "annual", "2025-05-01", mechanism="lpco")
    enter(api, interest_rates=[rate("cost_of_capital", "2025-05", "2026-04", 10)])
    with pytest.raises(Refusal, match=r"SC7: there is \$105.00 to spread, but the forecast volume is zero"):
        draft(api, "annual", "2025-05-01", mechanism="lpco")

    forecast(
        api, "2025-05", {"item": "waived_fees", "amount": 10_000}, *volumes[:3], *sales(SC7=10_000), mechanism="lpco"
    )
    filed = file(api, draft(api, "annual", "2025-05-01", mechanism="lpco"))
    assert [each["rate"] for each in filed["factors"]] == ["0.009450", "0.001050", "0.002100", "0.010500"]
    jump_to(embedded, api, "2026-05-01")
    assert statuses(api) == {filed["filing"]: "expired"}


@pytest.mark.parametrize(
    ("utility", "mechanism", "last_day", "notice"),
    [
        ("washington-gas", "gsra", "2025-04-21", "10 days' notice"),
        ("rge", "non_firm", "2025-04-01", "30 days' notice"),
        ("rge", "lpco", "2025-04-28", "3 days' notice"),
    ],
)
def test_short_notice_is_refused_and_changes_nothing(embedded, utility, mechanism, last_day, notice):
    api = embedded.load(utility, last_day)
    if mechanism == "lpco":
        enter(api, interest_rates=[rate("cost_of_capital", "2025-05", "2025-05", 8)])
    forecast(api, "2025-05", *(GSRA_FORECAST if mechanism == "gsra" else sales(SC1=1000)), mechanism=mechanism)
    drafted = draft(api, "revision", "2025-05-01", mechanism=mechanism)
    api.close_days(api.business_date())
    before = state_of(api)
    with pytest.raises(Refusal, match=f"{notice}.*on 2025-05-02, not on 2025-05-01"):
        file(api, drafted)
    assert state_of(api) == before


def test_an_analyst_files_from_the_command_line(embedded, enstar, tmp_path):
    def run(*arguments):
        return embedded.cli("filings", *arguments, "--utility", enstar.utility).stdout

    assert "8.8378" in run("draft", "annual", "--effective", "2025-07-01")
    assert "discarded" in run("discard", json.loads(run("draft", "report", "--json"))["filing"])
    assert "gca-0001 is filed" in run("file", "gca-0001")
    assert "265,000,000.00" in run("show", "gca-0001")
    assert [each["status"] for each in json.loads(run("list", "--json"))] == ["discarded", "filed"]
    assert "overdue" in run("calendar")
    run("workpapers", "gca-0001", tmp_path / "gca.pdf")
    assert (tmp_path / "gca.pdf").read_bytes().startswith(b"%PDF")
