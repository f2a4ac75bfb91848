"""Bills, rebills, payments, returns and disputes, repeated and reordered, against a model that only adds things up."""

import secrets
from decimal import Decimal as D

from hypothesis import settings, strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from citygate_api import payments
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.periods import ONE_DAY
from tests.support.fakes.stripe import FakeStripe, post_webhook
from tests.support.paying import Payer, payments_audit_problems, rated

AMOUNTS = st.integers(50, 30_000).map(lambda cents: D(cents).scaleb(-2))
PICKS = st.integers(0, 99)
RULES = {"terms": {"source": "test", "due_days": 25}, "declined_payment_fee": {"source": "test", "amount": "25"}}


class Ledger(RuleBasedStateMachine):
    """Messages and webhooks wait in `mail`, and may be delivered in any order, any number of times."""

    def __init__(self, first, stripe):
        super().__init__()
        self.payer, self.stripe = first.neighbor(secrets.token_hex(4)), stripe
        self.method = self.payer.send(payments.save_payment_method, {"token": stripe.bank_account()})["method_id"]
        self.today, self.mail, self.live_bills, self.good_checks, self.undisputed = first.today, [], [], [], []
        # The model: what has been delivered, as sets of facts.
        self.billed, self.checks, self.bounced, self.facts, self.debits = {}, {}, set(), set(), {}

    def expected_balance(self):
        balance = sum(self.billed.values())
        for check, amount in self.checks.items():
            balance += 25 if check in self.bounced else -amount
        for intent, amount in self.debits.items():
            heard = {fact for about, fact in self.facts if about == intent}
            if "won" in heard or heard == {"succeeded"}:
                balance -= amount
            elif heard:
                balance += 25  # it failed, or was disputed
        return balance

    @rule(amount=AMOUNTS, rebills=st.booleans(), pick=PICKS)
    def bill(self, amount, rebills, pick):
        cancels = [self.live_bills.pop(pick % len(self.live_bills))] if rebills and self.live_bills else []
        self.live_bills.append(rated(secrets.token_hex(4), amount, self.today, tax="0.25"))
        about = {"utility": self.payer.api.utility, "account": self.payer.account, "bill_date": self.today}
        self.mail.append(BillIssued(**about, bill=self.live_bills[-1], cancels=cancels))

    @rule(amount=AMOUNTS)
    def pay_by_check(self, amount):
        self.good_checks.append(self.payer.pay(amount)["payment_id"])
        self.checks[self.good_checks[-1]] = amount

    @precondition(lambda self: self.good_checks)
    @rule(pick=PICKS)
    def return_a_check(self, pick):
        check = self.good_checks.pop(pick % len(self.good_checks))
        self.payer.api.json(payments.return_payment(check, {"reason": "no funds"}))
        self.bounced.add(check)

    @rule(amount=AMOUNTS, succeeds=st.booleans())
    def pay_by_debit(self, amount, succeeds):
        started = self.payer.send(payments.pay_now, {"amount": amount, "method_id": self.method})
        intent = self.payer.get(payments.get_account_payment, started["payment_id"])["processor_id"]
        self.debits[intent] = amount
        self.stripe.finish(intent, succeeds)
        self.undisputed += [intent] * succeeds
        self.mail += self.stripe.take_undelivered()

    @precondition(lambda self: self.undisputed)
    @rule(pick=PICKS, outcome=st.sampled_from(["won", "lost"]))
    def dispute(self, pick, outcome):
        self.stripe.close_dispute(self.stripe.dispute(self.undisputed.pop(pick % len(self.undisputed))), outcome)
        self.mail += self.stripe.take_undelivered()

    @rule(days=st.sampled_from([1, 26, 200]))
    def let_days_pass(self, days):
        self.today += days * ONE_DAY
        self.payer.skip_to(self.today)

    @precondition(lambda self: self.mail)
    @rule(picks=st.lists(PICKS, min_size=1, max_size=4))
    def deliver(self, picks):
        for pick in picks:
            self.receive(self.mail[-1 - pick % len(self.mail)])
        self.payer.api.settle()

    def receive(self, letter):
        if isinstance(letter, BillIssued):
            self.payer.system.publish(letter)
            self.billed[letter.id] = letter.bill.total - sum(bill.total for bill in letter.cancels)
            return
        assert post_webhook(self.payer.api, letter).status_code == 200
        about = letter["data"]["object"]
        if about["status"] != "processing":
            self.facts.add((about.get("payment_intent", about["id"]), about["status"]))

    @invariant()
    def the_balance_and_its_open_items_are_the_models(self):
        shown, expected = self.payer.get(payments.get_balance), self.expected_balance()
        assert D(shown["balance"]) == expected
        assert sum(D(item["unpaid"]) for item in shown["open_items"]) == max(0, expected)

    def teardown(self):
        for letter in reversed(self.mail):
            self.receive(letter)
        self.payer.api.settle()
        lines = self.payer.api.rows(payments.list_ledger(account=self.payer.account))

        def net(number):
            return sum(D(line["debit"]) - D(line["credit"]) for line in lines if line["gl_account"].startswith(number))

        assert net("") == 0
        assert net("142") == self.expected_balance()
        assert -net("480") - net("241") == sum(bill.total for bill in self.live_bills)


def test_debits_equal_credits_and_open_items_equal_the_receivable(embedded):
    first = Payer.new(embedded, "2025-01-02", {"payments.yaml": RULES})
    with FakeStripe() as stripe:
        stripe.connect(first.api)
        run_state_machine_as_test(
            lambda: Ledger(first, stripe), settings=settings(max_examples=10, stateful_step_count=30)
        )
    first.api.json(payments.remove_connection("stripe"))
    assert payments_audit_problems(first.api) == []
    assert {"bill", "payment", "return", "fee", "dispute_fee"} <= {
        line["kind"] for line in first.api.rows(payments.list_ledger())
    }
