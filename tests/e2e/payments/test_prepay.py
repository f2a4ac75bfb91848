"""The Full Year Pre-Pay Option of ENSTAR §705f."""

from datetime import date
from decimal import Decimal as D

import pytest

from citygate_api import payments
from citygate_schemas.errors import Conflict, Forbidden
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.periods import add_months
from tests.support.fakes.stripe import FakeStripe
from tests.support.paying import Payer, payments_audit_problems

START = date(2025, 8, 1)
# 100 Ccf on G2 from July 2025: 43.75 + 11.83 + 101.09, and 0.130% of that, is 156.87 a month.
ESTIMATE = 12 * D("156.87")


@pytest.fixture
def payer(embedded):
    payer = Payer.new(embedded, "2024-08-01")
    yield payer
    assert payments_audit_problems(payer.api) == []


def bill_a_year(payer, monthly, months=12):
    for month in range(1 - months, 1):
        payer.bill(monthly, on=add_months(START, month))
        payer.pay(monthly)


def pre_pay(payer, amount="1200"):
    payer.skip_to(START)
    payer.send(payments.elect_pre_pay, {"estimate": amount})
    return payer.pay(amount)


@pytest.mark.parametrize(("monthly", "required"), [("100", D(1200)), ("200", ESTIMATE)])
def test_either_last_years_bills_or_the_estimate_earns_the_credit_and_a_cent_less_does_not(payer, monthly, required):
    bill_a_year(payer, monthly)
    quote = payer.as_customer().send(payments.elect_pre_pay)
    assert (D(quote["billed_last_year"]), D(quote["estimate"])) == (12 * D(monthly), ESTIMATE)
    payer.pay(required - D("0.01"))
    assert payer.activity("prepay_credit") == []
    payer.pay("0.01")
    assert payer.activity("prepay_credit") == [("2025-08-01", "-25.00")]
    assert payer.balance == -required - 25


def test_without_a_year_of_bills_only_staff_can_give_the_estimate(payer):
    bill_a_year(payer, "100", months=11)
    with pytest.raises(Conflict, match="no year of bills"):
        payer.as_customer().send(payments.elect_pre_pay)
    with pytest.raises(Forbidden):
        payer.as_customer().send(payments.elect_pre_pay, {"estimate": "1"})


def test_arrears_are_paid_before_the_pre_payment_counts(payer):
    payer.bill("80")
    assert payer.send(payments.elect_pre_pay, {"estimate": "1200"})["to_pay"] == "1280.00"
    payer.pay("1200")
    assert payer.get(payments.get_pre_pay)["status"] == "elected"
    payer.pay("80")
    assert (payer.get(payments.get_pre_pay)["status"], payer.balance) == ("active", -1225)


def test_bills_draw_the_credit_down_and_then_ask_for_payment(payer):
    pre_pay(payer)
    payer.bill("1000", on="2025-09-01")
    assert payer.statement["amount_due"] == "-225.00"
    payer.bill("300", on="2025-10-01")
    assert payer.statement["amount_due"] == "75.00"


@pytest.mark.parametrize(("bills", "refund"), [(8, "400.00"), (9, "325.00")])
def test_leaving_before_the_ninth_bill_reverses_the_credit(payer, bills, refund):
    pre_pay(payer)
    for month in range(bills):
        payer.bill("100", on=add_months(START, month + 1))
    payer.as_customer().send(payments.leave_pre_pay)
    (due,) = payer.all(payments.list_account_refunds)
    assert (due["amount"], (date.fromisoformat(due["due_by"]) - payer.today).days) == (refund, 25)


@pytest.mark.parametrize(("bills", "refund"), [(8, "350.00"), (9, "275.00")])
def test_ending_service_before_the_ninth_bill_reverses_the_credit(payer, bills, refund):
    pre_pay(payer)
    for month in range(bills):
        payer.bill("100", on=add_months(START, month + 1))
    payer.bill("50", on="2026-05-20", final=True)
    refunds = payer.all(payments.list_account_refunds)
    assert [(due["amount"], due["due_by"]) for due in refunds] == [(refund, "2026-06-14")]


def test_a_rebill_or_a_cancelled_bill_is_not_a_further_billing(payer):
    pre_pay(payer)
    rebill = payer.bill("90", cancels=[payer.bill("100", on="2025-09-01")])
    assert payer.get(payments.get_pre_pay)["bills"] == 1
    payer.bill(None, cancels=[rebill])
    assert payer.get(payments.get_pre_pay)["bills"] == 0


def test_a_budget_plans_refund_leaves_a_pre_payment_alone(payer):
    pre_pay(payer)
    ends = BudgetPosting(kind="exit", budget_amount=150, deferred=90, deferred_balance=0, refund_credit=True)
    payer.bill(None, budget=ends)
    assert (payer.all(payments.list_account_refunds), payer.balance) == ([], -1315)


def test_after_twelve_months_the_rest_carries_over_or_is_refunded_on_request(payer):
    pre_pay(payer)
    payer.bill("1000", on="2026-07-31")
    with pytest.raises(Conflict, match="pre-payment"):
        payer.send(payments.request_refund)
    payer.skip_to("2026-08-01")
    assert (payer.all(payments.list_account_refunds), payer.balance, payer.notices()[-1]) == ([], -225, "pre_pay_ended")
    refund = payer.as_customer().send(payments.request_refund)
    assert (refund["amount"], refund["due_by"]) == ("225.00", "2026-08-26")


def test_a_pre_payment_that_bounces_takes_its_credit_with_it(payer):
    check = pre_pay(payer)
    payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    assert (payer.balance, payer.get(payments.get_pre_pay)["status"]) == (25, "none")  # the declined-payment fee alone


def test_reversing_a_pre_payment_that_was_keyed_twice_leaves_the_credit(payer):
    pre_pay(payer)
    payer.api.json(payments.reverse_payment(payer.pay("1200")["payment_id"], {"reason": "keyed twice"}))
    assert (payer.balance, payer.get(payments.get_pre_pay)["status"]) == (-1225, "active")


@pytest.fixture
def stripe(payer):
    with FakeStripe() as fake:
        fake.connect(payer.api)
        yield fake
        payer.api.json(payments.remove_connection("stripe"))


def pay_online(payer, token):
    method = payer.send(payments.save_payment_method, {"token": token})["method_id"]
    started = payer.send(payments.pay_now, {"amount": "1200", "method_id": method})
    return payer.get(payments.get_account_payment, started["payment_id"])["processor_id"]


@pytest.mark.parametrize(
    ("meanwhile", "balance", "status", "bills"),
    [("a bill", -1125, "active", 1), ("the final bill", -1100, "none", 0), ("another year", -2450, "active", 0)],
)
def test_winning_a_dispute_restores_the_credit_if_it_would_have_stood(payer, stripe, meanwhile, balance, status, bills):
    payer.send(payments.elect_pre_pay, {"estimate": "1200"})
    dispute = stripe.dispute(pay_online(payer, stripe.card()))
    stripe.deliver(payer.api)
    assert (payer.balance, payer.get(payments.get_pre_pay)["status"]) == (25, "none")
    if meanwhile == "another year":
        pre_pay(payer)
        payer.pay("25")  # the fee, which comes back
    else:
        payer.bill("100", on="2024-09-01", final=meanwhile == "the final bill")
        payer.skip_to("2024-10-01")  # the late fee comes back too
    stripe.close_dispute(dispute, "won")
    stripe.deliver(payer.api)
    year = payer.get(payments.get_pre_pay)
    assert (payer.balance, year["status"], year["bills"]) == (balance, status, bills)


def test_an_election_waits_for_a_bank_debit_that_was_made_in_time(payer, stripe):
    last_day = payer.send(payments.elect_pre_pay, {"estimate": "1200"})["until"]
    payer.skip_to(last_day)
    debit = pay_online(payer, stripe.bank_account())
    payer.skip_to("2024-09-05")
    stripe.finish(debit)
    stripe.deliver(payer.api)
    assert (payer.balance, payer.get(payments.get_pre_pay)["status"]) == (-1225, "active")


def test_a_credit_that_is_reversed_after_it_was_used_is_due_with_the_next_bill(payer):
    pre_pay(payer)
    payer.bill("1225", on="2025-09-01")
    payer.skip_to("2025-10-01")
    payer.send(payments.leave_pre_pay)
    payer.skip_to("2025-10-02")
    assert (payer.balance, payer.get(payments.get_balance)["past_due"]) == (25, "0.00")


def test_auto_pay_drafts_a_reversed_credit_with_the_final_bill(payer):
    pre_pay(payer)
    payer.enroll()
    payer.bill("1225", on="2025-09-01")
    payer.bill("50", on="2025-10-01", final=True)
    assert [payer.statement[name] for name in ("amount_due", "past_due", "draft_amount")] == ["75.00", "0.00", "75.00"]
