"""Cards and bank debits through the official client, against stand-ins on loopback. Nobody is charged twice."""

import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal as D
from itertools import permutations

import httpx
import pytest

from citygate_api import payments
from citygate_payments.workers import processor
from citygate_schemas.errors import Conflict, Refusal
from tests.support.fakes.stripe import KEY, WEBHOOK_SECRET, FakeStripe, post_webhook, signature
from tests.support.fakes.webhook_sink import WebhookSink
from tests.support.harness import CITYGATE, EmbeddedSystem
from tests.support.paying import Payer, payments_audit_problems

RETURN = {"return_url": "https://utility.example/portal"}


@pytest.fixture
def stripe():
    with FakeStripe() as fake:
        yield fake


def connected_payer(system, stripe):
    payer = Payer.new(system, "2025-01-02")
    stripe.connect(payer.api)
    payer.bill("100")
    return payer


@pytest.fixture
def payer(embedded, stripe):
    payer = connected_payer(embedded, stripe)
    yield payer
    assert payments_audit_problems(payer.api) == []
    payer.api.json(payments.remove_connection("stripe"))


def charge(payer, token, amount="100", **options):
    method = payer.send(payments.save_payment_method, {"token": token})
    started = payer.send(payments.pay_now, {"amount": amount, "method_id": method["method_id"]}, **options)
    return payer.get(payments.get_account_payment, started["payment_id"])


def reconcile(payer):
    payer.api.json(payments.reconcile_with_processor())
    payer.api.settle()


def send(payer, *events):
    for event in events:
        assert post_webhook(payer.api, event).status_code == 200
        payer.api.settle()


def causes(payer):
    return [case["cause"] for case in payer.api.rows(payments.list_review_cases())]


def test_a_card_is_saved_on_stripes_page_drafted_off_session_refunded_and_disputed(system, stripe):
    payer = connected_payer(system, stripe)
    customer = payer.as_customer()
    stripe.complete_page(customer.send(payments.start_payment_method_setup, RETURN)["url"], stripe.card())
    stripe.deliver(payer.api)
    (method,) = customer.all(payments.list_payment_methods)
    assert (method["label"], method["state"]) == ("Visa ending 4242", "active")
    customer.send(payments.enroll_in_auto_pay, {"method_id": method["method_id"]})
    payer.skip_to("2025-01-28")
    assert ("confirm", {"off_session": "true"}) in stripe.requests
    assert (payer.drafts(), payer.balance) == ([("2025-01-27", "100.00", "paid")], 0)

    payer.send(payments.adjust_balance, {"amount": "-30", "reason": "Goodwill"})
    payer.api.json(payments.issue_refund(customer.send(payments.request_refund)["refund_id"], {"by": "processor"}))
    payer.api.settle()
    stripe.dispute(charge(customer, stripe.card(), "40")["processor_id"])
    twice = stripe.take_undelivered() * 2
    with ThreadPoolExecutor(4) as workers:
        assert {answer.status_code for answer in workers.map(lambda e: post_webhook(payer.api, e), twice)} == {200}
    reconcile(payer)
    assert ([c["amount"] for c in stripe.charges], [r["amount"] for r in stripe.refunds]) == ([10000, 4000], [3000])
    assert (payer.balance, causes(payer), payments_audit_problems(payer.api)) == (25, [], [])
    payer.api.json(payments.remove_connection("stripe"))


def test_a_double_click_pays_once(payer, stripe):
    token = stripe.card()
    assert charge(payer, token, key="click") == charge(payer, token, key="click")
    assert (len(stripe.charges), payer.balance) == (1, 0)


def test_on_stripes_page_a_declined_card_costs_nothing_and_another_may_be_tried(payer, stripe):
    page = payer.send(payments.pay_now, {"amount": "100", **RETURN}, key="click")
    assert payer.send(payments.pay_now, {"amount": "100", **RETURN}, key="click")["url"] == page["url"]
    stripe.complete_page(page["url"], stripe.card("declined"))
    stripe.deliver(payer.api)
    assert payer.balance == 100
    stripe.complete_page(page["url"], stripe.card())
    stripe.deliver(payer.api)
    assert [payment["state"] for payment in payer.all(payments.list_account_payments)] == ["paid"]
    assert payer.balance == 0


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        ("prepare", "drop_answer"),
        ("prepare", "rate_limit"),
        ("confirm", "drop_request"),
        ("confirm", "drop_answer"),
        ("confirm", "fail_after"),
    ],
)
def test_an_unknown_outcome_is_asked_about_and_charged_once_even_if_keys_are_forgotten(payer, stripe, step, fault):
    stripe.remembers_keys = False
    payer.enroll(stripe.card())
    stripe.fault(step, fault)
    payer.skip_to("2025-01-28")
    assert payer.get(payments.get_balance)["past_due"] == "0.00"
    stripe.events.clear()  # so that only asking about the attempt can settle it
    reconcile(payer)
    assert (len(stripe.charges), payer.drafts(), payer.balance) == (1, [("2025-01-27", "100.00", "paid")], 0)
    if step == "confirm" and fault != "drop_request":
        assert [name for name, _ in stripe.requests].count("confirm") == 1


def test_a_draft_held_up_by_an_outage_is_dropped_if_the_bill_is_paid_meanwhile(payer, stripe):
    payer.enroll(stripe.card())
    stripe.every_call = "refuse"
    payer.pay("100", on="2025-01-28")
    stripe.every_call = None
    reconcile(payer)
    assert (stripe.charges, payer.drafts()[0][2], payer.balance) == ([], "cancelled", 0)


def send_with_no_answer(payer, stripe, fault="drop_request"):
    payer.enroll(stripe.card())
    stripe.fault("confirm", fault)
    stripe.fault("retrieve", "refuse", times=100)
    payer.skip_to("2025-01-28")
    assert payer.drafts() == [("2025-01-27", "100.00", "sent")]


def charged_after_the_outage(payer, stripe):
    stripe.recover()
    for _ in range(2):  # the second finds the first's events
        reconcile(payer)
    return [charge["amount"] for charge in stripe.charges]


@pytest.mark.parametrize(
    ("fault", "paid", "charged", "balance"),
    [("drop_request", "100", [], 0), ("drop_request", "37.55", [6245], 0), ("drop_answer", "100", [10000], -100)],
)
def test_a_sent_draft_gives_way_to_a_payment_unless_stripe_has_taken_it(payer, stripe, fault, paid, charged, balance):
    send_with_no_answer(payer, stripe, fault)
    payer.pay(paid)
    assert (charged_after_the_outage(payer, stripe), payer.balance, causes(payer)) == (charged, balance, [])
    assert payer.notices() == ["auto_pay_started"]


def test_the_rest_of_a_sent_draft_is_charged_though_only_a_webhook_tells_of_its_cancellation(payer, stripe):
    send_with_no_answer(payer, stripe)
    payer.pay("37.55")
    made = payer.all(payments.list_account_payments)
    stripe.cancel({}, made[0]["processor_id"])  # as if the service died on asking for it
    stripe.deliver(payer.api)
    assert (charged_after_the_outage(payer, stripe), payer.balance) == ([6245], 0)


def test_a_sent_draft_is_stopped_by_a_timely_cancellation_that_is_recorded_late(payer, stripe):
    send_with_no_answer(payer, stripe)
    payer.send(payments.cancel_auto_pay, {"received_on": "2025-01-22"})
    assert (charged_after_the_outage(payer, stripe), payer.drafts()[0][2]) == ([], "cancelled")


def test_a_sent_draft_stands_once_a_statement_has_counted_on_it(payer, stripe):
    send_with_no_answer(payer, stripe)
    payer.pay("100")
    payer.bill("120", on="2025-02-02")
    assert (payer.statement["draft_amount"], charged_after_the_outage(payer, stripe)) == ("20.00", [10000])


def test_a_draft_held_up_by_an_outage_is_charged_for_only_what_is_left(payer, stripe):
    payer.enroll(stripe.card())
    stripe.every_call = "refuse"
    payer.skip_to("2025-01-28")
    assert payer.drafts() == [("2025-01-27", "100.00", "queued")]
    payer.pay("37.55")
    stripe.every_call = None
    reconcile(payer)
    assert (len(stripe.charges), payer.drafts(), payer.balance) == (1, [("2025-01-27", "62.45", "paid")], 0)


@pytest.mark.parametrize(("succeeds", "fees"), [(True, "0.60"), (False, "26.50")])
def test_a_part_payment_on_its_way_at_the_due_date_is_counted_once_toward_the_late_fee(payer, stripe, succeeds, fees):
    debit = charge(payer, stripe.bank_account(), "60")
    payer.skip_to("2025-01-28")
    stripe.finish(debit["processor_id"], succeeds)
    send(payer, *stripe.take_undelivered())
    # 1.5% of the $40 that was late; or of the whole $100, and $25 for the failure.
    assert sum(D(amount) for _, amount in payer.activity("fee")) == D(fees)


def test_a_payment_that_fails_does_not_undo_a_notice_of_discontinuance(payer, stripe):
    payer.skip_to("2025-02-01")
    payer.skip_to("2025-02-26")
    debit = charge(payer, stripe.bank_account())
    assert payer.get(payments.get_balance)["discontinue_on"] is None
    stripe.finish(debit["processor_id"], False)
    send(payer, *stripe.take_undelivered())
    assert payer.get(payments.get_balance)["discontinue_on"] == "2025-03-13"


def test_a_withdrawn_removal_does_not_bring_back_auto_pay_by_a_method_since_removed(payer, stripe):
    method = payer.enroll(stripe.card())["method_id"]
    payer.bill("50", on="2025-01-28")
    payer.skip_to("2025-02-23")
    disputes = [stripe.dispute(draft["processor_id"]) for draft in payer.all(payments.list_account_payments)]
    send(payer, *stripe.take_undelivered())
    assert payer.get(payments.get_auto_pay)["status"] == "removed"
    payer.api.json(payments.remove_payment_method("A1", method))
    stripe.close_dispute(disputes[0], "won")
    send(payer, *stripe.take_undelivered())
    assert payer.get(payments.get_auto_pay)["status"] == "none"


def test_a_strangers_payment_waits_in_suspense_and_its_dispute_follows_it_to_an_account(payer, stripe):
    intent = stripe.prepare({"amount": 10000, "currency": "usd"})["id"]
    stripe.finish(intent)
    stripe.deliver(payer.api)
    (case,) = payer.api.rows(payments.list_review_cases())
    payer.api.json(payments.resolve_review_case(case["case_id"], {"action": "post", "reason": "Taken by phone"}))
    stripe.dispute(intent)
    stripe.deliver(payer.api)
    (waiting,) = payer.api.rows(payments.list_suspense())
    payer.api.json(payments.assign_payment(waiting["payment_id"], {"account": "A1"}))
    payer.api.settle()
    assert (payer.balance, causes(payer)) == (125, [])


def test_two_replicas_whose_lease_has_lapsed_charge_once(payer, stripe, embedded):
    stripe.remembers_keys = False
    method = payer.send(payments.save_payment_method, {"token": stripe.card()})
    payer.api.json(payments.pay_now("A1", {"amount": "100", "method_id": method["method_id"]}))
    stripe.fault("prepare", "hang")
    node = embedded.deployment.nodes["payments"]
    with ThreadPoolExecutor(1) as other:
        slow = other.submit(processor.work, node, payer.api.utility)
        assert stripe.hanging.wait(60)
        processor.work(node, payer.api.utility)
        stripe.release.set()
        slow.result()
    stripe.deliver(payer.api)
    assert (len(stripe.charges), payer.balance, causes(payer)) == (1, 0, [])


def test_kill_9_between_sent_and_recorded_charges_once(tmp_path, stripe):
    with EmbeddedSystem(tmp_path) as system:
        payer = connected_payer(system, stripe)
        method = payer.send(payments.save_payment_method, {"token": stripe.card()})["method_id"]
    stripe.remembers_keys = False
    stripe.fault("confirm", "hang")
    where = ["--utility", payer.api.utility, "--data-dir", tmp_path]
    with subprocess.Popen(
        [*CITYGATE, "payments", "collect", "A1", "--amount", "100", "--method", method, *where]
    ) as run:
        charged = stripe.hanging.wait(120)
        run.kill()
    assert charged
    with EmbeddedSystem(tmp_path) as system:
        payer = Payer(system, system.api.of(payer.api.utility))
        assert [payment["state"] for payment in payer.all(payments.list_account_payments)] == ["sent"]
        payer.api.settle()
        assert (len(stripe.charges), payer.balance, payments_audit_problems(payer.api)) == (1, 0, [])


def test_a_bank_debit_that_fails_days_later_has_the_same_fee_count_and_notice_as_a_decline(payer, stripe):
    at_once = payer.neighbor("A2")
    at_once.bill("100")
    payer.enroll(stripe.bank_account())
    at_once.enroll(stripe.card("declined"))
    payer.skip_to("2025-01-28")
    payer.skip_to("2025-01-30")
    balance = payer.get(payments.get_balance)
    assert (payer.drafts()[0][2], payer.balance, balance["past_due"]) == ("processing", 100, "0.00")
    stripe.finish(payer.all(payments.list_account_payments)[0]["processor_id"], succeeds=False)
    stripe.deliver(payer.api)
    payer.skip_to("2025-01-31")
    for each in (payer, at_once):
        assert (each.balance, each.get(payments.get_auto_pay)["failures"]) == (D("126.50"), ["2025-01-27"])
        assert each.notices() == ["auto_pay_started", "payment_failed"]


@pytest.mark.parametrize("automatic", [False, True])
def test_a_card_that_wants_authentication_is_not_a_declined_payment(payer, stripe, automatic):
    token = stripe.card("needs_authentication")
    if automatic:
        payer.enroll(token)
        payer.skip_to("2025-01-28")
    else:
        charge(payer, token)
    stripe.deliver(payer.api)
    made = payer.all(payments.list_account_payments)
    assert [(payment["state"], payment["fee"]) for payment in made] == [("cancelled", "0.00")]


def test_a_charge_that_stripe_refuses_is_cancelled_and_reviewed(payer, stripe):
    assert charge(payer, stripe.card(), "0.40")["state"] == "cancelled"
    assert "at least $0.50" in causes(payer)[0]


@pytest.mark.parametrize(("closed", "balance"), [("lost", 125), ("won", 0)])
def test_events_end_in_the_same_state_in_any_order_and_when_repeated(payer, stripe, closed, balance):
    for number, order in enumerate(permutations(range(3))):
        each = payer.neighbor(f"B{number}")
        each.bill("100")
        intent = charge(each, stripe.bank_account())["processor_id"]
        stripe.finish(intent)
        stripe.close_dispute(stripe.dispute(intent), closed)
        processing, succeeded, created, *later = stripe.take_undelivered()
        groups = [[succeeded, processing], [created], later[::-1]]
        send(each, *(event for place in order for event in groups[place]), succeeded | {"id": f"evt_again{number}"})
        assert each.balance == balance
    trial_balance = payer.api.json(payments.get_trial_balance())
    fees = [line for line in trial_balance["lines"] if line["gl_account"].startswith("903")]
    assert (fees[0]["debit"], causes(payer)) == ("90.00", [])


def test_a_failure_and_a_success_of_one_attempt_end_as_paid_in_either_order(payer, stripe):
    for each, step in ((payer, 1), (payer.neighbor("A2"), -1)):
        before, intent = each.balance, charge(each, stripe.bank_account())["processor_id"]
        stripe.finish(intent, succeeds=False)
        stripe.finish(intent)
        send(each, *stripe.take_undelivered()[::step])
        assert each.balance == before - 100


def test_a_reconciliation_finds_a_missed_dispute_and_a_dashboard_refund(payer, stripe):
    stripe.dispute(charge(payer, stripe.card(), "60")["processor_id"])
    stripe.refund({"payment_intent": charge(payer, stripe.card(), "40")["processor_id"], "amount": 1000})
    assert payer.balance == 0
    reconcile(payer)
    assert payer.balance == 60 + 25 + 10
    events = payer.api.rows(payments.list_processor_events(via="reconciliation"))
    assert "charge.refunded" in [event["type"] for event in events]


def test_a_refund_whose_answer_is_lost_is_made_once_and_one_that_fails_is_due_again(payer, stripe):
    stripe.remembers_keys = False
    charge(payer, stripe.card(), "150")
    stripe.fault("refund", "drop_answer")
    payer.api.json(payments.issue_refund(payer.send(payments.request_refund)["refund_id"], {"by": "processor"}))
    payer.api.settle()
    reconcile(payer)
    refunds = payer.all(payments.list_account_refunds)
    assert ([r["amount"] for r in stripe.refunds], refunds[0]["state"], payer.balance) == ([5000], "paid", 0)
    stripe.fail_refund(stripe.refunds[0])
    stripe.deliver(payer.api)
    assert ([refund["amount"] for refund in payer.api.rows(payments.list_refunds())], payer.balance) == (["50.00"], -50)
    stripe.refund({"payment_intent": stripe.charges[0]["payment_intent"], "amount": 5000})  # from the dashboard
    stripe.deliver(payer.api)
    assert "failed earlier" in causes(payer)[0]


@pytest.fixture
def success(payer, stripe):
    """The unsent webhook of a $100 payment."""
    stripe.finish(charge(payer, stripe.bank_account())["processor_id"])
    return stripe.take_undelivered()[-1]


def test_a_forged_stale_or_oversized_webhook_is_refused_and_moves_no_money(payer, success):
    body = json.dumps(success).encode()
    for sent, header, status in [
        (body, "", 403),
        (body, signature(body, "whsec_another"), 403),
        (body + b" ", signature(body), 403),
        (body, signature(body, at=time.time() - 310), 403),
        (b"\xff" + body, None, 403),
        (body + b" " * 600_000, None, 413),
        (b"[]", None, 422),
    ]:
        assert post_webhook(payer.api, sent, header).status_code == status
    payer.api.settle()
    assert payer.balance == 100
    assert post_webhook(payer.api, body, signature(body, at=time.time() - 200) + ",v1=rolled").status_code == 200
    payer.api.settle()
    assert payer.balance == 0


def test_an_unknown_event_type_is_acknowledged_and_ignored(payer, success):
    send(payer, success | {"type": "invoice.teleported"})
    assert (payer.balance, causes(payer)) == (100, [])


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"currency": "eur"}, "it is in EUR"),
        ({"amount_received": 9000}, "it is for 90.00, and the payment is for 100.00"),
        ({"metadata": {"citygate_utility": "another", "citygate_payment": "A1-P0001"}}, "for another utility"),
        ({"amount": "lots"}, "cannot be read"),
    ],
)
def test_a_wrong_currency_amount_or_utility_goes_to_review(payer, success, wrong, cause):
    success["data"]["object"] |= wrong
    send(payer, success)
    assert payer.balance == 100
    assert cause in causes(payer)[0]


def test_a_reviewed_payment_is_posted_for_what_was_received(payer, success):
    success["data"]["object"]["amount_received"] = 9000
    send(payer, success)
    resolution = {"action": "post", "reason": "Stripe shows $90"}
    payer.api.json(payments.resolve_review_case(f"event-{success['id']}", resolution))
    assert (payer.balance, causes(payer)) == (10, [])


def test_the_public_samples_give_their_answers(payer, stripe, samples):
    def sample(name, payment=None, **links):
        event = json.loads((samples / "stripe" / f"{name}.json").read_text())
        event["id"] = f"evt_{len(payer.api.rows(payments.list_processor_events()))}"  # the samples share their ids
        ours = {"id": payment["processor_id"]} if payment else {}
        event["data"]["object"] |= ours | links
        before = payer.balance
        send(payer, event)
        return payer.balance - before

    def paid(amount):
        charge(payer, stripe.card(), amount)
        return stripe.charges[-1]["id"]

    assert sample("payment_intent.succeeded") == 0
    assert "for 20.00 USD, matches no payment" in causes(payer)[0]
    assert sample("payment_intent.succeeded", charge(payer, stripe.bank_account(), "20")) == -20
    assert sample("payment_intent.payment_failed", charge(payer, stripe.bank_account(), "20")) == 25
    assert sample("payment_intent.processing", charge(payer, stripe.bank_account(), "9")) == 0
    assert "it is in EUR" in causes(payer)[1]
    assert sample("charge.refunded", id=paid("1")) == 1
    assert sample("charge.dispute.created", charge=paid("1")) == 0
    assert sample("charge.dispute.funds_withdrawn", charge=paid("250")) == 250 + 25
    ledger = payer.api.rows(payments.list_ledger())
    assert [line["debit"] for line in ledger if line["gl_account"].startswith("903")] == ["15.00"]


def test_secrets_are_in_no_file_and_a_card_number_is_not_taken(payer, embedded):
    stored = b"".join(path.read_bytes() for path in embedded.folder.glob("payments.sqlite*"))
    assert KEY.encode() not in stored
    assert WEBHOOK_SECRET.encode() not in stored
    with pytest.raises(Refusal) as refusal:
        payer.send(payments.save_payment_method, {"token": "4242424242424242"})
    assert "4242" not in str(refusal.value)


def test_a_stand_in_must_be_on_loopback_and_takes_no_live_key(payer, stripe):
    for wrong in ({"stand_in": "https://stripe.invalid"}, {"stand_in": stripe.url, "secret_key": "sk_live_madeup"}):
        with pytest.raises(Refusal, match=r"stand.in"):
            payer.api.json(payments.connect_stripe({"secret_key": KEY, "webhook_secrets": ["whsec_x"], **wrong}))
    with pytest.raises(Conflict, match="uses Stripe"):
        payer.api.json(payments.connect_sandbox({"no_money_moves": True}))


def test_the_sandbox_needs_an_explicit_choice_and_is_refused_in_a_cluster(system):
    api = system.load("enstar", "2025-01-02")
    flags = ["connect", "sandbox", "--utility", api.utility]
    assert "--no-money-moves" in system.cli(*flags, check=False).stderr
    answer = system.cli(*flags, "--no-money-moves", check=False)
    assert ("cannot be used in a cluster" in answer.stderr) == (system.mode == "cluster")
    assert api.json(payments.get_connections())["processor"] == ("sandbox" if system.mode == "embedded" else None)


@pytest.fixture
def localstripe():
    with subprocess.Popen(
        [sys.executable, "-m", "tests.support.fakes.serve_localstripe"], stdout=subprocess.PIPE
    ) as server:
        try:
            url = f"http://127.0.0.1:{int(server.stdout.readline())}"
            with httpx.Client(base_url=url, auth=(KEY, ""), timeout=60, trust_env=False) as client:
                yield client
        finally:
            server.kill()


def test_a_charge_a_decline_and_their_signed_webhooks_against_localstripe(embedded, localstripe):
    payer = Payer.new(embedded, "2025-01-02")
    url = str(localstripe.base_url).rstrip("/")
    payer.api.json(payments.connect_stripe({"secret_key": KEY, "webhook_secrets": [WEBHOOK_SECRET], "stand_in": url}))
    payer.bill("100")

    def card(number):
        details = {"card[number]": number, "card[exp_month]": 12, "card[exp_year]": 2099, "card[cvc]": "123"}
        return localstripe.post("/v1/payment_methods", data={"type": "card", **details}).json()["id"]

    with WebhookSink() as sink:
        wanted = ["payment_intent.succeeded", "payment_intent.payment_failed"]
        localstripe.post("/_config/webhooks/ours", json={"url": sink.url, "secret": WEBHOOK_SECRET, "events": wanted})
        # Stripe's published test numbers: one that works, and one that is saved but then declined.
        outcomes = [charge(payer, card(number), "60")["state"] for number in ("4242424242424242", "4000000000000341")]
        for _ in wanted:
            assert post_webhook(payer.api, *sink.received.get(timeout=60)).status_code == 200
    payer.api.settle()
    assert (outcomes, payer.balance) == (["paid", "failed"], 100 - 60 + 25)
    events = payer.api.rows(payments.list_processor_events())
    assert sorted((e["type"], e["state"]) for e in events) == [(t, "applied") for t in sorted(wanted)]
    payer.api.json(payments.remove_connection("stripe"))
