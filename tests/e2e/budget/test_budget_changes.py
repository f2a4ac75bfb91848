"""Reviews, settlements, moves and exits, as they reach the customer's statement and the ledger."""

import json
import math
from decimal import Decimal as D

import pytest

from citygate_api import accounts, budget, operations, payments
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.gas_cost import Factor, FactorsFiled
from citygate_schemas.periods import add_months
from tests.support.budget_plans import (
    USUAL,
    bill,
    charges,
    enroll,
    entries,
    g1_bill,
    history,
    household,
    monthly,
    plan,
    rated,
    reasons,
    stand,
)
from tests.support.harness import close_days, day


def on_150(system, api, account, start="2024-07-10", **election):
    household(system, api, account, start)
    enroll(api, account, **election)
    api.json(budget.set_budget_amount(account, {"amount": 150, "reason": "Round", "hold": False}))


@pytest.fixture
def api(embedded):
    api = embedded.load("enstar", "2024-07-20")
    on_150(embedded, api, "A")
    return api


def balance(api, account):
    return api.json(payments.get_balance(account))


def pay(api, account, amount, **fields):
    api.json(payments.take_payment({"account": account, "amount": amount, "tender": "check", **fields}))
    api.settle()


def notices(api, account):
    return {notice["kind"]: notice["text"] for notice in api.rows(payments.list_account_notices(account))}


def ledger_total(api, account, gl_prefix):
    rows = [row for row in api.rows(payments.list_ledger(account=account)) if row["gl_account"].startswith(gl_prefix)]
    return sum(D(row["debit"]) - D(row["credit"]) for row in rows)


def test_a_statement_shows_actual_charges_but_asks_only_for_the_budget_amount_and_other_charges(embedded, api):
    api.json(payments.add_charge("A", {"amount": "20.00", "description": "Service call"}))
    bill(embedded, api, "A", {"2024-08-10": "211.11"})
    (statement,) = api.rows(payments.list_statements("A"))
    shown = statement["bill"]["total"], statement["budget"]["budget_amount"], statement["budget"]["deferred_balance"]
    assert (shown, statement["amount_due"]) == (("211.11", "150.00", "61.11"), "170.00")
    assert (ledger_total(api, "A", "480"), ledger_total(api, "A", "142.1")) == (D("-211.11"), D("61.11"))


@pytest.mark.parametrize(("july", "offer"), [("262.50", None), ("262.51", "112.51")])
def test_july_settles_offers_time_to_pay_above_the_threshold_and_renews(embedded, api, july, offer):
    bill(embedded, api, "A", monthly("2024-08-10", [150] * 11))
    with pytest.raises(Conflict, match="Set the new year's amount after that bill"):
        api.json(budget.set_budget_amount("A", {"amount": 400, "reason": "It would only take the offer away"}))
    bill(embedded, api, "A", {"2025-07-10": july})
    assert entries(api, "A")[-1] == ("settlement", D(july), D(july), 0)
    assert (balance(api, "A")["arrangement_offer"] or {}).get("amount") == offer
    renewed = plan(api, "A")
    # From July 2025, gas is $10.1091 an Mcf and a charge of 0.130% is added.
    year = (12 * D("13.50") + sum(USUAL.values()) * (D("0.0978") + D("1.01091"))) * D("1.0013")
    assert (renewed["status"], renewed["first_month"], D(renewed["amount"])) == (
        "active",
        "2025-08",
        math.ceil(year / 11),
    )
    assert f"${renewed['amount']} a month from your August 2025 bill" in notices(api, "A")["budget_renewed"]


def test_a_credit_at_settlement_is_carried_until_the_customer_chooses_a_refund(embedded, api):
    pay(api, "A", 11 * 150)
    bill(embedded, api, "A", monthly("2024-08-10", [130] * 12))
    assert (balance(api, "A")["balance"], balance(api, "A")["refund_due"]) == ("-90.00", "0.00")
    for _ in range(2):
        embedded.cli("budget", "credit", "A", "refund", "--utility", api.utility)
    (refund,) = api.rows(payments.list_account_refunds("A"))
    assert (refund["amount"], refund["due_by"]) == ("90.00", "2024-08-14")  # 25 days from the request


@pytest.mark.parametrize(
    ("actual", "choice", "owed", "refund"), [(200, "carry", 50, 0), (60, "carry", -90, 0), (60, "refund", -90, 90)]
)
def test_leaving_puts_the_deferred_balance_on_the_account_at_once(embedded, api, actual, choice, owed, refund):
    bill(embedded, api, "A", {"2024-08-10": actual})
    pay(api, "A", 150)
    api.json(budget.leave_budget_plan("A", {"signed_by": "A", "credit_choice": choice}))
    api.settle()
    assert (D(balance(api, "A")["balance"]), D(balance(api, "A")["refund_due"])) == (owed, refund)
    bill(embedded, api, "A", {"2024-09-10": 100})
    assert entries(api, "A")[1:] == [("exit", 0, owed, 0)]
    assert api.rows(payments.list_statements("A"))[-1]["budget"] is None
    with pytest.raises(Conflict, match="ended on 2024-07-20"):
        api.json(budget.leave_budget_plan("A", {"signed_by": "A"}))


@pytest.mark.parametrize(("august", "due", "refund"), [(200, 90, 0), (60, -50, 50)])
def test_the_final_bill_carries_the_whole_balance_and_a_credit_is_refunded(embedded, api, august, due, refund):
    bill(embedded, api, "A", {"2024-08-10": august})
    pay(api, "A", 150)
    api.json(accounts.stop_service("A", {"end": "2024-09-01"}))
    api.settle()
    bill(embedded, api, "A", {"2024-09-01": 40}, start="2024-08-10", final=True)
    assert (entries(api, "A")[-1], D(balance(api, "A")["refund_due"])) == (("exit", 40, due, 0), refund)


def test_a_stop_order_ends_the_projection_at_the_final_bill_and_no_review_changes_the_amount(embedded, api):
    api.json(accounts.stop_service("A", {"end": "2024-09-25"}))
    api.settle()
    projection = plan(api, "A")["projection"]
    last = D("6.75") + g1_bill(USUAL[10] // 2) - D("13.50")  # 15 of the period's 30 days
    final = g1_bill(USUAL[8]) + g1_bill(USUAL[9]) + last - 2 * 150
    assert [month["end"] for month in projection["months"]] == ["2024-08-10", "2024-09-10", "2024-09-25"]
    assert (D(projection["settlement"]), plan(api, "A")["last_month"]) == (final, "2024-09")
    assert "a final bill on 2024-09-25" in embedded.cli("budget", "show", "A", "--utility", api.utility).stdout
    api.json(accounts.stop_service("A", {"end": "2024-11-25"}))
    api.settle()
    for kind in ("review", "recalculation"):
        assert D(api.json(budget.review_budget_plan("A", {"kind": kind}))["amount"]) == 150
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2024-09-25"}))
    api.settle()
    assert plan(api, "A")["projection"] is None
    assert "moves to account B" in plan(api, "A")["projection_problem"]


def test_after_a_change_of_cycle_each_bill_asks_for_one_budget_amount(embedded, api):
    bill(embedded, api, "A", monthly("2024-08-10", [150] * 5))
    api.json(accounts.correct_account("A", {"cycle": 25}))
    api.settle()
    bill(embedded, api, "A", monthly("2025-01-25", [150] * 4))
    assert [billed for _, _, billed, _ in entries(api, "A")] == [150] * 9


def test_a_rebill_of_the_old_cycles_last_period_is_not_taken_for_a_new_month(embedded, api):
    api.json(accounts.correct_account("A", {"cycle": 25}))
    api.settle()
    bill(embedded, api, "A", {"2024-08-25": 150})
    api.json(accounts.correct_account("A", {"cycle": 1}))
    api.settle()
    embedded.publish(charges(rated("2024-08-25", 160, number="b"), [rated("2024-08-25", 150)], utility=api.utility))
    api.settle()
    assert entries(api, "A")[-1] == ("rebill", 10, 0, 10)


def test_a_final_bill_that_overtakes_its_stop_order_waits_for_it(embedded, api):
    bill(embedded, api, "A", {"2024-08-10": 40}, final=True)
    assert entries(api, "A") == []
    api.json(accounts.stop_service("A", {"end": "2024-08-10"}))
    api.settle()
    assert (plan(api, "A")["end_reason"], balance(api, "A")["balance"]) == ("service_ended", "40.00")


def test_a_stop_dated_back_to_the_last_bill_ends_the_plan_with_no_final_bill(embedded, api):
    bill(embedded, api, "A", {"2024-08-10": 200})
    api.json(accounts.stop_service("A", {"end": "2024-08-10"}))
    close_days(api, "2024-07-20")
    assert entries(api, "A")[-1] == ("exit", 0, 50, 0)


def test_a_change_to_a_schedule_with_no_plan_ends_it(embedded, api):
    bill(embedded, api, "A", {"2024-08-10": 200})
    bill(embedded, api, "A", {"2024-09-10": 900}, schedule="G4")
    assert (plan(api, "A")["end_reason"], entries(api, "A")[-1]) == ("ineligible", ("exit", 900, 950, 0))


def test_two_delinquent_cycles_end_a_plan_and_paying_on_the_last_day_saves_it(embedded):
    api = embedded.load("enstar", "2024-09-28")
    for account in ("DEBIT", "CREDIT", "PAYS"):
        on_150(embedded, api, account, "2024-09-01")
    close_days(api, "2024-09-30")
    for account, actual in [("DEBIT", 200), ("CREDIT", 60), ("PAYS", 200)]:
        bill(embedded, api, account, {"2024-10-01": actual})
    close_days(api, "2024-11-30")
    assert (plan(api, "DEBIT")["pay_by"], balance(api, "DEBIT")["past_due"]) == ("2024-12-01", "150.00")
    assert "paid by 2024-12-01" in notices(api, "DEBIT")["budget_at_risk"]
    close_days(api, "2024-12-04")
    pay(api, "PAYS", 150, paid_on="2024-12-01")  # posted four days later
    close_days(api, "2024-12-06")
    assert [plan(api, account)["end_reason"] for account in ("DEBIT", "CREDIT", "PAYS")] == ["delinquent"] * 2 + [None]
    assert (entries(api, "DEBIT")[-1], entries(api, "CREDIT")[-1]) == (("exit", 0, 50, 0), ("exit", 0, -90, 0))
    assert "You may enroll again from 2025-05-01" in notices(api, "DEBIT")["budget_ended"]


def test_a_clerk_can_reinstate_a_plan_after_enrollment_has_closed(embedded):
    api = embedded.load("enstar", "2024-07-31")
    on_150(embedded, api, "A")
    close_days(api, "2024-07-31")
    bill(embedded, api, "A", {"2024-08-10": 200})
    api.json(budget.remove_from_budget_plan("A", {"reason": "Unpaid"}))
    assert reasons(api, "A") == ["enrollment_closed", "waiting_period"]
    assert enroll(api, "A", waive_wait=True, reason="The check was mislaid here")["first_month"] == "2024-09"
    bill(embedded, api, "A", {"2024-09-10": 200})
    assert [entry["number"] for entry in api.rows(budget.list_account_budget_entries("A"))] == [1, 2, 3]


def move(system, api, on, months_of_history=12):
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": on}))
    system.publish(history(api.utility, "B", on, months_of_history))
    api.settle()
    bill(system, api, "A", {on: 200}, final=True)


@pytest.mark.parametrize("usual_bill", [200, 100])
def test_a_move_takes_the_deferred_balance_into_the_new_amount(embedded, api, usual_bill):
    bill(embedded, api, "A", monthly("2024-08-10", [usual_bill] * 5))
    move(embedded, api, "2025-01-10")
    deferred = 5 * usual_bill + 200 - 6 * 150
    to_july = sum(g1_bill(USUAL[month]) for month in range(2, 8))
    assert entries(api, "A")[-2:] == [("level", 200, 150, deferred), ("transfer", -deferred, 0, 0)]
    assert entries(api, "B") == [("transfer", deferred, 0, deferred)]
    assert D(plan(api, "B")["amount"]) == math.ceil((to_july + deferred) / 5)
    assert (ledger_total(api, "A", "142.1"), ledger_total(api, "B", "142.1")) == (0, deferred)


def test_a_move_before_the_months_read_bills_that_months_budget_amount_once(embedded):
    api = embedded.load("enstar", "2024-07-25")
    on_150(embedded, api, "A", "2024-07-20")
    bill(embedded, api, "A", {"2024-08-20": 150})
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2024-09-08", "cycle": 20}))
    embedded.publish(history(api.utility, "B", "2024-09-08"))
    api.settle()
    bill(embedded, api, "A", {"2024-09-08": 40}, start="2024-08-20", final=True)
    bill(embedded, api, "B", {"2024-09-20": 30}, start="2024-09-08")
    assert entries(api, "A")[1:] == [("level", 40, 0, 40), ("transfer", -40, 0, 0)]
    assert [billed for _, _, billed, _ in entries(api, "B")] == [0, D(plan(api, "B")["amount"])]


def move_to_a_later_cycle(system, api, month):
    """Two days after the read of the 10th, to a house that is read on the 25th."""
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": f"{month}-12", "cycle": 25}))
    system.publish(history(api.utility, "B", add_months(day(f"{month}-25"), -1)))
    api.settle()
    bill(system, api, "A", {f"{month}-12": 20}, start=f"{month}-10", final=True)


def test_a_move_to_a_later_cycle_does_not_bill_the_months_budget_amount_again(embedded, api):
    bill(embedded, api, "A", monthly("2024-08-10", [150] * 6))
    move_to_a_later_cycle(embedded, api, "2025-01")
    # January's first bill is for 13 days: 13/31 of the month's gas, and 13/30 of the customer charge.
    january = g1_bill(round(USUAL[1] * 13 / 31)) - D("13.50") * 17 / 30
    to_july = january + sum(g1_bill(USUAL[month]) for month in range(2, 8))
    amount, moved = math.ceil((to_july + 20) / 5), plan(api, "B")
    assert D(moved["amount"]) == amount
    assert [D(month["billed"]) for month in moved["projection"]["months"][:-1]] == [0] + [amount] * 5
    assert moved["projection"]["months"][-1]["deferred_balance"] == "0.00"
    assert "from your February 2025 bill" in notices(api, "B")["budget_moved"]
    bill(embedded, api, "B", {"2025-01-25": 100}, start="2025-01-12")
    bill(embedded, api, "B", {"2025-02-25": 200})
    assert entries(api, "A")[-2:] == [("level", 20, 0, 20), ("transfer", -20, 0, 0)]
    assert entries(api, "B")[1:] == [("level", 100, 0, 120), ("level", 200, amount, 320 - amount)]


def test_a_move_to_a_later_cycle_after_junes_bill_settles_as_no_level_bill_is_left(embedded, api):
    bill(embedded, api, "A", monthly("2024-08-10", [160] * 11))
    move_to_a_later_cycle(embedded, api, "2025-06")
    assert entries(api, "A")[-1] == ("exit", 20, 130, 0)
    assert (plan(api, "B")["first_month"], entries(api, "B")) == ("2025-08", [])


def test_a_move_with_one_month_left_settles_and_the_election_follows_for_next_year(embedded, api):
    bill(embedded, api, "A", monthly("2024-08-10", [160] * 10))
    move(embedded, api, "2025-06-10")
    assert entries(api, "A")[-1] == ("exit", 200, 300, 0)
    assert (plan(api, "B")["first_month"], entries(api, "B")) == ("2025-08", [])


def test_a_move_to_a_location_that_does_not_qualify_settles_and_says_why(embedded, api):
    bill(embedded, api, "A", {"2024-08-10": 160})
    move(embedded, api, "2024-09-10", months_of_history=3)
    assert entries(api, "A")[-1] == ("exit", 200, 210, 0)
    assert "12 consecutive months of usage history, and has 3" in notices(api, "A")["budget_ended"]


def test_a_balance_still_arrives_when_the_new_location_cannot_be_priced(embedded):
    api = embedded.load("enstar", "2023-07-20")
    on_150(embedded, api, "A", "2023-07-10")
    move = {"new_account": "B", "end": "2023-08-10", "schedule": "G3"}
    api.json(accounts.transfer_service("A", move))  # no rate until 2024
    embedded.publish(history(api.utility, "B", "2023-08-10"))
    api.settle()
    bill(embedded, api, "A", {"2023-08-10": 200}, final=True)
    assert (plan(api, "B")["amount"], entries(api, "B")) == ("150.00", [("transfer", 50, 0, 50)])
    events = api.rows(budget.list_account_budget_events("B"))
    assert [event["kind"] for event in events] == ["not_estimated", "moved_in"]


def test_a_reviewed_transfer_pays_off_the_arrangement_and_spreads_it_over_the_plan(embedded):
    api = embedded.load("enstar", "2024-07-20")
    household(embedded, api, "A", "2024-06-10")
    bill(embedded, api, "A", {"2024-07-10": 330})
    api.json(payments.make_arrangement("A", {"months": 3, "amount": 330}))
    api.settle()
    enrolled = enroll(api, "A", reviewed_transfer=True, reason="Current on it")
    assert D(enrolled["amount"]) == math.ceil((sum(map(g1_bill, USUAL.values())) + 330) / 11)
    assert (balance(api, "A")["on_arrangement"], entries(api, "A")) == (False, [("transfer", 0, -330, 330)])
    assert not any(api.json(operations.audit_figures("budget"))["checks"].values())


def test_an_older_standing_does_not_overwrite_a_newer_one(embedded, api):
    bill(embedded, api, "A", {"2024-08-10": 160})
    stand(embedded, api, "A", 9, past_due=0)
    stand(embedded, api, "A", 8, past_due=150, oldest_past_due_bill_date="2024-08-10")
    assert plan(api, "A")["pay_by"] is None


def test_a_filed_rate_puts_a_plan_on_the_outlook_and_a_review_takes_it_off(system, monkeypatch):
    monkeypatch.setattr("citygate_budget.use_cases.reviews.PLANS_PER_SHARE", 2)
    api = system.load("enstar", "2024-07-20")
    for account in "ABC":
        household(system, api, account, "2024-07-10")
        before = D(enroll(api, account)["amount"])
    api.json(budget.set_budget_amount("B", {"amount": 120, "reason": "Asked for"}))
    dearer = Factor(code="gca", rate="11.5263", unit="mcf", effective="2024-10-01", source="assumed: a test")
    system.publish(FactorsFiled(utility=api.utility, filing="F", mechanism="gca", factors=[dearer]))
    api.settle()
    assert [row["account"] for row in api.rows(budget.list_large_budget_settlements().page(limit=1))] == ["B", "C", "A"]

    review = json.loads(system.cli("budget", "review", "--utility", api.utility, "--json").stdout)
    assert (review["finished"], review["plans"], review["changed"]) == (True, 3, 2)
    # $0.30 more a Ccf from October to June; July's rates were filed already, and add $6.35.
    year = sum(map(g1_bill, USUAL.values())) + D("0.30") * sum(USUAL[m] for m in (10, 11, 12, *range(1, 7))) + D("6.35")
    assert D(plan(api, "A")["amount"]) == math.ceil(year / 11)
    assert f"from ${before} to ${math.ceil(year / 11)}.00" in notices(api, "A")["budget_amount_changed"]
    assert [row["account"] for row in api.rows(budget.list_large_budget_settlements())] == ["B"]
    assert [row["account"] for row in api.rows(budget.list_budget_review_events(review["review_id"]))] == ["A", "C"]


def test_a_plan_that_cannot_be_estimated_holds_up_no_other(embedded):
    api = embedded.load("enstar", "2024-07-09")
    household(embedded, api, "A", "2022-06-10")  # tomorrow, the first month of its history is over 36 months old
    household(embedded, api, "B", "2024-06-10")
    for account in "AB":
        enroll(api, account)
    close_days(api, "2024-07-09")
    review = api.json(budget.start_budget_review({"kind": "projection"}))
    api.settle()
    (failed,) = api.rows(budget.list_budget_review_events(review["review_id"]))
    assert (failed["account"], failed["kind"]) == ("A", "not_estimated")
    assert "does not cover every month" in plan(api, "A")["projection_problem"]
    assert plan(api, "B")["projected_on"] == "2024-07-10"
