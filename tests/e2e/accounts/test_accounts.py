"""Service orders as a clerk enters them, with the usual slips and second thoughts."""

import json
import re
import shlex
from pathlib import Path

import pytest

from citygate_api import TableOptions, Upload, accounts, metering, rating
from citygate_schemas.errors import Conflict, Refusal
from tests.support.harness import assert_audit_passes, bills_of, citygate, close_days, open_account, read_meter

MANUAL = (Path(__file__).parents[3] / "docs" / "accounts.md").read_text("utf-8")
# G2, 100 Ccf: 43.75 + 100 x 0.11830 + 10 x 10.1091 = 156.67, and 0.130% of that is 0.20. The city's 3% is 4.71.
UNTAXED, TAXED = "156.87", "161.58"


@pytest.fixture
def api(embedded):
    return embedded.load("enstar", "2025-08-31")


@pytest.fixture
def command(embedded, api):
    def run(line):
        return json.loads(embedded.cli("accounts", *line.split(), "--utility", api.utility, "--json").stdout)

    return run


def test_the_manual_leads_from_nothing_to_a_bill(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = re.search(r"```sh\n(.*?)```", MANUAL, re.DOTALL)[1]
    for name, text in re.findall(r"cat > (\S+) <<END\n(.*?)END", script, re.DOTALL):
        Path(name).write_text(text, "utf-8")
    printed = ""
    for program, *words in filter(None, map(shlex.split, script.splitlines())):
        if program == "export":
            monkeypatch.setenv(*words[0].split("="))
        elif program == "citygate":
            printed += citygate(*words).stdout
    assert f"2025-08-01,2025-09-01,{UNTAXED}" in printed


def test_a_stop_order_moves_or_is_withdrawn_until_its_day_closes(api, command):
    for account in "AB":
        open_account(api, account, "2025-08-01", "G2")
        read_meter(api, f"M-{account}", {"2025-08-01": 500, "2025-09-01": 600})
        command(f"stop {account} --on 2025-08-31")
    command("stop A --on 2025-09-01")
    command("withdraw-stop B")
    close_days(api, "2025-09-01")
    bills = [(bill["end"], bill["total"], bill["final"]) for bill in api.rows(rating.list_bills())]
    assert bills == [("2025-09-01", UNTAXED, True), ("2025-09-01", UNTAXED, False)]
    with pytest.raises(Conflict, match="stopped on 2025-09-01, and that day is closed"):
        api.json(accounts.withdraw_stop_order("A"))
    assert_audit_passes(api)


def test_the_next_customer_keeps_the_premises_taxes_and_cycle_and_the_last_cannot_stay_on(api, command):
    open_account(api, "A", "2025-08-01", "G2", jurisdiction="sample-city", cycle=7, service_address="1 Made-up Road")
    command("stop A --on 2025-09-05")
    after = command("start B --name Next --schedule g2 --on 2025-09-05 --premises A")
    assert (after["jurisdiction"], after["cycle"], after["service_address"]) == ("sample-city", 7, "1 Made-up Road")
    with pytest.raises(Conflict, match="account B takes premises A from 2025-09-05"):
        api.json(accounts.stop_service("A", {"end": "2025-09-06"}))
    with pytest.raises(Conflict, match="account B takes premises A"):
        api.json(accounts.withdraw_stop_order("A"))


def test_a_taxed_customer_does_not_lose_their_taxes_by_moving(api, command):
    open_account(api, "A", "2025-08-01", "G2", jurisdiction="sample-city")
    with pytest.raises(Refusal, match="give the jurisdiction of the new premises"):
        api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2025-09-05"}))
    new = command("transfer A B --on 2025-09-05 --jurisdiction none --meter M2 --meter-unit Mcf --multiplier 2")
    assert (new["jurisdiction"], new["meter"]["unit"], new["meter"]["multiplier"]) == ("", "mcf", "2")
    with pytest.raises(Conflict, match="already transferred to B"):
        api.json(accounts.withdraw_stop_order("A"))


def test_a_corrected_jurisdiction_replaces_the_bill_that_lacked_its_tax(api, command):
    open_account(api, "A", "2025-08-01", "G2")
    read_meter(api, "M-A", {"2025-08-01": 500, "2025-09-01": 600})
    close_days(api, "2025-09-01")
    with pytest.raises(Refusal, match="there is no jurisdiction 'sample'"):
        api.json(accounts.correct_account("A", {"jurisdiction": "sample"}))
    command("correct A --jurisdiction sample-city")
    assert [(bill["bill_id"], bill["total"]) for bill in bills_of(api, "A")] == [("A-0002", TAXED)]
    assert command("contact A --email a@made-up.example")["email"] == "a@made-up.example"
    assert_audit_passes(api)


def test_a_corrected_jurisdiction_reaches_the_bills_from_before_a_change_of_terms(api, command):
    open_account(api, "A", "2025-08-01", "G2")
    read_meter(api, "M-A", {"2025-08-01": 500, "2025-09-01": 600, "2025-10-01": 700, "2025-11-01": 800})
    command("terms A --on 2025-10-01 --set heat_content=1000")
    close_days(api, "2025-11-01")
    command("correct A --jurisdiction sample-city")
    assert [bill["total"] for bill in bills_of(api, "A")] == [TAXED] * 3
    assert_audit_passes(api)


def test_a_meter_that_was_exchanged_out_serves_a_new_account_and_each_pays_for_its_own_gas(system):
    api = system.load("enstar", "2025-09-01")
    open_account(api, "A", "2025-08-01", "G2")
    read_meter(api, "M-A", {"2025-08-01": 500})
    exchange = {"on": "2025-08-05", "new_meter": "M-A", "old_reading": 510, "new_reading": 0}
    api.json(metering.exchange_meter("M-A", exchange))
    api.settle()
    with pytest.raises(Conflict, match="meter M-A is at premises A"):
        open_account(api, "B", "2025-08-20", "G2", meter="M-A")
    exchange = {"on": "2025-08-10", "new_meter": "NEW", "old_reading": 20, "new_reading": 0}
    api.json(metering.exchange_meter("M-A", exchange))
    api.settle()
    api.json(accounts.change_contact("A", {"email": "a@made-up.example"}))
    open_account(api, "B", "2025-08-20", "G2", meter="M-A", cycle=1)
    read_meter(api, "NEW", {"2025-09-01": 70})
    read_meter(api, "M-A", {"2025-08-20": 3, "2025-09-01": 43})
    close_days(api, "2025-09-01")
    assert [bill["usage"] for account in "AB" for bill in bills_of(api, account)] == ["100", "40"]
    assert api.rows(metering.list_read_exceptions()) == []
    with pytest.raises(Conflict, match="meter M-A is at premises B"):
        open_account(api, "C", "2025-09-01", "G2", meter="M-A")
    assert_audit_passes(api)


def test_a_change_of_terms_with_a_mistyped_year_can_be_taken_back(api, command):
    open_account(api, "A", "2025-08-01", "G2")
    command("terms A --on 2052-08-15 --schedule G3")
    command("withdraw-terms A --on 2052-08-15")
    changed = command("terms A --on 2025-08-15 --schedule G3")
    assert [terms["start"] for terms in changed["terms"]] == ["2025-08-01", "2025-08-15"]
    with pytest.raises(Conflict, match="have held since 2025-08-15"):
        api.json(accounts.withdraw_change_of_terms("A", start="2025-08-15"))


def test_a_misspelt_heading_does_not_pass_for_a_term(api):
    rows = "account,name,schedule,start,{}\n1,Made-up,G2,2025-08-01,sample-city\n"
    with pytest.raises(Refusal, match="'Juristiction'; if it means jurisdiction"):
        api.json(accounts.import_accounts(Upload(rows.format("Juristiction").encode()), TableOptions()))
    api.json(accounts.import_accounts(Upload(rows.format("Tax Jurisdiction").encode()), TableOptions()))
    assert api.json(accounts.get_account("1"))["jurisdiction"] == "sample-city"


def test_terms_are_read_as_the_files_other_numbers_and_dates_are(embedded):
    api = embedded.load("enbridge-utah", "2025-03-01")
    header = "account;name;schedule;start;bsf_category;Firm Demand (Dth);Contract Start\n"
    first, second = "1;Made-up;TSM;14.01.2025;3;1.500;03.04.2024\n", "2;Made-up;TSM;14.01.2025;3;20,5;\n"
    with pytest.raises(Refusal, match=r"'1\.500' could hold a decimal mark or a thousands mark"):
        api.json(accounts.import_accounts(Upload((header + first).encode()), TableOptions()))
    api.json(accounts.import_accounts(Upload((header + first + second).encode()), TableOptions()))
    assert [account["terms"][0]["values"] for account in api.rows(accounts.search_accounts())] == [
        {"bsf_category": "3", "firm_demand_dth": "1500", "contract_start": "2024-04-03"},
        {"bsf_category": "3", "firm_demand_dth": "20.5"},
    ]


def test_a_multiplier_is_not_lost_for_want_of_a_meter(api):
    with pytest.raises(Refusal, match="multiplier of 10 needs the meter"):
        open_account(api, "A", "2025-08-01", "G2", meter=None, multiplier="10")


def test_an_id_that_cannot_be_makes_no_store(tmp_path):
    refused = citygate("utility", "load", "enstar", "--as", "My Gas", "--data-dir", tmp_path / "new", check=False)
    assert "'My Gas' cannot be an id" in refused.stderr
    assert not (tmp_path / "new").exists()
