"""Bank drafts by NACHA file. achkit is the second opinion on what is written."""

import inspect
import json
from decimal import Decimal as D

import achkit
import pytest

from citygate_api import Upload, payments
from citygate_cli.commands.connect import debits
from citygate_payments.store import bank_files
from citygate_schemas.errors import Conflict, Forbidden, Refusal, Unavailable
from citygate_tariff import utility_files
from tests.support.bank_drafts import answer_to, banked_payer, debit_file, drafted, entries, returned
from tests.support.harness import day
from tests.support.paying import BANK, BANK_ACCOUNT, Payer, payments_audit_problems, rated


@pytest.fixture
def payer(embedded):
    payer = banked_payer(embedded)
    yield payer
    assert payments_audit_problems(payer.api) == []


def test_a_draft_goes_into_one_file_and_its_return_posts_once(system, tmp_path):
    payer = banked_payer(system)
    payer.skip_to("2025-01-28")

    def run(*arguments):
        return json.loads(system.cli("bank", *arguments, "--utility", payer.api.utility, "--json").stdout)

    made = run("debits", "--output", tmp_path / "debits.ach")
    text = (tmp_path / "debits.ach").read_text()
    (batch,) = achkit.parse(text)["batches"]
    assert (made["total"], made["effective_on"], payer.balance) == ("100.00", "2025-01-29", 0)
    assert entries(text)[0][:39] == "6272313801045550001112223    0000010000"
    assert (len(batch["entries"]), len(text.splitlines()), entries(text)[0][54:76].strip()) == (1, 10, "ZOE O'SAMPLE-?")
    with pytest.raises(Conflict, match=r"no draft or prenote.*today's went in file 2025-01-28-A"):
        payer.api.json(payments.create_bank_file())
    run("debits", "--again", made["file_id"], "--output", tmp_path / "again.ach")
    assert (tmp_path / "again.ach").read_text() == text

    (tmp_path / "returns.ach").write_bytes(answer_to(text, "R01"))
    assert (run("returns", tmp_path / "returns.ach", "--dry-run")["returned"], payer.balance) == (1, 0)
    assert [run("returns", tmp_path / "returns.ach")["returned"] for _ in range(2)] == [1, 0]
    assert (payer.balance, payer.get(payments.get_auto_pay)["failures"]) == (125, ["2025-01-27"])
    assert payments_audit_problems(payer.api) == []


def test_a_file_of_several_batches_passes_the_independent_parser(payer):
    for number in range(12):
        other = payer.neighbor(f"B{number}", service_class="commercial" if number % 3 == 0 else "residential")
        (other.as_customer() if number % 3 == 1 else other).send(
            payments.save_bank_account, BANK_ACCOUNT | {"kind": "savings"}
        )
    text = drafted(payer)
    assert [line[50:53] for line in text.splitlines() if line[0] == "5"] == ["CCD", "PPD", "WEB"]
    assert sorted(line[1:3] for line in entries(text)) == ["27"] + ["38"] * 12
    traces = [line[79:] for line in entries(payer.prenote) + entries(text)]
    assert traces == sorted(set(traces))


def test_a_live_entry_waits_three_banking_days_after_its_prenote(payer):
    assert entries(payer.prenote)[0][1:3] == "28"  # it settles on Friday 3 January
    payer.send(payments.pay_now, {"amount": "10", "method_id": payer.get(payments.get_auto_pay)["method_id"]})
    payer.skip_to("2025-01-07")
    with pytest.raises(Conflict, match="no draft or prenote"):
        payer.api.json(payments.create_bank_file())
    payer.skip_to("2025-01-08")
    assert entries(debit_file(payer))[0][29:39] == "0000001000"


def test_a_returned_prenote_stops_auto_pay_with_no_fee(payer):
    assert returned(payer, payer.prenote, "R03") == "blocked"
    auto_pay = payer.get(payments.get_auto_pay)
    assert (auto_pay["status"], payer.balance, payer.notices()[-1]) == ("none", 100, "auto_pay_ended")


def test_a_revoked_authorization_is_never_drawn_on_again(payer):
    returned(payer, drafted(payer), "R07")
    with pytest.raises(Conflict, match="R01 or R09"):
        payer.api.json(payments.present_draft_again(payer.all(payments.list_account_payments)[0]["payment_id"]))
    methods = payer.all(payments.list_payment_methods)
    with pytest.raises(Conflict, match="blocked"):
        payer.send(payments.pay_now, {"amount": "10", "method_id": methods[0]["method_id"]})
    assert payer.get(payments.get_auto_pay)["status"] == "none"


def test_a_draft_is_presented_again_twice_for_one_fee_and_one_failure(embedded):
    rules = utility_files("enstar")["payments.yaml"].replace("automatic_retries: 0", "automatic_retries: 2")
    payer = banked_payer(embedded, {"payments.yaml": rules})
    returned(payer, drafted(payer), "R01")
    for _ in range(2):
        again = debit_file(payer)
        assert ("RETRY PYMT" in again, payer.notices()[-1]) == (True, "payment_presented_again")
        returned(payer, again, "R09")
    with pytest.raises(Conflict, match="only twice"):
        payer.api.json(payments.present_draft_again(payer.all(payments.list_account_payments)[-1]["payment_id"]))
    auto_pay = payer.get(payments.get_auto_pay)
    assert (payer.balance, auto_pay["status"], payments_audit_problems(payer.api)) == (125, "active", [])


@pytest.mark.parametrize(
    ("paid", "state", "last_notice"),
    [
        ("25", "queued", "payment_presented_again"),
        ("25.01", "cancelled", "payment_cancelled"),
        ("100", "cancelled", "payment_presented_again"),
    ],
)
def test_a_waiting_retry_outlasts_payment_of_the_fee_and_is_not_dropped_unsaid(payer, paid, state, last_notice):
    returned(payer, drafted(payer), "R01")
    payer.api.json(payments.present_draft_again(payer.all(payments.list_account_payments)[0]["payment_id"]))
    payer.pay(paid)
    assert (payer.drafts()[1][1:], payer.notices()[-1]) == (("100.00", state), last_notice)


def test_a_charge_after_the_final_bill_is_drafted_with_its_correction_and_makes_nothing_late(payer):
    final = payer.bill("50", on="2025-01-04", final=True)
    payer.send(payments.add_charge, {"amount": "35", "description": "A service call"})
    payer.bill("60", on="2025-01-07", final=True, cancels=[final])
    assert (payer.statement["draft_amount"], payer.statement["draft_date"]) == ("95.00", "2025-02-01")
    payer.skip_to("2025-02-03")
    debit_file(payer)
    assert (payer.balance, payer.activity("fee")) == (0, [])


@pytest.mark.parametrize(("today", "in_time"), [("2025-07-25", True), ("2025-07-28", False)])
def test_a_draft_must_settle_again_within_180_days(payer, today, in_time):
    returned(payer, drafted(payer), "R01")  # it settled on 29 January, so Monday 28 July is the last day
    payer.skip_to(today)
    again = payments.present_draft_again(payer.all(payments.list_account_payments)[0]["payment_id"])
    if in_time:
        payer.api.json(again)
        assert "250728" in debit_file(payer).splitlines()[1]
    else:
        with pytest.raises(Conflict, match="180 days"):
            payer.api.json(again)


@pytest.mark.parametrize(
    ("code", "corrected", "begins"),
    [
        ("C01", "1918171614", "6272313801041918171614 "),
        ("C02", "121042882", "6271210428825550001112223"),
        ("C03", "121042882   1918171614", "6271210428821918171614 "),
        ("C05", "37", "6372313801045550001112223"),
        ("C06", "1918171614          37", "6372313801041918171614 "),
        ("C07", "1210428821918171614       37", "6371210428821918171614 "),
    ],
)
def test_a_notification_of_change_corrects_the_next_debit(payer, code, corrected, begins):
    assert returned(payer, payer.prenote, code, corrected) == "corrected"
    assert entries(drafted(payer))[0].startswith(begins)


def test_a_correction_that_is_no_routing_number_goes_to_review(payer):
    assert returned(payer, payer.prenote, "C02", "121042883") == "review"


def test_account_numbers_are_in_no_store_message_log_or_answer(payer, embedded, capfd):
    returned(payer, drafted(payer), "C01", "1918171614")
    method = payer.send(payments.save_bank_account, BANK_ACCOUNT, key="k")
    payer.api.json(payments.remove_payment_method("A1", method["method_id"]))
    seen = b"".join(path.read_bytes() for path in embedded.folder.glob("*.sqlite*")).decode("latin-1")
    seen += "".join(capfd.readouterr()) + json.dumps(payer.all(payments.list_payment_methods))
    assert "5550001112223" not in seen
    assert "1918171614" not in seen
    assert payer.all(payments.list_payment_methods)[0]["label"] == "Checking ending 1614"
    with pytest.raises(Forbidden):
        payer.api.using(embedded.token("clerk", payer.api.utility)).download(
            payments.download_bank_file("2025-01-02-A")
        )


def test_a_file_with_a_wrong_control_total_is_refused_whole_with_its_line(payer):
    good = answer_to(drafted(payer), "R01")
    file = Upload(good + b"\n" + good.replace(b"0000010000", b"0000010001", 1))
    with pytest.raises(Refusal, match=r"line 8: the debit total is \$100.00, but the entries come to \$100.01"):
        payer.api.json(payments.import_bank_returns(file))
    assert payer.balance == 0


def test_the_public_return_samples_match_on_their_trace_and_the_repeat_is_a_duplicate(embedded, samples):
    rules = utility_files("enstar")["payments.yaml"].replace("prenote: true", "prenote: false")
    payer = Payer.new(embedded, "2025-01-02", {"payments.yaml": rules})
    payer.api.json(payments.connect_bank(BANK))
    method = payer.send(payments.save_bank_account, BANK_ACCOUNT | {"account_number": "123456789"})
    payer.send(payments.pay_now, {"amount": "123.54", "method_id": method["method_id"]})
    assert entries(debit_file(payer))[0][79:] == "091400600000001"

    def outcomes(name):
        answer = payer.api.json(payments.import_bank_returns(Upload(samples / "nacha" / name)))
        return [row["outcome"] for row in answer["rows"]]

    assert outcomes("return-WEB.ach") == ["returned", "review"]
    assert outcomes("return-no-file-header-control.ach") == ["duplicate"]
    assert outcomes("return-PPD-custom-reason-code.ach") == outcomes("cor-example.ach") == ["review"]
    assert outcomes("ppd-debit.ach") == []
    cases = payer.api.rows(payments.list_review_cases())
    assert sorted(D(case["amount"]) for case in cases) == [0, D("45.65"), D("1061.61")]
    assert payer.balance == 25


def test_what_is_paid_while_a_draft_waits_for_its_file_is_not_drafted(payer):
    payer.pay("30", on="2025-01-28", paid_on="2025-01-27")
    assert (entries(debit_file(payer))[0][29:39], payer.balance) == ("0000007000", 0)


def test_a_waiting_draft_is_lowered_as_each_payment_comes_and_hides_nothing_of_the_next_bill(payer):
    payer.pay("30", on="2025-01-28")
    balance = payer.get(payments.get_balance)
    assert (payer.drafts(), balance["pending"]) == ([("2025-01-27", "70.00", "queued")], "70.00")
    payer.pay("70")
    payer.bill("120", on="2025-02-02")
    assert (payer.drafts()[0][2], payer.statement["draft_amount"]) == ("cancelled", "120.00")


def test_a_bill_that_is_cancelled_while_its_draft_waits_is_drafted_as_rebilled(payer):
    payer.bill("90", on="2025-01-28", cancels=[rated("A1-B1", "100", day("2025-01-02"))])
    assert (payer.statement["draft_amount"], payer.statement["draft_date"]) == ("90.00", "2025-02-22")
    payer.skip_to("2025-02-23")
    assert ([line[29:39] for line in entries(debit_file(payer))], payer.balance) == (["0000009000"], 0)


@pytest.mark.parametrize(("received", "state"), [("2025-01-22", "cancelled"), ("2025-01-23", "queued")])
def test_a_timely_cancellation_that_is_recorded_late_stops_the_waiting_draft(payer, received, state):
    payer.skip_to("2025-01-28")  # it was due on Monday, three business days after Wednesday the 22nd
    payer.send(payments.cancel_auto_pay, {"received_on": received})
    assert payer.drafts() == [("2025-01-27", "100.00", state)]


def test_two_drafts_in_one_file_are_both_for_their_whole_amounts(payer):
    payer.bill("180", on="2025-01-04", final=True)
    payer.skip_to("2025-01-30")
    assert [line[29:39] for line in entries(debit_file(payer))] == ["0000010000", "0000018000"]


def test_a_draft_whose_debt_was_paid_is_not_presented_again_against_a_newer_bill(payer):
    returned(payer, drafted(payer), "R01")
    payer.pay("100")
    payer.bill("120", on="2025-02-02")
    with pytest.raises(Conflict, match="paid since"):
        payer.api.json(payments.present_draft_again(payer.all(payments.list_account_payments)[0]["payment_id"]))


def test_a_draft_in_a_file_is_not_reversed_and_its_revocation_holds_though_a_clerk_recorded_the_return(payer):
    text, draft = drafted(payer), payer.all(payments.list_account_payments)[0]["payment_id"]
    with pytest.raises(Conflict, match="gone to the bank"):
        payer.api.json(payments.reverse_payment(draft, {"reason": "stop it"}))
    payer.api.json(payments.return_payment(draft, {"reason": "the bank phoned"}))
    assert returned(payer, text, "R07") == "returned"
    assert (payer.get(payments.get_auto_pay)["status"], payer.balance) == ("none", 125)


@pytest.mark.parametrize(("code", "outcome", "balance"), [("R24", "review", 0), ("R06", "returned", 100)])
def test_a_duplicate_or_recalled_entry_is_not_held_against_the_customer(payer, code, outcome, balance):
    assert returned(payer, drafted(payer), code) == outcome
    plan = payer.get(payments.get_auto_pay)
    assert (payer.balance, plan["status"], plan["failures"]) == (balance, "active", [])


def test_an_answer_to_another_systems_entry_with_the_same_trace_changes_nothing(payer):
    theirs = payer.prenote.replace("5550001112223", "7770009998887").replace("A1     ", "LEGACY9")
    assert [returned(payer, theirs, "C01", "4440001234"), returned(payer, theirs, "R03")] == ["review", "review"]
    assert entries(drafted(payer))[0].startswith("6272313801045550001112223")
    assert returned(payer, payer.prenote, "C01", "1918171614") == "corrected"


def test_another_households_return_with_the_same_trace_and_amount_costs_this_one_nothing(payer):
    ours = drafted(payer)
    for number in ("7770009998887", "7770009998886"):
        assert returned(payer, ours.replace("5550001112223", number).replace("A1     ", "LEGACY9"), "R01") == "review"
    assert (payer.balance, payer.get(payments.get_auto_pay)["failures"]) == (0, [])
    assert returned(payer, ours, "R01") == "returned"


def test_a_return_that_comes_after_its_trace_was_used_again_goes_to_review(payer, monkeypatch):
    monkeypatch.setattr(bank_files, "_TRACE_NUMBERS", 2)
    first, other = drafted(payer), payer.neighbor("A2")
    method = other.send(payments.save_bank_account, BANK_ACCOUNT | {"account_number": "7770009998887"})
    debit_file(payer)
    other.send(payments.pay_now, {"amount": "100", "method_id": method["method_id"]})
    payer.skip_to("2025-02-05")
    assert entries(debit_file(payer))[0][79:] == entries(first)[0][79:]
    assert (returned(payer, first, "R10"), other.balance) == ("review", -100)


def test_a_file_that_was_made_but_not_fetched_is_named_so_that_it_can_be(payer, tmp_path, monkeypatch):
    def refuse_the_download(request):
        if request.url.path.endswith("/content"):
            raise Unavailable("the service does not answer")

    payer.skip_to("2025-01-28")
    monkeypatch.setitem(payer.api.http.event_hooks, "request", [refuse_the_download])
    with pytest.raises(Refusal, match="--again 2025-01-28-A"):
        inspect.unwrap(debits)(payer.api, tmp_path / "debits.ach")
    assert list(tmp_path.iterdir()) == []
