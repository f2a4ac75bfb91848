"""The Auto Pay Plan of ENSTAR §705d. A bill is due 25 days after its date."""

from decimal import Decimal as D

import pytest

from citygate_api import accounts, payments
from citygate_schemas.errors import Conflict, Forbidden
from citygate_schemas.messages.budget import BudgetPosting
from tests.support.paying import Payer, payments_audit_problems

DECLINED = "pm_sandbox_declined"


@pytest.fixture
def payer(embedded):
    payer = Payer.new(embedded, "2025-01-02")
    yield payer
    assert payments_audit_problems(payer.api) == []


def test_the_statement_shows_the_draft_and_it_is_taken_once_on_the_due_date(payer):
    payer.enroll()
    payer.send(payments.add_charge, {"amount": "40", "description": "Service call"})
    payer.bill("100")
    assert (payer.statement["draft_amount"], payer.statement["draft_date"]) == ("140.00", "2025-01-27")
    payer.skip_to("2025-01-27")
    assert payer.drafts() == []
    payer.skip_to("2025-01-28")
    payer.skip_to("2025-01-29")
    assert payer.drafts() == [("2025-01-27", "140.00", "paid")]
    assert payer.balance == 0


def test_a_budget_account_is_drafted_its_budget_amount_and_other_charges(payer):
    payer.enroll()
    payer.send(payments.add_charge, {"amount": "12", "description": "Part"})
    payer.bill("230", budget=BudgetPosting(kind="level", budget_amount=150, deferred=80, deferred_balance=80))
    payer.skip_to("2025-01-28")
    assert payer.drafts() == [("2025-01-27", "162.00", "paid")]


@pytest.mark.parametrize(("paid", "drafts"), [("30", [("2025-01-27", "70.00", "paid")]), ("100", [])])
def test_what_was_paid_since_the_statement_is_not_drafted(payer, paid, drafts):
    payer.enroll()
    payer.bill("100")
    payer.pay(paid, on="2025-01-27")
    payer.skip_to("2025-01-28")
    assert payer.drafts() == drafts


def test_a_draft_is_never_more_than_the_statement_showed(payer):
    payer.enroll()
    check = payer.pay("60")
    payer.bill("100")
    payer.api.json(payments.return_payment(check["payment_id"], {"reason": "no funds"}))
    payer.skip_to("2025-01-28")
    assert payer.statement["draft_amount"] == "40.00"
    assert payer.drafts() == [("2025-01-27", "40.00", "paid")]


def test_a_cancelled_bill_is_not_drafted_and_its_rebill_is(payer):
    payer.enroll()
    wrong = payer.bill("900")
    payer.bill("90", on="2025-01-10", cancels=[wrong])
    payer.skip_to("2025-01-28")
    payer.skip_to("2025-02-05")
    assert payer.drafts() == [("2025-02-04", "90.00", "paid")]


# The bill of 6 June is due on Tuesday 1 July. That of 12 June is due on Monday 7 July, and Friday 4 July is a holiday.
CUT_OFFS = pytest.mark.parametrize(
    ("billed", "received", "in_time"),
    [
        ("2025-06-06", "2025-06-26", True),
        ("2025-06-06", "2025-06-27", False),
        ("2025-06-12", "2025-07-01", True),
        ("2025-06-12", "2025-07-02", False),
    ],
)


@CUT_OFFS
def test_a_cancellation_with_under_three_business_days_leaves_one_more_draft(payer, billed, received, in_time):
    payer.enroll()
    payer.bill("100", on=billed)
    payer.skip_to(received)
    answer = payer.as_customer().send(payments.cancel_auto_pay)
    payer.bill("50", on="2025-07-12")
    payer.skip_to("2025-08-10")
    expected = [] if in_time else ["100.00"]
    assert (
        [draft["amount"] for draft in answer["next_drafts"]] == [amount for _, amount, _ in payer.drafts()] == expected
    )


@CUT_OFFS
def test_an_enrollment_with_under_three_business_days_begins_with_the_next_bill(payer, billed, received, in_time):
    payer.bill("100", on=billed)
    payer.skip_to(received)
    payer.enroll()
    payer.bill("50", on="2025-07-12")
    payer.skip_to("2025-08-10")
    assert payer.drafts()[0][1] == ("100.00" if in_time else "151.50")  # both bills, and a late fee


def test_the_cut_off_follows_the_utilitys_own_holidays(payer):
    payer.skip_to("2025-03-27")  # a Thursday; Monday 31 March is Seward's Day in Alaska
    assert payer.get(payments.get_auto_pay)["changes_apply_from"] == "2025-04-02"


@pytest.mark.parametrize(("told_not_to", "drafts"), [(False, 2), (True, 1)])
def test_the_final_bill_is_drafted_unless_the_company_is_told_not_to(payer, told_not_to, drafts):
    payer.enroll()
    payer.bill("100")
    if told_not_to:
        payer.send(payments.cancel_auto_pay, {"final_bill_only": True})
        payer.enroll("pm_sandbox_card")  # a change of method does not undo that
    payer.bill("30", on="2025-01-12", final=True)
    payer.skip_to("2025-02-07")
    assert payer.drafts() == [("2025-01-27", "100.00", "paid"), ("2025-02-06", "30.00", "paid")][:drafts]


@pytest.mark.parametrize(("told_not_to", "drafts"), [(False, 2), (True, 0)])
def test_a_make_up_bill_that_falls_due_after_the_final_bill_is_drafted_as_it_said(payer, told_not_to, drafts):
    payer.enroll()
    payer.bill("600", make_up_days=90)
    if told_not_to:
        payer.send(payments.cancel_auto_pay, {"final_bill_only": True})
    payer.bill("30", on="2025-01-12", final=True)
    payer.skip_to("2025-04-03")
    assert payer.drafts() == [("2025-02-06", "30.00", "paid"), ("2025-04-02", "600.00", "paid")][:drafts]


def test_a_correction_that_announced_no_draft_gains_none_when_the_final_bill_is_corrected(payer):
    payer.enroll()
    first = payer.bill("100")
    final = payer.bill("30", on="2025-01-12", final=True)
    payer.bill("120", on="2025-03-03", cancels=[first])
    assert payer.statement["draft_amount"] is None
    payer.bill("35", on="2025-03-10", cancels=[final], final=True)
    payer.skip_to("2025-03-29")
    assert [paid_on for paid_on, _, _ in payer.drafts()] == ["2025-01-27", "2025-02-06"]


def test_the_payment_of_a_cancelled_bill_stays_with_the_make_up_bill_that_replaced_it(payer):
    payer.enroll()
    low = payer.bill("100")
    payer.bill("130", on="2025-01-30", cancels=[low], make_up_days=90)
    payer.send(payments.add_charge, {"amount": "40", "description": "Service call"})
    payer.bill("200", on="2025-02-02")
    assert [payer.statement[name] for name in ("amount_due", "draft_amount", "not_yet_due")] == [
        "240.00",
        "240.00",
        "30.00",
    ]
    payer.skip_to("2025-05-01")
    assert ([amount for _, amount, _ in payer.drafts()], payer.balance) == (["100.00", "240.00", "30.00"], 0)


def test_a_declined_draft_costs_the_fee_and_is_not_drafted_again(payer):
    payer.enroll(DECLINED)
    payer.bill("100")
    payer.skip_to("2025-01-28")
    assert payer.drafts() == [("2025-01-27", "100.00", "failed")]
    assert (payer.balance, payer.get(payments.get_balance)["past_due"]) == (125, "100.00")
    payer.enroll()
    payer.bill("80", on="2025-02-02")
    # The new gas, the $25 fee, and 1.5% of the $100 that went unpaid.
    assert (payer.statement["amount_due"], payer.statement["draft_amount"]) == ("206.50", "106.50")


def test_a_declined_draft_stays_out_of_every_later_draft_until_it_is_paid(payer):
    payer.enroll(DECLINED)
    payer.bill("100")
    payer.skip_to("2025-01-28")
    payer.enroll()
    payer.bill("80", on="2025-02-02")
    payer.bill("60", on="2025-03-02")
    assert D(payer.statement["amount_due"]) - D(payer.statement["draft_amount"]) == 100


def test_an_earlier_unpaid_balance_is_drafted_too_less_what_is_paid_since(payer):
    payer.bill("100")
    payer.skip_to("2025-01-29")
    payer.enroll()
    payer.bill("80", on="2025-02-02")
    assert payer.statement["amount_due"] == payer.statement["draft_amount"] == "181.50"
    payer.pay("30")
    payer.skip_to("2025-02-28")
    assert (payer.drafts(), payer.balance) == ([("2025-02-27", "151.50", "paid")], 0)


def fail_a_draft(payer, billed, due_closed):
    payer.bill("100", on=billed)
    payer.skip_to(due_closed)
    payer.pay(payer.balance, tender="cash")


@pytest.mark.parametrize(
    ("billed", "closed", "status"), [("2026-01-01", "2026-01-27", "removed"), ("2026-01-02", "2026-01-28", "active")]
)
def test_a_second_failure_ends_the_plan_only_inside_twelve_months(payer, billed, closed, status):
    payer.enroll(DECLINED)
    fail_a_draft(payer, "2025-01-02", "2025-01-28")
    fail_a_draft(payer, billed, closed)
    assert payer.get(payments.get_auto_pay)["status"] == status
    assert ("auto_pay_removed" in payer.notices()) == (status == "removed")


@pytest.fixture
def removed(payer):
    payer.enroll(DECLINED)
    fail_a_draft(payer, "2025-01-02", "2025-01-28")
    fail_a_draft(payer, "2025-02-02", "2025-02-28")
    return payer


def test_after_removal_only_cash_or_an_approved_means_is_taken(removed):
    with pytest.raises(Conflict, match="must pay by cash"):
        removed.pay("10", tender="check")
    with pytest.raises(Conflict, match="must pay by cash"):
        removed.as_customer().send(payments.pay_now, {"amount": "10"})
    removed.pay("10", tender="check", approved=True)
    assert removed.balance == -10


def test_twelve_good_months_are_needed_before_returning(removed):
    removed.skip_to("2026-02-27")
    with pytest.raises(Conflict, match="may return on 2026-02-28"):
        removed.enroll()
    removed.skip_to("2026-02-28")
    assert removed.enroll()["status"] == "active"
    assert removed.get(payments.get_balance)["allowed_tenders"] is None


def test_a_late_payment_starts_the_twelve_months_again(removed):
    removed.bill("100", on="2025-05-01")
    removed.pay("101.50", on="2025-06-10", tender="cash")
    assert removed.get(payments.get_auto_pay)["may_return_on"] == "2026-06-10"


def test_a_slip_after_twelve_good_months_does_not_bring_the_removal_back(removed):
    removed.bill("100", on="2026-02-10")
    removed.skip_to("2026-03-10")
    balance = removed.get(payments.get_balance)
    assert (balance["past_due"], balance["allowed_tenders"]) == ("100.00", None)


def test_a_removal_follows_the_customer_to_a_new_location(removed):
    removed.send(accounts.transfer_service, {"new_account": "A2", "end": "2025-03-01", "meter": "M-A2"})
    assert Payer(removed.system, removed.api, "A2").get(payments.get_auto_pay)["status"] == "removed"


def test_an_authorization_is_recorded_and_covers_one_location(payer):
    other = payer.neighbor("A2")
    method = payer.enroll(received_by="written", note="Signed by the customer")["method_id"]
    other.bill("100")
    payer.skip_to("2025-01-28")
    assert other.drafts() == []
    (record,) = payer.all(payments.list_auto_pay_authorizations)
    assert (record["action"], record["received_by"], record["method_id"]) == ("authorized", "written", method)


def test_a_card_is_enrolled_only_through_the_web_and_a_customer_cannot_backdate_a_notice(payer):
    with pytest.raises(Conflict, match="web account"):
        payer.enroll("pm_sandbox_card", received_by="written")
    (method,) = payer.all(payments.list_payment_methods)
    customer = payer.as_customer()
    assert customer.send(payments.enroll_in_auto_pay, {"method_id": method["method_id"]})["status"] == "active"
    with pytest.raises(Forbidden):
        customer.send(payments.cancel_auto_pay, {"received_on": "2024-12-01"})


def test_the_company_may_end_the_plan_at_once(payer):
    payer.enroll()
    payer.bill("100")
    payer.skip_to("2025-01-27")
    payer.send(payments.discontinue_auto_pay, {"reason": "Your bank asked us to stop."})
    payer.skip_to("2025-01-28")
    assert (payer.drafts(), payer.balance) == ([], D("101.50"))
