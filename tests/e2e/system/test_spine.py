"""Reads in, a bill out, posted to the ledger and counted in revenue. Each test runs in both modes."""

import csv
import io
import json
from decimal import Decimal as D

import pytest

from citygate_api import TableOptions, Upload, accounts, gas_cost, operations, payments, rating
from citygate_runtime.outbox import Envelope
from citygate_schemas.errors import Conflict, Forbidden, Refusal, Unauthenticated
from tests.support.harness import assert_audit_passes, bills_of, close_days, midnight, open_account, read_meter

CATEGORY_1 = {"bsf_category": "1"}
# 14.9 Dth in winter, from §2.02: 6.75 + 48.57 (x 3.25974) + 11.08 (x 0.74371) + 68.42 (x 4.59173)
DECEMBER = "134.82"


def winter_account(api, account):
    open_account(api, account, "2024-12-01", "GS", terms=CATEGORY_1)


def winter_reads(api, account):
    reads = [
        {"at": midnight(api, on).isoformat(), "value": v} for on, v in [("2024-12-01", "100"), ("2025-01-01", "114.9")]
    ]
    return {"utility": api.utility, "meter": f"M-{account}", "reads": reads}


def as_envelope(message):
    return Envelope("reads", f"{message['utility']}/{message['meter']}", json.dumps(message).encode())


@pytest.fixture
def utah(system):
    return system.load("enbridge-utah", "2025-01-01")


def test_a_cycle_read_becomes_a_bill_a_statement_and_revenue(system, utah):
    winter_account(utah, "A1")
    system.inject(as_envelope(winter_reads(utah, "A1")))
    utah.settle()
    close_days(utah, "2025-01-02")

    (bill,) = bills_of(utah, "A1")
    assert (bill["start"], bill["end"], D(bill["usage"]), bill["total"]) == (
        "2024-12-01",
        "2025-01-01",
        D("14.9"),
        DECEMBER,
    )
    (statement,) = utah.rows(payments.list_statements("A1"))
    assert (statement["amount_due"], statement["due_date"]) == (DECEMBER, "2025-01-23")
    cost_of_gas = [row for row in utah.rows(gas_cost.list_revenue()) if row["component"] == "base_gas_cost"]
    assert [(D(row["volume"]), row["amount"]) for row in cost_of_gas] == [(D("14.9"), "68.42")]
    ledger = list(csv.DictReader(io.StringIO(system.cli("export", "ledger", "--utility", utah.utility).stdout)))
    assert sum(D(row["debit"]) for row in ledger) == sum(D(row["credit"]) for row in ledger) == D(DECEMBER)
    assert_audit_passes(utah)


def test_a_move_ends_with_a_final_bill_and_starts_a_new_account(system):
    api = system.load("enstar", "2025-08-31")
    open_account(api, "A1", "2025-08-01", "G2")
    moved = api.json(accounts.transfer_service("A1", {"new_account": "A2", "end": "2025-08-31", "meter": "M-A2"}))
    api.settle()
    read_meter(api, "M-A1", {"2025-08-01": 500, "2025-08-31": 600})
    close_days(api, "2025-08-31")

    # 43.75 + 100 x 0.11830 + 10 x 10.1091 = 156.67, and 0.130% of that is 0.20
    assert [(bill["total"], bill["final"]) for bill in bills_of(api, "A1")] == [("156.87", True)]
    assert (moved["moved_from"], moved["customer"], moved["start"]) == ("A1", "A1", "2025-08-31")
    assert_audit_passes(api)


def test_a_malformed_message_is_parked_holds_up_no_other_account_and_can_be_corrected(system, utah, tmp_path):
    for account in ("A1", "A2"):
        winter_account(utah, account)
    good = winter_reads(utah, "A1")
    system.inject(as_envelope({**good, "reads": "lost"}), as_envelope(winter_reads(utah, "A2")))
    utah.settle()

    (parked,) = json.loads(system.cli("parked", "list", "--utility", utah.utility, "--json").stdout)
    assert "malformed message: reads" in parked["cause"]
    assert "still parked" in system.cli("parked", "retry", parked["id"], check=False).stderr
    assert not json.loads(system.cli("audit", "--utility", utah.utility, "--json", check=False).stdout)["ok"]
    (tmp_path / "fixed.json").write_text(json.dumps(good))
    system.cli("parked", "retry", parked["id"], "--body", tmp_path / "fixed.json")
    close_days(utah, "2025-01-01")
    assert [bill["total"] for bill in utah.rows(rating.list_bills())] == [DECEMBER, DECEMBER]
    assert_audit_passes(utah)


def test_bytes_that_name_no_utility_are_kept_until_someone_dismisses_them(system, utah):
    system.inject(Envelope("charges", "", b"\xff\x00" + utah.utility.encode()))
    utah.settle()
    unknown = system.api.of("unknown")
    (parked,) = [m for m in unknown.rows(operations.list_parked("budget")) if utah.utility in m["body"]]
    unknown.json(operations.dismiss_parked("budget", parked["seq"], {"reason": "noise"}))
    assert parked["seq"] in [m["seq"] for m in unknown.rows(operations.list_parked("budget", dismissed=True))]


def test_reads_that_arrive_before_their_meter_resume_by_themselves(system, utah):
    system.inject(as_envelope(winter_reads(utah, "A1")))
    utah.settle()
    winter_account(utah, "A1")
    close_days(utah, "2025-01-01")
    assert [bill["total"] for bill in bills_of(utah, "A1")] == [DECEMBER]
    assert_audit_passes(utah)


def test_an_accounts_file_is_stored_whole_or_not_at_all(utah):
    good = b"Account,Name,Schedule,Start Date,BSF Category\n007,O'Neil,gs,2024-12-01,1\n"
    with pytest.raises(Refusal, match=r"line 3: there is no schedule 'XX'"):
        utah.json(accounts.import_accounts(Upload(good + b"008,Other,XX,2024-12-01,1\n"), TableOptions()))
    assert utah.rows(accounts.search_accounts()) == []
    assert utah.json(accounts.import_accounts(Upload(good), TableOptions())) == {"added": 1, "unchanged": 0}
    assert utah.json(accounts.import_accounts(Upload(good.replace(b"007", b"007.0")), TableOptions())) == {
        "added": 0,
        "unchanged": 1,
    }
    assert utah.json(accounts.search_accounts(q="o'neil"))["items"][0]["terms"][0]["values"] == CATEGORY_1


def test_one_meter_cannot_serve_two_accounts_at_once(utah):
    winter_account(utah, "A1")
    with pytest.raises(Conflict, match="still served under account A1"):
        open_account(utah, "A2", "2024-12-15", "GS", terms=CATEGORY_1, premises="A1", meter="M-A1")


def test_a_write_repeated_under_its_idempotency_key_is_made_once(utah):
    order = {"account": "A1", "name": "Made-up", "start": "2024-12-01", "schedule": "GS", "terms": CATEGORY_1}
    assert utah.json(accounts.start_service(order), key="k") == utah.json(accounts.start_service(order), key="k")
    with pytest.raises(Refusal, match="different request"):
        utah.json(accounts.start_service({**order, "account": "A2"}), key="k")
    assert [line["action"] for line in utah.rows(operations.audit_trail("accounts", account="A1"))] == ["start_service"]


def test_a_service_checks_who_is_calling(system, utah):
    winter_account(utah, "A1")
    with pytest.raises(Unauthenticated):
        utah.using("not-a-key").json(rating.list_bills())
    with pytest.raises(Forbidden):
        utah.using(system.token("clerk", "another")).json(rating.list_bills())
    customer = utah.using(system.token("customer", utah.utility, ["A1"]))
    assert customer.json(accounts.get_account("A1"))["account"] == "A1"
    with pytest.raises(Forbidden):
        customer.json(rating.list_account_bills("A2"))
    with pytest.raises(Forbidden):
        customer.json(accounts.change_contact("A1", {"name": "Someone else"}))
