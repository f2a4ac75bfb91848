"""Rating through the API and the command line, with the other services behind it."""

import csv
import json
from datetime import timedelta
from decimal import Decimal as D
from itertools import pairwise

import pytest

from citygate_api import TableOptions, Upload, accounts, metering, operations, payments, rating
from citygate_console.reports.audit import audit
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal
from citygate_schemas.messages.gas_cost import Factor, FactorsFiled
from citygate_schemas.periods import add_months, each_day
from citygate_tariff import utility_files
from tests.support.budget_plans import enroll, g1_bill, household, plan
from tests.support.harness import (
    assert_audit_passes,
    bills_of,
    citygate,
    close_days,
    day,
    midnight,
    open_account,
    read_meter,
)
from tests.support.tariffs import amounts, flat_rate, made_up_files

GS = {"bsf_category": "1"}
FLAT_RATE = {"tariffs/r.yaml": flat_rate(), "payments.yaml": "terms: {due_days: 20, source: no late fee}"}


def run(system, api, *arguments):
    return json.loads(system.cli(*arguments, "--utility", api.utility, "--json").stdout)


def bill_through(api, account, *ends, on_time=True):
    for end in ends:
        api.json(metering.close_period(account, {"end": end, "bill_date": end if on_time else None}))
    api.settle()
    return bills_of(api, account)


def billed(api, account, schedule, registers, on_time=True, **fields):
    first, *ends = registers
    open_account(api, account, first, schedule, cycle=None, **fields)
    read_meter(api, f"M-{account}", registers)
    return bill_through(api, account, *ends, on_time=on_time)


def balance_of(api, account):
    api.settle()
    return D(api.json(payments.get_balance(account))["balance"])


def with_flat_rate(system):
    """RG&E, with a schedule R of $10 a month and $1 a therm, and two bills of 100 therms."""
    api = system.load("rge", "2025-03-05", FLAT_RATE)
    return api, billed(api, "A", "R", {"2025-01-01": 0, "2025-02-01": 100, "2025-03-01": 200})


def test_an_analyst_studies_a_version_puts_it_in_force_and_rebills(system, tmp_path):
    api, (january, february) = with_flat_rate(system)
    (tmp_path / "next.yaml").write_text(flat_rate("2025-02-01", rate="1.25"))
    checked = run(system, api, "tariff", "check", tmp_path / "next.yaml")["versions"][0]
    assert (checked["replaces"], checked["billed_already"]) == ("R 2020-01-01", 1)

    study = run(system, api, "what-if", "--tariff", tmp_path / "next.yaml", "--out", tmp_path, "--each-bill")
    assert (study["bills"], study["current"], study["change"]) == (2, "220.00", "50.00")
    with (tmp_path / "bills.csv").open() as each:
        assert [(row["account"], row["change"]) for row in csv.DictReader(each)] == [("A", "25.00")] * 2
    assert "R,gas,200.00,250.00,50.00,25.00" in (tmp_path / "components.csv").read_text()
    assert "Up over 20%" in (tmp_path / "spread.svg").read_text()
    assert len(api.json(rating.list_tariff_versions(schedule="R"))["items"]) == 1

    run(system, api, "tariff", "add", tmp_path / "next.yaml")
    order = ["rebill", "run", "--from", "2025-01-01", "--schedule", "R", "--reason", "A retroactive order"]
    outlook = run(system, api, *order, "--dry-run")
    assert (outlook["bills"], outlook["difference"], bills_of(api, "A")) == (1, "25.00", [january, february])
    for _ in range(2):
        run(system, api, *order)
    assert [(bill["bill_id"], bill["total"]) for bill in bills_of(api, "A")] == [
        ("A-0001", "110.00"),
        ("A-0003", "135.00"),
    ]
    assert balance_of(api, "A") == 245
    assert api.json(rating.list_bill_runs())["items"] == [{"bill_date": "2025-03-05", "bills": 1, "total": "135.00"}]

    cancelled = run(system, api, "explain", "A", "A-0002", "--line", "gas")
    assert (cancelled["reproduced"], cancelled["lines"][0]["steps"][0]["version"]) == (True, "R 2020-01-01")
    assert_audit_passes(api)


def test_a_transport_account_pays_for_imbalance_and_a_late_interruption_and_is_reviewed(system, tmp_path):
    api = system.load("enbridge-utah", "2025-02-01")
    terms = {"bsf_category": "3", "firm_demand_dth": "150", "daily_metered": "yes"}
    open_account(api, "T", "2025-01-01", "TSM", cycle=None, terms=terms, service_class="industrial")
    days = list(each_day(day("2025-01-01"), day("2025-01-31")))
    instants = [midnight(api, days[0]) + timedelta(offset) for offset in range(31)]
    batch = [{"meter": "M-T", "reads": [{"at": at, "value": 197 * n} for n, at in enumerate(instants)]}]
    api.json(metering.post_reads(batch))
    rows = "".join(f"T,{each:%m/%d/%Y},{1000 if each.day == 9 else 2000}\n" for each in days)
    (tmp_path / "nominated.csv").write_text(f"Account,Gas Day,Quantity (therms)\n{rows}")
    assert run(system, api, "nominations", "import", tmp_path / "nominated.csv")["days"] == 30
    api.settle()
    (bill,) = bill_through(api, "T", "2025-01-31")
    assert amounts(bill)["Daily Imbalance Charge"] == D("6.55")  # (197 - 98.5 - 5) x 0.07008

    called = run(system, api, "interruptions", "record", "T", "--from", "2025-01-14", "--to", "2025-01-16")
    assert called["to_rebill"] == ["T"]
    run(system, api, "interruptions", "withdraw", "T", "--on", "2025-01-15")
    again = run(system, api, "rebill", "bill", "T", bill["bill_id"], "--reason", "Interrupted")
    assert again["difference"] == "1880.00"  # (197 - 150) x 40
    assert run(system, api, "nominations", "list", "T")[13]["nominated"] == "200.000000"
    assert [(each["account"], each["status"]) for each in run(system, api, "eligibility")] == [("T", "unknown")]
    assert_audit_passes(api)


def test_corrected_usage_reaches_the_ledger_and_the_audit_still_holds(embedded):
    api, (january, _) = with_flat_rate(embedded)
    order = ["rebill", "bill", "A", january["bill_id"], "--usage", "60", "--reason", "Misread"]
    assert run(embedded, api, *order, "--dry-run")["difference"] == "-40.00"
    assert balance_of(api, "A") == 220
    run(embedded, api, *order)
    assert (balance_of(api, "A"), bills_of(api, "A")[0]["usage"]) == (180, "60")
    assert "already cancelled" in embedded.cli(*order, "--utility", api.utility, check=False).stderr
    assert_audit_passes(api)


def test_a_rebills_difference_reaches_a_budget_plans_deferred_balance(embedded):
    api = embedded.load("enstar", "2024-07-10")
    household(embedded, api, "A", "2024-07-10", meter="M-A", cycle=None)
    enroll(api, "A")
    read_meter(api, "M-A", {"2024-07-10": 0, "2024-08-10": 100})
    (bill,) = bill_through(api, "A", "2024-08-10")
    before = D(plan(api, "A")["deferred_balance"])
    api.json(rating.rebill_bill("A", bill["bill_id"], {"usage": "60", "reason": "Misread"}))
    api.settle()
    assert D(plan(api, "A")["deferred_balance"]) - before == g1_bill(60) - g1_bill(100)
    assert_audit_passes(api)


def test_an_estimate_that_is_cancelled_is_billed_again_from_the_last_live_bills_end(embedded):
    api = embedded.load("rge", "2025-03-01", FLAT_RATE)
    open_account(api, "A", "2025-01-01", "R")
    read_meter(api, "M-A", {"2025-01-01": 0, "2025-02-01": 100})
    bill_through(api, "A", "2025-02-01")
    close_days(api, "2025-03-01")
    assert [bill["estimated"] for bill in bills_of(api, "A")] == [False, True]
    read_meter(api, "M-A", {"2025-03-01": 170})
    live = [(bill["bill_id"], bill["start"], bill["total"]) for bill in bills_of(api, "A")]
    assert live == [("A-0001", "2025-01-01", "110.00"), ("A-0003", "2025-02-01", "80.00")]


def test_daily_degree_days_normalize_the_distribution_charge(embedded):
    api = embedded.load("enbridge-utah", "2025-02-01")
    open_account(api, "A", "2025-01-01", "GS", cycle=None, terms=GS, weather_station="S")
    # January is at 25 F in 2024 and 45 F in 2025, so its normal is 30 degree days a day. The other months need no heat.
    means = {
        on: {2024: 25, 2025: 45}[on.year] if on.month == 1 else 70
        for on in each_day(day("2024-01-01"), day("2025-02-01"))
    }
    rows = "".join(f"S,{on},{mean},{mean}\n" for on, mean in means.items())
    api.json(metering.import_weather(Upload(f"STATION,DATE,TMAX,TMIN\n{rows}".encode()), TableOptions(), scale="f"))
    months = [add_months(day("2024-01-01"), month) for month in range(13)]
    history = [
        {
            "start": midnight(api, start),
            "at": midnight(api, end),
            "value": (end - start).days * (6 if start.month == 1 else 1) / D(10),
        }
        for start, end in pairwise(months)
    ]
    api.json(metering.post_reads([{"meter": "M-A", "kind": "interval", "reads": history}]))
    read_meter(api, "M-A", {"2025-01-01": 0, "2025-01-31": 11})
    (bill,) = bill_through(api, "A", "2025-01-31")
    assert amounts(bill)["Distribution Non-Gas"] == D("48.90")  # (11 + (11 - 3) x 300 / 600) x 3.25974
    assert amounts(bill)["Commodity"] == D("50.51")


def test_a_make_up_bill_leaves_out_service_over_six_months_old(embedded):
    api = embedded.load("enstar", "2026-03-01")
    old, recent = billed(api, "A", "G2", {"2025-08-01": 0, "2025-09-01": 100, "2025-10-01": 200}, on_time=False)
    assert (old["total"], old["make_up_days"]) == ("0.00", None)
    assert (recent["total"], recent["make_up_days"]) == ("156.87", 181)  # (43.75 + 11.83 + 101.09) x 1.0013
    assert "§705a(2)" in embedded.cli("explain", "A", old["bill_id"], "--utility", api.utility).stdout
    assert_audit_passes(api)


def test_a_version_can_change_until_it_is_used_and_then_only_a_revision_corrects_it(embedded):
    api, _ = with_flat_rate(embedded)
    for rate in ("2", "3"):
        api.json(rating.add_tariff_versions({"files": {"next.yaml": flat_rate("2025-06-01", rate)}}))
    assert api.json(rating.get_tariff_sheet(version="R 2025-06-01"))["rows"][1]["figure"] == "3"
    api.json(rating.withdraw_tariff_version(version="R 2025-06-01"))
    changed = {"files": {"r.yaml": flat_rate(rate="2")}}
    assert "revision: 2" in api.json(rating.check_tariff_versions(changed))["errors"][0]["cause"]
    with pytest.raises(Conflict, match="has priced bills"):
        api.json(rating.add_tariff_versions(changed))
    with pytest.raises(Conflict, match="has priced bills"):
        api.json(rating.withdraw_tariff_version(version="R 2020-01-01"))
    api.json(rating.add_tariff_versions({"files": {"r.yaml": flat_rate(rate="2", revision=2)}}))
    api.json(accounts.load_utility({"files": utility_files("rge") | FLAT_RATE}))
    api.settle()
    assert [each["status"] for each in api.rows(rating.list_tariff_versions(schedule="R"))] == ["corrected", "in force"]
    assert api.json(rating.explain_bill("A", "A-0001"))["total"] == "110.00"
    preview = api.json(rating.run_rebill({"start": "2025-01-01", "reason": "Corrected"}, dry_run=True))
    assert preview["difference"] == "200.00"


def test_a_folder_that_alters_a_used_version_is_refused_and_holds_up_no_later_load(embedded, tmp_path):
    api, _ = with_flat_rate(embedded)
    files = made_up_files() | {"tariffs/r.yaml": flat_rate(rate="2"), "tariffs/next.yaml": flat_rate("2025-06-01")}

    def load():
        (tmp_path / "tariffs").mkdir(exist_ok=True)
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        return embedded.cli("utility", "load", tmp_path, "--as", api.utility, check=False)

    def titles():
        return [each["title"] for each in api.rows(rating.list_tariff_versions(schedule="R"))]

    rules = api.json(accounts.get_rules())
    assert "not loaded\n  tariffs/r.yaml:3: R 2020-01-01 has priced bills" in load().stderr
    assert api.json(accounts.get_rules()) == rules

    assert api.json(accounts.load_utility({"files": files}))["replaces"] == ["R 2020-01-01"]
    (failed,) = [check for check in audit(api.of(""), api.utility).checks if not check.ok]
    assert ("R 2020-01-01 has priced bills" in failed.problems[0], titles()) == (True, ["R 2020-01-01"])

    files["tariffs/r.yaml"] = flat_rate()
    assert "SC1 2023-01-01" in load().stdout  # which this folder lacks
    assert titles() == ["R 2020-01-01", "R 2025-06-01"]
    assert_audit_passes(api)


def test_a_version_that_asks_for_a_new_term_names_the_accounts_that_lack_it(embedded, tmp_path):
    api = embedded.load("rge", "2025-03-05", FLAT_RATE)
    for account, terms in {"A": {}, "B": {"size": "2"}}.items():
        open_account(api, account, "2025-01-01", "R", terms=terms)
    (tmp_path / "next.yaml").write_text(flat_rate("2025-06-01", terms={"size": {"label": "Size", "choices": [1, 2]}}))
    (checked,) = run(embedded, api, "tariff", "check", tmp_path / "next.yaml")["versions"]
    assert checked["unready"] == ["A: R needs the term size (Size), one of 1, 2"]
    offered = {"files": {"r.yaml": flat_rate("2025-06-01", unit="ccf")}}
    (checked,) = api.json(rating.check_tariff_versions(offered))["versions"]
    assert "B: usage in therms needs the term heat_content to be priced in Ccf" in checked["unready"]


def test_a_rebill_run_names_the_accounts_that_it_could_not_price(embedded):
    api, _ = with_flat_rate(embedded)
    asking = flat_rate("2025-02-01", terms={"size": {"label": "Size"}})
    api.json(rating.add_tariff_versions({"files": {"next.yaml": asking}}))
    order = ["rebill", "run", "--from", "2025-01-01", "--reason", "A retroactive order", "--utility", api.utility]
    assert "/A: R needs the term size" in embedded.cli(*order, check=False).stderr
    (parked,) = api.rows(operations.list_parked("rating"))
    api.json(operations.dismiss_parked("rating", parked["seq"], {"reason": "The store is shared with other tests"}))


def test_a_filed_factor_leaves_issued_bills_alone_and_a_withdrawn_one_prices_nothing(embedded):
    api = embedded.load("wa-rule19", "2025-04-01")
    open_account(api, "A", "2025-01-01", "RS", cycle=None)
    read_meter(api, "M-A", {"2025-01-01": 0, "2025-02-01": 100, "2025-03-01": 200, "2025-04-01": 300})

    def file(filing, rate, effective, **more):
        factor = Factor(code="pga_commodity", rate=rate, unit="therm", effective=effective, source="a filing")
        embedded.publish(FactorsFiled(utility=api.utility, filing=filing, mechanism="pga", factors=[factor], **more))
        api.settle()

    bill_through(api, "A", "2025-02-01")
    file("F1", "0.30", "2025-01-01")
    file("F2", "0.90", "2025-03-01")
    file("F3", "0.50", "2025-04-01", withdraws=["F2"])
    bills = bill_through(api, "A", "2025-03-01", "2025-04-01")
    assert [amounts(bill).get("Cost of Gas") for bill in bills] == [None, 30, 50]


def test_a_customer_sees_why_their_own_bill_differs_and_can_change_nothing(embedded):
    api = embedded.load("enbridge-utah", "2025-01-01")
    billed(api, "A", "GS", {"2024-10-02": 0, "2024-11-01": 6, "2024-12-04": 15}, terms=GS)
    customer = api.using(embedded.token("customer", api.utility, ["A"]))
    assert customer.json(rating.compare_bill("A", "A-0001"))["previous"] is None
    found = customer.json(rating.compare_bill("A", "A-0002"))
    causes = {cause["kind"]: D(cause["amount"]) for cause in found["causes"]}
    # 33 days at 0.2 Dth is 6.6 Dth: 0.6 more at the summer rate, 6.6 at the dearer winter one, then 2.4 more.
    worked = {"days": D("0.6") * D("7.61437"), "rates": D("6.6") * D("0.98081"), "usage": D("2.4") * D("8.59518")}
    assert causes == pytest.approx(worked, abs=D("0.02"))
    assert sum(causes.values()) == D(found["difference"])
    assert "33 days" in embedded.cli("explain", "A", "--compare", "--utility", api.utility).stdout
    with pytest.raises(NotFound):
        customer.json(rating.explain_bill("A", "A-0009"))
    with pytest.raises(Forbidden):
        customer.json(rating.explain_bill("B", "B-0001"))
    with pytest.raises(Forbidden):
        customer.json(rating.rebill_bill("A", "A-0001", {"reason": "Too high", "usage": "0"}))


def test_the_yearly_charges_find_their_history_in_the_store(embedded):
    api = embedded.load("enbridge-utah", "2025-10-01")
    assisted = billed(
        api, "A", "GS", {"2024-11-01": 0, "2024-12-01": 9, "2025-01-01": 19}, terms=GS | {"energy_assistance": "yes"}
    )
    assert [amounts(bill).get("Energy Assistance Credit") for bill in assisted] == [-91, None]
    year = {"2024-09-01": 0, "2025-03-01": 600, "2025-09-01": 1200}
    _, last = billed(api, "T", "TSS", year, terms=GS | {"firm_demand_dth": "5"}, service_class="commercial")
    assert amounts(last)["Minimum Yearly Charge Shortfall"] == D("347.72")  # 1,700 - 1,200 x 1.12690
    (review,) = api.rows(rating.review_eligibility())
    assert (review["status"], review["instead"], review["annual_use"]) == ("does_not_qualify", "GS", "1200")
    assert_audit_passes(api)


def test_a_bad_nomination_refuses_its_whole_file(embedded):
    api = embedded.load("enbridge-utah", "2025-02-01")
    open_account(api, "A", "2025-01-01", "GS", terms=GS)
    open_account(api, "T", "2025-01-01", "TSS", terms=GS | {"firm_demand_dth": "5"})
    rows = b"account,day,quantity\nT,2025-01-02,5\nT,2025-01-02,6\nA,2025-01-02,5\nX,2025-01-02,5\nT,2024-01-02,5\n"
    with pytest.raises(Refusal) as refused:
        api.json(rating.import_nominations(Upload(rows), TableOptions()))
    assert refused.value.problems == [
        "line 3: account T has two different figures for 2025-01-02",
        "line 4: account A is on GS, which takes no nominations",
        "line 5: there is no account X",
        "line 6: account T has no service on 2024-01-02",
    ]
    assert not api.rows(rating.list_gas_days("T"))


def test_a_file_of_usage_is_studied_however_it_was_saved_and_a_bad_row_names_its_line(embedded, tmp_path):
    api, file = embedded.load("enbridge-utah", "2025-02-01"), tmp_path / "usage.csv"
    study = ["what-if", file, "--schedule", "GS", "--set", "bsf_category=2", "--to-schedule", "FS"]
    file.write_text("Made-up usage\n\nStart;End;Usage (therms)\n01.01.2025;31.01.2025;1.000,0\n", "utf-16")
    found = run(embedded, api, *study)
    assert (found["current"], found["proposed"]) == ("811.55", "917.15")  # 18.25 + 259.76 + 74.37 + 459.17
    file.write_text("from,to,dth,bsf_category\n2025-01-01,2025-01-31,100,2.0\n2025-01-01,2025-01-31,100,7\n")
    assert run(embedded, api, *study, "--out", tmp_path, "--each-bill")["skipped"] == 1
    _, priced, skipped = (tmp_path / "bills.csv").read_text().splitlines()
    assert "811.55,917.15" in priced
    assert "must be one of 1, 2, 3, 4" in skipped
    file.write_text("from,to,dth\n2025-01-01,2025-01-31,-4\n2025-01-31,2025-01-01,4\n2025-01-01,2025-01-31,lots\n")
    refused = embedded.cli(*study, "--utility", api.utility, check=False).stderr
    assert all(
        words in refused for words in ("line 2: usage must be zero", "line 3: the period must end", "line 4: dth")
    )


RATE = ["rate", "--utility", "enbridge-utah", "--from", "2025-01-01", "--to", "2025-01-31", "--unit", "dth"]


def test_rate_takes_taxes_weather_and_daily_volumes_when_given(tmp_path):
    weather = ["--degree-days", "800", "--normal-degree-days", "1000", "--base-load", "2"]
    gs = [*RATE, "--schedule", "GS", "--set", "bsf_category=1", "--usage", "10", *weather, "--jurisdiction", "utah"]
    exact = (D("6.75") + 12 * D("3.25974") + 10 * D("5.33544")) * D("1.02")
    assert D(json.loads(citygate(*gs, "--json").stdout)["unrounded"]) == exact
    assert "12 Dth x 3.25401" in citygate(*gs, "--explain").stdout
    (tmp_path / "days.csv").write_text("day,used,interrupted\n2025-01-05,12,yes\n2025-01-06,30,\n")
    daily = [*RATE, "--schedule", "IS", "--set", "bsf_category=1", "--usage", "42", "--daily", tmp_path / "days.csv"]
    assert amounts(json.loads(citygate(*daily, "--json").stdout))["Failure to Interrupt Penalty"] == 480


def test_daily_volumes_take_their_headings_unit_and_must_fit_the_usage(tmp_path):
    file = tmp_path / "days.csv"
    daily = [*RATE, "--schedule", "IS", "--set", "bsf_category=1", "--usage", "42", "--daily", file, "--json"]
    file.write_text("Gas Day,Used (therms),Interrupted,Allowed\n2025-01-05,120,yes,20\n2025-01-06,300,,\n")
    assert amounts(json.loads(citygate(*daily).stdout))["Failure to Interrupt Penalty"] == 400  # (12 - 2) x 40
    assert "GS has no daily charges" in citygate(*daily, "--schedule", "GS", check=False).stderr
    file.write_text("day,used,interrupted\n2025-01-05,120,yes\n2025-01-06,300,\n")
    assert "add up to 420 Dth, but --usage is 42" in citygate(*daily, check=False).stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--usage 5 --set bsf_category=1 --set manual_reed=yes", "did you mean manual_read"),
        ("--usage 5 --set bsf_category=1 --set colour=blue", "there is no term 'colour'"),
        ("--usage 5", "needs the term bsf_category"),
        ("--usage -5 --set bsf_category=1", "usage must be zero or more"),
        ("--usage lots --set bsf_category=1", "'lots' is not a number"),
        ("--usage 5 --set bsf_category=1 --unit ccf", "without a heat content"),
        ("--usage 5 --set bsf_category=1 --to 2024-12-01", "must end after it starts"),
        ("--usage 5 --set bsf_category=1 --degree-days 800", "weather needs all of"),
        ("--usage 5 --set bsf_category=1 --bill-date 2024-02-01", "cannot come before the closing read"),
        ("--usage 5 --set bsf_category=1 --from 2024-06-01", "its first is of 2024-07-01; --rates-on"),
    ],
)
def test_rate_names_the_cause_of_a_refusal(flags, cause):
    refused = citygate(*RATE, "--schedule", "GS", *flags.split(), check=False)
    assert refused.returncode
    assert cause in refused.stderr
