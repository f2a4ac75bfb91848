"""The staff console's forms, sent over HTTP, and what each of them changes.

Amounts follow from ENSTAR's G1 in 2024: $13.50 a month, $0.0978 a Ccf, and a gas cost adjustment of $8.5263 an Mcf.
"""

import html
import json
import re
from decimal import Decimal
from urllib.parse import urlencode

import pytest

from citygate_api import metering, operations, payments, rating
from citygate_runtime.delivery import Envelope
from citygate_schemas.messages.budget import ArrangementOffer, BudgetPosting
from citygate_schemas.messages.payments import OtherChargeRequested
from tests.support.browser import Visitor, add_login, site, text_of, twice
from tests.support.budget_plans import history
from tests.support.console_store import strangers_card_payment
from tests.support.harness import bills_of, midnight, open_account, read_meter
from tests.support.paying import BANK, BANK_ACCOUNT, Payer

__all__ = ["site"]

WHY = {"reason": "Made up"}


@pytest.fixture(scope="module")
def api(embedded):
    """The tests share it, with accounts of their own."""
    api = embedded.load("enstar", "2024-09-01")
    api.json(payments.connect_bank(BANK))
    return api


@pytest.fixture(scope="module")
def clerk(api, site):
    return Visitor(site, add_login(api, "clerk"))


@pytest.fixture(scope="module")
def admin(api, site):
    return Visitor(site, add_login(api, "administrator"))


def value_of(name, answer):
    return re.search(rf'name="{name}" value="(\w+)"', answer.text)[1]


def billed(api, account, schedule="G1"):
    """An account with one bill, for 100 Ccf in July: $108.54 on G1."""
    open_account(api, account, "2024-07-01", schedule, cycle=None)
    read_meter(api, f"M-{account}", {"2024-07-01": 0, "2024-08-01": 100})
    api.json(metering.close_period(account, {"end": "2024-08-01"}))
    api.settle()
    return f"/accounts/{account}"


def balance_of(api, account):
    return api.json(payments.get_balance(account))["balance"]


def test_a_payment_sent_twice_is_taken_once_and_sent_again_with_other_values_says_so(api, clerk):
    path = billed(api, "P1") + "/payment"
    form = clerk.hidden_fields(path) | {"amount": "12.34", "tender": "cash"}
    assert [clerk.post(path, data=form).status_code for _ in range(2)] == [200, 200]
    assert "already sent once" in clerk.post(path, data=form | {"amount": "56.78"}).text
    assert balance_of(api, "P1") == "96.20"


def test_a_payment_on_the_wrong_account_is_moved_once_and_the_notice_names_its_new_holder(api, clerk):
    wrong, _ = billed(api, "P2"), billed(api, "P3")
    payment = api.json(payments.take_payment({"account": "P2", "amount": "8.54", "reference": "Check 7"}))
    path = f"{wrong}/payments/{payment['payment_id']}/assign"
    assert "Reference Check 7" in text_of(clerk.get(path))
    assert "$8.54 is now on account P3 (Made-up P3)." in twice(clerk, path, account="P3")
    assert (balance_of(api, "P2"), balance_of(api, "P3")) == ("108.54", "100.00")


def test_a_file_that_repeats_a_check_taken_at_the_counter_is_imported_without_it(api, clerk):
    billed(api, "U1")
    api.json(payments.take_payment({"account": "U1", "amount": "8.54", "reference": "311"}))
    path, file = "/uploads/payments", ("box.csv", b"account,amount,reference\nU1,8.54,311\nU1,1000.00,312\n")
    refused = clerk.post(path, data=clerk.hidden_fields(path), files={"file": file})
    assert "seems to repeat" in text_of(refused)
    again = {"ticket": re.search('name="ticket" value="([^"]+)"', refused.text)[1], "repeats": "skip"}
    assert "Posted amount $1,000.00" in text_of(clerk.submit(path, **again))
    assert "box.csv was imported." in twice(clerk, path, **again, confirmed="yes")
    assert balance_of(api, "U1") == "-900.00"


def test_a_bank_account_is_saved_drawn_on_and_removed(api, clerk):
    path = billed(api, "B1")
    refused = clerk.submit(f"{path}/bank-account", **BANK_ACCOUNT | {"routing_number": "231380105"}, kind="savings")
    assert "Routing number :" in text_of(refused)
    assert f'value="{BANK_ACCOUNT["account_number"]}"' in refused.text
    saved = twice(clerk, f"{path}/bank-account", **BANK_ACCOUNT, kind="savings")
    assert "2223 is saved" in saved
    assert BANK_ACCOUNT["account_number"] not in saved + clerk.get(f"{path}/history").text
    (method,) = api.rows(payments.list_payment_methods("B1"))

    assert "Auto-pay covers bills due from" in twice(clerk, f"{path}/auto-pay", method_id=method["method_id"])
    (draft,) = api.json(payments.get_auto_pay("B1"))["next_drafts"]
    assert draft["amount"] == "108.54"
    removal = f"{path}/payment-methods/{method['method_id']}/remove"
    assert "Auto-pay uses this method" in clerk.submit(removal).text
    kept = twice(clerk, f"{path}/auto-pay/cancel", final_bill_only="yes")
    assert "Still to be drafted: $108.54" in kept
    assert "Auto-pay has ended." in twice(clerk, f"{path}/auto-pay/discontinue", **WHY)
    assert "2223 is removed" in twice(clerk, removal)
    methods = api.rows(payments.list_payment_methods("B1"))
    assert (api.json(payments.get_auto_pay("B1"))["next_drafts"], methods) == ([], [])
    actions = [record["action"] for record in api.rows(payments.list_auto_pay_authorizations("B1"))]
    assert actions == ["authorized", "declined the final draft", "discontinued by the Company"]


def test_a_settlement_is_spread_over_no_more_months_than_were_offered(embedded, site):
    payer, path = Payer.new(embedded, "2025-01-02"), "/accounts/A1/arrangement/offer"
    offer = ArrangementOffer(amount=200, months=3)
    settlement = BudgetPosting(kind="settlement", budget_amount=100, deferred=-250, deferred_balance=0, offer=offer)
    payer.bill("50", budget=settlement)
    clerk = Visitor(site, add_login(payer.api, "clerk"))
    assert f'href="{path}"' in clerk.get("/accounts/A1/plans").text
    assert "May be spread $200.00 Over at most 3 months" in text_of(clerk.get(path))
    assert "at most 3 months" in text_of(clerk.submit(path, months="4")).partition("Spread the")[0]
    assert "The arrangement is made." in twice(clerk, path, months="2")
    assert [item["unpaid"] for item in payer.get(payments.get_balance)["open_items"]] == ["100.00"] * 3


def test_a_budget_plan_is_changed_and_its_removal_leaves_the_actual_charges_owed(embedded, api, clerk):
    premises = open_account(api, "L1", "2024-08-01", "G1", cycle=1)["premises"]
    embedded.publish(history(api.utility, premises, "2024-08-01"))
    api.settle()
    path = "/accounts/L1/budget"
    assert "Enrolled at $" in twice(clerk, f"{path}/enroll", signed_by="Made-up", credit_choice="carry")
    assert "After the review" in twice(clerk, f"{path}/review")
    assert "choice is recorded" in twice(clerk, f"{path}/credit", credit_choice="refund")
    assert '<option value="refund" selected>' in clerk.get(f"{path}/leave").text
    assert "The budget plan has ended" in twice(clerk, f"{path}/leave", signed_by="Made-up", credit_choice="refund")
    assert "Enrolled at $" in twice(clerk, f"{path}/enroll", signed_by="Made-up", waive_wait="yes", **WHY)
    assert "amount is $1,234.00 from the next bill" in twice(clerk, f"{path}/amount", amount="1,234", **WHY)

    read_meter(api, "M-L1", {"2024-08-01": 0, "2024-09-01": 100})
    api.json(metering.close_period("L1", {"end": "2024-09-01"}))
    api.settle()
    assert balance_of(api, "L1") == "1234.00"
    assert "Deferred balance −$1,125.46" in text_of(clerk.get(f"{path}/remove"))
    assert "The budget plan has ended" in twice(clerk, f"{path}/remove", **WHY)
    assert balance_of(api, "L1") == "108.54"


def test_a_refund_shows_what_goes_on_the_check_and_can_be_kept_as_credit(api, clerk):
    path = billed(api, "F1")
    api.json(payments.take_payment({"account": "F1", "amount": "150.00"}))
    assert "A refund of $41.46 is due." in twice(clerk, f"{path}/refund")
    (refund,) = api.rows(payments.list_account_refunds("F1"))
    queued = f"/refunds/{refund['refund_id']}"
    assert "while a payment clears" in clerk.get("/refunds").text
    assert "Amount $41.46 Pay to Made-up F1" in text_of(clerk.get(f"{queued}/issue"))
    assert "The credit stays on the account." in twice(clerk, f"{queued}/cancel", **WHY)
    assert ([each["state"] for each in api.rows(payments.list_account_refunds("F1"))], balance_of(api, "F1")) == (
        ["cancelled"],
        "-41.46",
    )
    assert "may have dealt with it" in clerk.get(f"{queued}/issue").text


def test_a_payment_under_review_is_posted_only_once_the_clerk_says_what_they_found(api, clerk):
    billed(api, "V1")
    path = f"/payment-reviews/{strangers_card_payment(api, 4200)['case_id']}"
    form = text_of(clerk.get(path))
    assert "Amount $42.00" in form
    assert "cancel the attempt" not in form
    assert "What you found : this is needed" in text_of(clerk.submit(path, action="", **WHY))
    assert "No payment needs a review." in twice(clerk, path, action="post", account="V1", **WHY)
    assert balance_of(api, "V1") == "66.54"


def test_a_parked_message_is_retried_with_the_rest_and_then_corrected(embedded, api, admin):
    billed(api, "K1")
    charge = OtherChargeRequested(utility=api.utility, account="K1", amount=60, description="Service call")
    broken = json.dumps(json.loads(charge.model_dump_json()) | {"amount": "sixty"}, indent=2000)  # too long for a list
    embedded.inject(Envelope(charge.topic, charge.key, broken.encode()))
    api.settle()
    assert "Messages tried again: 1." in twice(admin, "/parked/payments/retry")

    (parked,) = api.rows(operations.list_parked("payments"))
    path = f"/parked/payments/{parked['seq']}/correct"
    shown = html.unescape(re.search("<textarea[^>]*>(.*)</textarea>", admin.get(path).text, re.S)[1])
    refused = text_of(admin.submit(path, body=shown[:-1]))
    assert all(words in refused for words in ("this is not JSON", "Cause", "sixty"))
    assert "Nothing is parked." in twice(admin, path, body=shown.replace('"sixty"', "60.10"))
    assert balance_of(api, "K1") == "168.64"


def test_a_rebill_whose_values_changed_after_the_preview_is_previewed_again(api, clerk):
    path = billed(api, "E1")
    (bill,) = bills_of(api, "E1")
    path += f"/bills/{bill['bill_id']}/rebill"
    previewed = value_of("previewed", clerk.submit(path, usage="1", **WHY))
    assert "Nothing has changed yet" in clerk.submit(path, usage="2", previewed=previewed, **WHY).text
    assert bills_of(api, "E1") == [bill]


def test_a_tariff_is_adopted_as_checked_withdrawn_while_unused_and_rebilled_in_bulk(embedded, site):
    api = embedded.load("enstar", "2024-09-01")
    analyst = Visitor(site, add_login(api, "analyst"))
    billed(api, "T1"), billed(api, "T2")
    sheet = api.json(rating.get_tariff_sheet(version="G1 2024-01-01"))["yaml"].replace("2024-01-01", "2024-07-01")
    slip, meant = sheet.replace("13.50", "150.00"), sheet.replace("13.50", "15.00")
    withdrawal = "/tariffs/withdraw?" + urlencode({"title": "G1 2024-07-01"})

    def checked(yaml):
        return value_of("adopt", analyst.submit("/tariffs/draft", yaml=yaml))

    assert "not adopted yet" in analyst.submit("/tariffs/draft", yaml=slip, adopt=checked(meant)).text
    assert "G1 2024-07-01 is adopted." in twice(analyst, "/tariffs/draft", yaml=slip, adopt=checked(slip))
    assert withdrawal in analyst.get("/tariffs/version", params={"title": "G1 2024-07-01"}).text
    assert "G1 2024-07-01 is withdrawn." in twice(analyst, withdrawal)
    twice(analyst, "/tariffs/draft", yaml=meant, adopt=checked(meant))

    span = {"start": "2024-07-01", "schedule": "G1", **WHY}
    preview = analyst.submit("/bill-runs/rebill", **span)
    assert "Bills that would change 2 The difference would be +$3.00." in text_of(preview)
    assert balance_of(api, "T1") == "108.54"
    confirmed = twice(analyst, "/bill-runs/rebill", **span, previewed=value_of("previewed", preview))
    assert "The bills of 2 accounts are being priced again." in confirmed
    assert (balance_of(api, "T1"), balance_of(api, "T2")) == ("110.04", "110.04")
    assert "has priced bills, so it stays" in analyst.submit(withdrawal).text


def test_reads_that_a_clerk_enters_are_billed_on_request(api, clerk):
    open_account(api, "D1", "2024-07-01", "G1", cycle=None)
    path = "/accounts/D1/meter/M-D1/new-read"
    assert "no read cycle" in clerk.get("/accounts/D1").text
    assert "Read on : this is after the business day" in text_of(clerk.submit(path, on="2025-08-01", value="1"))
    for on, value in {"2024-07-01": "1,000", "2024-08-01": "1,100"}.items():
        assert "The read is recorded." in twice(clerk, path, on=on, value=value)
    twice(clerk, "/accounts/D1/bill-now", end="2024-08-01")
    assert [bill["total"] for bill in bills_of(api, "D1")] == ["108.54"]


def test_a_read_exception_is_corrected_once(api, clerk):
    billed(api, "X1")
    read_meter(api, "M-X1", {"2024-08-01": 190})
    (exception,) = api.rows(metering.list_read_exceptions(account="X1"))
    path = f"/read-exceptions/{exception['exception_id']}"
    assert "The read is corrected." in twice(clerk, path, action="correct", value="90", **WHY)
    assert [bill["total"] for bill in bills_of(api, "X1")] == ["99.04"]


def test_a_wrong_multiplier_is_corrected_and_billed_again(api, clerk):
    path = billed(api, "W1")
    assert "The record is corrected." in twice(clerk, f"{path}/meter/M-W1/correct", multiplier="2", **WHY)
    assert [bill["total"] for bill in bills_of(api, "W1")] == ["203.59"]


def test_the_rarer_forms_reach_their_services(api, admin):
    open_account(api, "R1", "2024-07-01", "G1", cycle=None)
    read_meter(api, "M-R1", {"2024-07-01": 0, "2024-08-01": 100})
    read_at = urlencode({"at": midnight(api, "2024-08-01").isoformat()})
    payment = {"account": "R1", "amount": "5.00"}
    first, second = (api.json(payments.take_payment(payment))["payment_id"] for _ in range(2))
    for form, fields, notice in [
        ("bill-now", {"end": "2024-08-01"}, "100 Ccf went to be billed."),
        (f"meter/M-R1/read?{read_at}", {"value": "90", **WHY}, "The read is corrected."),
        ("meter-tests/request", {"meter": "M-R1"}, "The test is due by Sep 16, 2024."),
        ("meter/M-R1/exchange", {"on": "2024-08-15", "old_reading": "99", "new_meter": "N1"}, "N1 is set"),
        (f"payments/{first}/reverse", WHY, "The payment of $5.00 is reversed."),
        (f"payments/{second}/return", WHY, "The payment of $5.00 is returned."),
        ("charge", {"description": "Service call", "amount": "60"}, "The balance is now"),
        ("arrangement", {"months": "3", "amount": "30"}, "The arrangement is made."),
        ("write-off", WHY, "The balance is now $0.00."),
        ("pre-pay", {"estimate": "1,200"}, "Pre-pay is elected."),
        ("pre-pay/leave", {}, "Pre-pay has ended."),
        ("paperless", {"enabled": "yes", "email": "new@demo.example"}, "Bills go to new@demo.example."),
        ("deposit", {"amount": "75"}, "The deposit held is now $75.00."),
        ("deposit/release", {"to": "account", **WHY}, "The deposit held is now $0.00."),
        ("contact", {"name": "Made-up Ñandú"}, "The contact details are changed."),
        ("terms", {"start": "2024-10-01", "schedule": "G2"}, "The terms are changed."),
        ("new-login", {"username": f"r1@{api.utility}", "accounts": "R1"}, "Copy it now."),
    ]:
        assert notice in text_of(admin.submit(f"/accounts/R1/{form}", **fields)), form
    assert [Decimal(bill["usage"]) for bill in bills_of(api, "R1")] == [90]
    for path, fields, notice in [
        ("/budget-plans/review", {"kind": "projection"}, "The review has begun."),
        ("/new-login", {"username": "newcomer", "role": "clerk"}, "Copy it now."),
        ("/logins/newcomer", {"name": "Made-up", "role": "analyst", "disabled": "yes"}, "newcomer is changed."),
        ("/logins/newcomer/password", {}, "Copy it now."),
    ]:
        assert notice in text_of(admin.submit(path, **fields)), path
    assert "Every check passes." in admin.get("/reconciliation?run=yes").text
