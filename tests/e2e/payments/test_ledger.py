"""Payments and collections at ENSTAR (§705c, §706). The late fee is 1.5%, and a returned payment costs $25."""

import csv
import io
import json
from contextlib import closing
from decimal import Decimal as D

import pytest
import sqlalchemy as sa

from citygate_api import TableOptions, Upload, payments
from citygate_payments.domain import autopay
from citygate_payments.store import tables
from citygate_runtime.database import Database
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal
from citygate_schemas.messages.budget import ArrangementOffer, BudgetPosting
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested
from tests.support.fakes.smtp import FakeSmtp
from tests.support.harness import EmbeddedSystem, assert_audit_passes, close_days, open_account, read_meter
from tests.support.paying import Payer, payments_audit_problems


@pytest.fixture
def payer(embedded):
    payer = Payer.new(embedded, "2025-01-02", email="avery@customer.example")
    yield payer
    assert payments_audit_problems(payer.api) == []


@pytest.fixture
def standings(embedded, monkeypatch):
    seen, send = [], embedded.deployment.transport.send

    def listen(envelopes):
        seen.extend(json.loads(envelope.body) for envelope in envelopes if envelope.topic == "standings")
        send(envelopes)

    monkeypatch.setattr(embedded.deployment.transport, "send", listen)
    return seen


def unpaid(payer):
    return [(item["due_date"], item["unpaid"]) for item in payer.get(payments.get_balance)["open_items"]]


def gl(api):
    return {
        line["gl_account"].split()[0]: D(line["debit"]) - D(line["credit"])
        for line in api.json(payments.get_trial_balance())["lines"]
    }


def test_a_real_bill_is_paid_returned_paid_again_and_refunded_from_the_command_line(system, tmp_path):
    api = system.load("enstar", "2025-08-01")
    open_account(api, "A1", "2025-07-01", "G2")
    read_meter(api, "M-A1", {"2025-07-01": 500, "2025-08-01": 600})
    close_days(api, "2025-08-01")

    def run(*arguments):
        return json.loads(system.cli(*arguments, "--utility", api.utility, "--json").stdout)

    check = run("payments", "take", "A1", "--amount", "156.87")
    run("payments", "return", check["payment_id"], "--reason", "no funds")
    (tmp_path / "lockbox.csv").write_text("Account No,Amount Paid,Check No\na1,$200.00,77\nA9,5.00,78\n")
    assert run("payments", "import", tmp_path / "lockbox.csv")["suspense"] == 1
    run("payments", "assign", run("payments", "suspense")[0]["payment_id"], "A1")
    refund = run("refunds", "request", "A1")
    assert [each["held_until"] for each in run("refunds", "list")] == ["2025-08-12"]
    close_days(api, "2025-08-11")
    run("refunds", "issue", refund["refund_id"])
    assert [(line["kind"], line["balance"]) for line in run("ledger", "activity", "A1")] == [
        ("bill", "156.87"),
        ("payment", "0.00"),
        ("return", "156.87"),
        ("fee", "181.87"),
        ("payment", "-18.13"),
        ("payment", "-23.13"),
        ("refund", "0.00"),
    ]
    assert run("ledger", "trial-balance")["debit"] == "181.87"
    assert run("ledger", "aging")["total"] == run("payments", "summary")["receivable"] == "0.00"
    assert [day["amount"] for day in api.rows(payments.list_cash_by_day())] == ["205.00"]
    exported = system.cli("ledger", "export-gl", "--with-open-day", "--utility", api.utility).stdout
    journal = list(csv.DictReader(io.StringIO(exported)))
    assert sum(D(row["debit"]) - D(row["credit"]) for row in journal if row["code"] == "131") == D("181.87")
    assert_audit_passes(api)


def test_payments_go_to_the_oldest_balance_and_an_excess_goes_to_the_next_bill(payer):
    payer.bill("100")
    payer.bill("60", on="2025-01-20")
    payer.pay("130")
    assert unpaid(payer) == [("2025-02-14", "30.00")]
    payer.pay("50")
    payer.bill("70", on="2025-02-20")
    assert unpaid(payer) == [("2025-03-17", "50.00")]


@pytest.mark.parametrize(("paid_on", "left"), [("2025-01-27", "0.00"), ("2025-01-28", "3.00")])
def test_a_bill_paid_on_day_25_is_on_time_and_on_day_26_is_late(payer, standings, paid_on, left):
    payer.bill("200")
    payer.pay("200", on=paid_on)
    payer.skip_to("2025-02-01")
    assert payer.balance == D(left)
    expected = [("200.00", "2025-01-02"), ("0.00", None)] if D(left) else []
    assert [(s["past_due"], s["oldest_past_due_bill_date"]) for s in standings] == expected


@pytest.mark.parametrize(
    ("amount", "paid_on", "left"),
    [("200", "2025-01-27", "0"), ("120", "2025-01-27", "81.20"), ("200", "2025-01-28", "3")],
)
def test_a_payment_made_on_time_and_seen_late_takes_back_its_share_of_the_fee(payer, amount, paid_on, left):
    payer.bill("200")
    payer.pay(amount, on="2025-02-01", paid_on=paid_on)
    payer.skip_to("2025-02-03")
    assert payer.balance == D(left)


def test_a_backdated_payment_keeps_its_date_and_leaves_closed_days_journals_alone(payer):
    def books(**days):
        journal = payer.api.rows(payments.list_general_ledger(**days))
        return journal, payer.api.json(payments.get_trial_balance(through="2025-01-31"))

    payer.bill("200")
    payer.skip_to("2025-02-03")
    january = books()
    payer.pay("200", paid_on="2025-01-27")
    assert books() == january
    with pytest.raises(Conflict, match="the last closed day is 2025-02-02"):
        books(through="2025-02-03")
    payer.skip_to("2025-02-04")
    assert [(line["date"], line["debit"]) for line in books()[0] if line["code"] == "131"] == [("2025-02-03", "200.00")]
    exported = csv.DictReader(io.StringIO(payer.system.cli("export", "ledger", "--utility", payer.api.utility).stdout))
    assert {(row["date"], row["posted_on"]) for row in exported if row["kind"] == "payment"} == {
        ("2025-01-27", "2025-02-03")
    }


def test_a_returned_check_reopens_its_bill_with_the_old_due_date(payer):
    payer.bill("200")
    check = payer.pay("200")
    payer.skip_to("2025-02-01")
    payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    with pytest.raises(Conflict, match="returned"):
        payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    payer.skip_to("2025-02-02")
    assert unpaid(payer) == [("2025-01-27", "200.00"), (None, "25.00"), (None, "3.00")]


def test_a_part_payment_that_bounces_no_longer_keeps_the_late_fee_down(payer):
    payer.bill("200")
    check = payer.pay("120")
    payer.skip_to("2025-02-01")
    payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    assert sorted(amount for _, amount in payer.activity("fee")) == ["1.20", "1.80", "25.00"]  # 1.5% of $200 in all


def test_a_check_keyed_twice_is_refused_unless_the_first_came_back(payer):
    check = payer.pay("120", reference="1047")
    with pytest.raises(Conflict, match=f"already posted as {check['payment_id']}"):
        payer.pay("120", on="2025-01-03", reference="001047")
    payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    payer.pay("120", reference="1047")
    assert payer.balance == 25 - 120


def test_a_reversal_costs_no_fee_and_a_moved_payment_keeps_its_date(payer):
    other = payer.neighbor("A2")
    other.bill("200")
    typo, misplaced = payer.pay("2000"), payer.pay("200")
    payer.skip_to("2025-02-01")
    payer.api.json(payments.reverse_payment(typo["payment_id"], {"reason": "typed wrongly"}))
    payer.api.json(payments.assign_payment(misplaced["payment_id"], {"account": "A2"}))
    assert (payer.balance, other.balance) == (0, 0)


def test_a_rebill_replaces_the_bill_and_its_late_fee(payer):
    wrong = payer.bill("1000", tax="10")
    payer.bill("100", on="2025-02-01", cancels=[wrong], tax="1")
    assert unpaid(payer) == [("2025-02-26", "100.00")]
    assert gl(payer.api) == {"142": 100, "241": -1, "480": -99, "487": 0}


def test_a_make_up_bill_has_longer_to_run_and_bears_no_late_fee(payer):
    payer.bill("600", make_up_days=90)
    payer.bill("100", on="2025-02-02")
    assert (payer.statement["amount_due"], payer.statement["not_yet_due"]) == ("100.00", "600.00")
    payer.pay("100")
    payer.skip_to("2025-04-02")
    assert payer.get(payments.get_balance)["past_due"] == "0.00"
    payer.skip_to("2025-04-03")
    assert (payer.get(payments.get_balance)["past_due"], payer.balance) == ("600.00", 600)


def test_a_make_up_bill_does_not_seem_to_put_off_an_unpaid_bill(payer):
    payer.bill("100")
    assert payer.statement["due_sooner"] == []
    payer.pay("30")
    payer.bill("600", on="2025-01-10", make_up_days=90)
    issued = payer.statement
    assert (issued["amount_due"], issued["due_date"]) == ("670.00", "2025-04-10")
    assert issued["due_sooner"] == [{"due_date": "2025-01-27", "amount": "70.00"}]
    assert issued["notices"] == ["$70.00 of the amount due was billed earlier, and is still due by 2025-01-27."]


def test_a_statement_adds_up_and_never_changes(payer):
    payer.bill("100")
    payer.pay("70")
    payer.publish(OtherChargeRequested(utility=payer.api.utility, account="A1", amount=15, description="Meter test"))
    payer.send(payments.adjust_balance, {"amount": "-5", "reason": "Missed appointment"})
    payer.bill("80", on="2025-01-20")
    issued = payer.statement
    figures = [issued[n] for n in ("previous_balance", "payments", "other_charges", "balance_forward", "amount_due")]
    assert [D(figure) for figure in figures] == [100, 70, 10, 40, 120]
    payer.pay("120")
    assert payer.as_customer().get(payments.get_statement, issued["statement_id"]) == issued
    assert payer.api.rows(payments.list_all_statements(bill_date="2025-01-20", delivery="paper")) == [issued]


def test_a_budget_plan_books_revenue_at_actual_and_its_exit_is_due_with_the_next_bill(payer):
    payer.bill("230", budget=BudgetPosting(kind="level", budget_amount=150, deferred=80, deferred_balance=80))
    assert gl(payer.api) == {"142": 150, "142.1": 80, "480": -230}
    payer.pay("150")
    payer.bill(None, budget=BudgetPosting(kind="exit", budget_amount=150, deferred=-80, deferred_balance=0))
    payer.skip_to("2025-02-02")
    assert payer.get(payments.get_balance)["past_due"] == "0.00"
    payer.bill("100")
    assert (payer.statement["amount_due"], gl(payer.api)["142.1"]) == ("180.00", 0)


@pytest.mark.parametrize(("on", "in_time"), [("2025-01-27", True), ("2025-01-28", False)])
def test_a_settlement_offer_may_be_accepted_until_its_due_date(payer, on, in_time):
    offer = ArrangementOffer(amount=200, months=3)
    payer.bill(
        "50", budget=BudgetPosting(kind="settlement", budget_amount=100, deferred=-250, deferred_balance=0, offer=offer)
    )
    payer.skip_to(on)
    if in_time:
        items = payer.as_customer().send(payments.accept_arrangement_offer)["open_items"]
        assert sorted(item["unpaid"] for item in items) == ["100.00", "66.66", "66.67", "66.67"]
    else:
        with pytest.raises(Conflict, match="no arrangement is on offer"):
            payer.send(payments.accept_arrangement_offer)


def test_an_arrangement_bills_one_installment_at_a_time_and_a_missed_one_is_published(payer, standings):
    payer.bill("300")
    payer.skip_to("2025-02-01")
    payer.send(payments.make_arrangement, {"months": 3})
    payer.bill("50", on="2025-02-02")
    assert payer.statement["amount_due"] == "154.50"  # the gas, a third of the arrears, and the late fee
    payer.pay("154.50")
    payer.bill("50", on="2025-03-02")
    payer.skip_to("2025-03-28")
    payer.pay(payer.balance)
    assert [
        (s["past_due"], s["on_arrangement"], s["arrangement_current"], s["arrangement_balance"]) for s in standings
    ] == [
        ("300.00", False, True, "0.00"),
        ("0.00", True, True, "300.00"),
        ("0.00", True, True, "200.00"),
        ("150.00", True, False, "200.00"),
        ("0.00", False, True, "0.00"),
    ]


def test_a_charge_paid_during_an_arrangement_is_not_asked_for_again(payer):
    payer.bill("300")
    payer.send(payments.make_arrangement, {"months": 3, "amount": "300"})
    payer.skip_to("2025-01-20")
    assert payer.send(payments.add_charge, {"amount": "40", "description": "Relight"})["amount_due"] == "40.00"
    payer.pay("40")
    assert payer.get(payments.get_balance)["amount_due"] == "0.00"


def test_memos_write_dates_as_a_customer_does(payer):
    payer.bill("200")
    payer.skip_to("2025-02-01")
    about = {"utility": payer.api.utility, "account": "A1"}
    payer.publish(OtherChargeRequested(**about, amount=15, description="Meter test of 2025-01-30"))
    assert [line["description"] for line in payer.all(payments.list_account_activity)] == [
        "Gas from Dec 2, 2024 to Jan 2, 2025",
        "Late fee on the bill of Jan 2, 2025",
        "Meter test of Jan 30, 2025",
    ]


def test_notices_lead_up_to_discontinuance_on_paper_and_stop_on_payment(payer):
    payer.send(payments.set_paperless, {"enabled": True})
    payer.bill("200")
    for today in ("2025-01-31", "2025-02-01", "2025-02-25", "2025-02-26"):
        payer.skip_to(today)
    sent = [(notice["day"], notice["kind"], notice["on_paper"]) for notice in payer.all(payments.list_account_notices)]
    assert sent == [("2025-02-01", "past_due", False), ("2025-02-26", "discontinuance", True)]
    assert [(row["account"], row["discontinue_on"]) for row in payer.api.rows(payments.list_past_due_accounts())] == [
        ("A1", "2025-03-13")
    ]
    payer.pay("200")
    payer.skip_to("2025-03-20")
    assert (len(payer.notices()), payer.get(payments.get_balance)["discontinue_on"]) == (2, None)


def test_paying_what_a_notice_named_lifts_it_though_a_later_bill_is_now_past_due(payer):
    payer.bill("200")
    payer.bill("150", on="2025-02-02")
    payer.skip_to("2025-02-27")
    assert "$200.00 is past due" in payer.all(payments.list_account_notices)[-1]["text"]
    payer.pay("200", on="2025-03-01")
    assert [(row["past_due"], row["discontinue_on"]) for row in payer.api.rows(payments.list_past_due_accounts())] == [
        ("153.00", None)
    ]
    payer.skip_to("2025-03-04")
    assert payer.notices() == ["past_due", "discontinuance", "past_due"]


def test_aging_puts_day_30_and_day_31_in_different_bands(payer):
    payer.bill("10", make_up_days=25)
    payer.bill("20", on="2025-01-03", make_up_days=25)
    payer.neighbor("A2").pay("5")
    payer.skip_to("2025-02-27")
    aging = payer.api.json(payments.get_aging())
    assert [aging[band] for band in ("days_1_30", "days_31_60", "credits", "total")] == [
        "20.00",
        "10.00",
        "-5.00",
        "25.00",
    ]
    assert [row["total"] for row in payer.api.rows(payments.list_aging_by_account())] == ["30.00", "-5.00"]


def test_a_deposit_pays_the_final_bill_and_the_rest_is_overdue_after_25_days(payer):
    payer.send(payments.take_deposit, {"amount": "150"})
    assert payer.balance == 0
    payer.bill("90", final=True)
    payer.skip_to("2025-01-27")
    assert payer.api.rows(payments.list_refunds(overdue=True)) == []
    payer.skip_to("2025-01-28")
    (refund,) = json.loads(
        payer.system.cli("refunds", "list", "--overdue", "--json", "--utility", payer.api.utility).stdout
    )
    payer.api.json(payments.issue_refund(refund["refund_id"], {"reference": "Check 1"}))
    with pytest.raises(Conflict, match="no longer due"):
        payer.api.json(payments.issue_refund(refund["refund_id"], {"reference": "Check 2"}))
    assert gl(payer.api) == {"131": 90, "142": 0, "235": 0, "480": -90}


def test_a_closed_account_takes_no_deposit_and_its_refund_is_not_split(payer):
    payer.pay("100")
    payer.bill("40", final=True)
    with pytest.raises(Conflict, match="closed"):
        payer.send(payments.take_deposit, {"amount": "150"})
    with pytest.raises(Conflict, match=r"all of its \$60.00"):
        payer.send(payments.request_refund, {"amount": "10"})


def test_a_credit_from_a_corrected_final_bill_has_25_days_from_the_correction(payer):
    wrong = payer.bill("90", final=True)
    payer.pay("90")
    payer.bill("60", on="2025-03-03", cancels=[wrong], final=True, start=wrong.start, end=wrong.end)
    refunds = payer.all(payments.list_account_refunds)
    assert [(refund["amount"], refund["due_by"]) for refund in refunds] == [("30.00", "2025-03-28")]


def test_a_refund_shrinks_with_the_credit_that_it_is_for(payer):
    payer.pay("100", tender="cash")
    refund = payer.send(payments.request_refund)
    payer.bill("70")
    assert payer.api.json(payments.issue_refund(refund["refund_id"], {}))["amount"] == "30.00"


def test_a_refund_waits_ten_days_for_the_check_behind_it(payer):
    payer.pay("100")
    issue = payments.issue_refund(payer.send(payments.request_refund)["refund_id"], {})
    payer.skip_to("2025-01-11")
    with pytest.raises(Conflict, match="held until 2025-01-12"):
        payer.api.json(issue)
    payer.skip_to("2025-01-12")
    assert payer.api.json(issue)["state"] == "paid"


def test_a_refund_is_held_only_for_a_check_that_it_needs_and_never_past_its_deadline(payer):
    payer.pay("50", tender="cash")
    payer.pay("100")
    assert payer.send(payments.request_refund, {"amount": "50.00"})["held_until"] is None
    assert payer.send(payments.request_refund, {"amount": "50.01"})["held_until"] == "2025-01-12"
    payer.send(payments.request_refund)
    payer.pay("20", on="2025-01-24")
    refunds = payer.all(payments.list_account_refunds)
    assert [(each["held_until"], each["due_by"]) for each in refunds] == [("2025-01-27", "2025-01-27")]


def test_money_that_comes_after_a_write_off_is_a_recovery_and_not_a_refund(payer):
    payer.bill("90", final=True)
    payer.send(payments.write_off_balance, {"reason": "Moved away"})
    payer.pay("40")
    assert (payer.balance, payer.all(payments.list_account_refunds), gl(payer.api)["144"]) == (0, [], 50)


def test_cancelling_a_bill_that_was_written_off_refunds_nothing(payer):
    wrong = payer.bill("90", final=True)
    payer.send(payments.write_off_balance, {"reason": "Moved away"})
    payer.bill("20", cancels=[wrong], final=True)
    assert (payer.balance, payer.api.rows(payments.list_refunds()), gl(payer.api)["144"]) == (0, [], 20)


def test_a_remittance_file_posts_once_however_it_is_saved_again(payer):
    clean = b"account,amount,date,reference\nA1,1200.50,2025-01-02,001\nA1,30.00,2025-01-02,\nA1,30.00,2025-01-02,\n"
    resaved = "Acct;Paid;Date paid;Check\r\nA1;30;Jan 2, 2025;\r\n"
    resaved += "A1;1.200,50;Jan 2, 2025;1\r\nA1;30;Jan 2, 2025;\r\nTotal;1.260,50\r\n"
    file = Upload(clean)
    assert payer.api.json(payments.import_remittance(file, TableOptions(), dry_run=True))["posted_amount"] == "1260.50"
    assert payer.balance == 0
    assert payer.api.json(payments.import_remittance(Upload(clean), TableOptions()))["posted"] == 3
    file = Upload(resaved.encode("utf-16"))
    assert payer.api.json(payments.import_remittance(file, TableOptions()))["duplicates"] == 3
    assert payer.balance == D("-1260.50")


def test_a_file_that_is_corrected_and_sent_again_does_not_post_its_payments_twice(payer, tmp_path):
    other, file = payer.neighbor("A2"), tmp_path / "lockbox.csv"
    rows = "account,amount,reference\nA1,100,77\nA1,30,\nA22,50,78\n"
    payer.api.json(payments.import_remittance(Upload(rows.encode()), TableOptions()))
    file.write_text(rows.replace("A22", "A2") + "A2,5,79\n")

    def run(*more):
        return payer.system.cli("payments", "import", file, "--utility", payer.api.utility, *more, check=False)

    assert [f"line {line}:" in run().stderr for line in (2, 3, 4, 5)] == [True, True, True, False]
    assert json.loads(run("--repeats", "post", "--dry-run", "--json").stdout)["posted"] == 4
    run("--repeats", "skip")
    assert (payer.balance, other.balance, gl(payer.api)["131"]) == (-130, -5, 185)
    payer.skip_to("2025-01-16")
    file = Upload(b"account,amount,reference\nA1,100,77\nA1,30,\n")
    assert payer.api.json(payments.import_remittance(file, TableOptions()))["posted"] == 2


def test_the_store_itself_refuses_to_change_the_ledger_or_a_statement(system):
    payer = Payer.new(system, "2025-01-02")
    payer.bill("100")
    if system.mode == "embedded":
        database = Database.sqlite(system.folder / "payments.sqlite", durable=False)
    else:
        database = Database.postgresql(
            system.cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", "payments")
        )
    with closing(database):
        for table in (tables.postings, tables.statements):
            for change in (sa.update(table).values(account="A2"), sa.delete(table)):
                with (
                    pytest.raises(sa.exc.IntegrityError, match=f"{table.name} are only ever added to"),
                    database.transaction(write=True) as connection,
                ):
                    connection.execute(change.where(table.c.utility == payer.api.utility))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A1,-5,,", "line 3: the amount must be above zero"),
        ("A1,5.001,,", "line 3: 5.001 has a fraction of a cent"),
        ("A1,5,2025-02-01,", "line 3: 2025-02-01 is after the business date"),
        ("A1,5,,barter", "line 3: 'barter' is not one of"),
        (",10,,", "line 3: it has only an amount"),
        ("Total,11,,", r"adds up to \$10.00, but line 3 says \$11.00"),
    ],
)
def test_a_remittance_file_with_a_bad_row_is_refused_whole(payer, row, cause):
    file = Upload(f"account,amount,date,tender\nA1,10.00,,wire\n{row}\n".encode())
    with pytest.raises(Refusal, match=cause):
        payer.api.json(payments.import_remittance(file, TableOptions()))
    assert payer.balance == 0


def test_a_customer_reaches_only_their_own_account_and_cannot_credit_it(payer):
    theirs = payer.neighbor("A2").pay("10")
    customer = payer.as_customer()
    with pytest.raises(NotFound):
        customer.get(payments.get_account_payment, theirs["payment_id"])
    with pytest.raises(Forbidden):
        customer.send(payments.adjust_balance, {"amount": "-10", "reason": "please"})
    with pytest.raises(Forbidden):
        customer.pay("10")


def test_an_e_bill_and_another_services_notice_are_written_to_the_mail_folder(payer, embedded):
    payer.as_customer().send(payments.set_paperless, {"enabled": True})
    payer.bill("100")
    about = {"utility": payer.api.utility, "account": "A1", "day": payer.today, "kind": "budget"}
    payer.publish(NoticeRequested(**about, subject="New amount\r\nBcc: x@y.example", text="It is $90."))
    notice, e_bill = (path.read_text() for path in sorted((embedded.folder / "mail" / payer.api.utility).iterdir()))
    assert "To: avery@customer.example" in e_bill
    assert "$100.00 is due by Jan 27, 2025" in e_bill.replace("=\n", "")
    assert "Subject: New amount Bcc: x@y.example" in notice


@pytest.mark.parametrize(("corrected", "delivery"), [(False, "paper"), (True, "email")])
def test_after_a_bounce_the_next_bill_is_on_paper_unless_the_address_is_corrected(payer, corrected, delivery):
    with FakeSmtp() as server:
        server.connect(payer.api, portal_url="https://utility.example/portal")
        server.answers["avery@customer.example"] = 550
        payer.send(payments.set_paperless, {"enabled": True})
        payer.bill("100")
        notices = payer.all(payments.list_account_notices)
        assert [(notice["kind"], notice["on_paper"]) for notice in notices] == [("email_bounced", True)]
        if corrected:
            payer.send(payments.set_paperless, {"enabled": True, "email": "avery@other.example"})
        payer.bill("100", on="2025-01-20")
    assert payer.statement["delivery"] == delivery
    sent = [(mail["To"], "https://utility.example/portal" in mail.get_content()) for mail in server.messages]
    assert sent == [("avery@other.example", True)] * corrected


def test_an_address_changed_to_one_that_cannot_be_written_to_is_a_bounce(payer):
    payer.send(payments.set_paperless, {"enabled": True})
    payer.system.cli("accounts", "contact", "A1", "--email", "zoë@customer.example", "--utility", payer.api.utility)
    payer.api.settle()
    payer.bill("100")
    assert (payer.statement["delivery"], payer.notices()) == ("paper", ["email_bounced"])


@pytest.mark.parametrize("answer", ["451", "554 5.7.1"])  # try later; relaying is denied
def test_mail_that_is_only_deferred_is_sent_later_and_is_no_bounce(payer, answer):
    with FakeSmtp() as server:
        server.connect(payer.api)
        server.answers["avery@customer.example"] = answer
        payer.send(payments.set_paperless, {"enabled": True})
        payer.bill("100")
        jobs = payer.api.rows(payments.list_delayed_jobs())
        assert [job["cause"] for job in jobs] == [f"the mail server answered {answer}"]
        server.answers.clear()
        server.connect(payer.api)
        payer.api.settle()
    assert (len(server.messages), payer.get(payments.get_paperless)["bounced"]) == (1, False)


def test_a_close_goes_on_in_batches_and_past_an_account_that_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("CITYGATE_BATCH_SIZE", "2")
    draft = autopay.draft
    with EmbeddedSystem(tmp_path) as system:
        first = Payer.new(system, "2025-01-02")
        payers = [first, *(first.neighbor(f"A{number}") for number in range(2, 6))]
        for payer in payers:
            payer.bill("100")
        monkeypatch.setattr(autopay, "draft", lambda book: 1 / 0 if book.account == "A2" else draft(book))
        first.skip_to("2025-01-28")
        assert [payer.balance for payer in payers] == [D("101.5"), 100, D("101.5"), D("101.5"), D("101.5")]
        assert [case["account"] for case in first.api.rows(payments.list_review_cases())] == ["A2"]
        monkeypatch.setattr(autopay, "draft", draft)
        first.skip_to("2025-01-29")
        assert payers[1].balance == D("101.5")
