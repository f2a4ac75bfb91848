"""An account as `payments` sees it. Its bills are put on the topic, so that their amounts are round."""

from dataclasses import dataclass
from decimal import Decimal

from citygate_api import operations, payments
from citygate_schemas.messages.accounts import DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.rating import BillLine, RatedBill
from citygate_schemas.periods import ONE_DAY, add_months
from tests.support.harness import day, open_account

BANK = {"routing_number": "091400606", "bank_name": "Made-up Bank", "company_id": "1234567890", "company_name": "Gas"}
BANK_ACCOUNT = {"routing_number": "231380104", "account_number": "5550001112223"}


def rated(bill_id, total, on, premises="A1", tax="0", **fields):
    total, tax = Decimal(total), Decimal(tax)
    lines = [
        BillLine(label="Gas", amount=total - tax, components={"gas": total - tax}),
        BillLine(label="Tax", amount=tax, kind="tax", components={"tax": tax}),
    ]
    period = {"start": add_months(on, -1), "end": on, "bill_date": on, "usage": 100, "unit": "ccf"}
    return RatedBill(bill_id=bill_id, premises=premises, schedule="G2", lines=lines, total=total, **period | fields)


def payments_audit_problems(api):
    api.settle()
    figures = api.json(operations.audit_figures("payments"))
    return [problem for found in figures["checks"].values() for problem in found] + figures["stuck"]


@dataclass
class Payer:
    """An ENSTAR account. `get`, `all` and `send` take a route of an account, and call it for this one.

    `skip_to` closes many days with one message, which is quick.
    """

    system: object
    api: object
    account: str = "A1"

    @classmethod
    def new(cls, system, today, files=None, **fields):
        return cls(system, system.load("enstar", today, files)).neighbor("A1", **fields)

    def neighbor(self, account, **fields):
        open_account(self.api, account, "2023-01-01", "G2", **{"cycle": None, **fields})
        return Payer(self.system, self.api, account)

    def as_customer(self):
        token = self.system.token("customer", self.api.utility, [self.account])
        return Payer(self.system, self.api.using(token), self.account)

    def get(self, endpoint, *arguments, **query):
        return self.api.json(endpoint(self.account, *arguments, **query))

    def all(self, listing):
        return self.api.rows(listing(self.account))

    def send(self, endpoint, *arguments, key=None):
        """Make a change to the account, and wait for all that follows from it."""
        return self._settled(self.api.json(endpoint(self.account, *arguments), key=key))

    def publish(self, message):
        self.system.publish(message)
        return self._settled(message)

    def _settled(self, answer):
        self.system.api.of(self.api.utility).settle()
        return answer

    @property
    def today(self):
        return day(self.get(payments.get_balance)["as_of"])

    @property
    def balance(self):
        return Decimal(self.get(payments.get_balance)["balance"])

    @property
    def statement(self):
        return self.api.json(payments.list_statements(self.account, newest_first=True).page(limit=1))["items"][0]

    def notices(self):
        return [notice["kind"] for notice in self.all(payments.list_account_notices)]

    def activity(self, kind):
        lines = self.all(payments.list_account_activity)
        return [(line["date"], line["amount"]) for line in lines if line["kind"] == kind]

    def skip_to(self, today):
        self.publish(DayClosed(utility=self.api.utility, day=day(today) - ONE_DAY, account_changes=0))

    def bill(self, total, on=None, cancels=(), budget=None, **fields):
        if on:
            self.skip_to(on)
        today, number = self.today, len(self.all(payments.list_statements)) + 1
        bill = rated(f"{self.account}-B{number}", total, today, self.account, **fields) if total else None
        about = {"utility": self.api.utility, "account": self.account, "bill_date": today}
        self.publish(BillIssued(**about, bill=bill, cancels=list(cancels), budget=budget))
        return bill

    def pay(self, amount, on=None, tender="check", **fields):
        if on:
            self.skip_to(on)
        order = {"account": self.account, "amount": str(amount), "tender": tender, **fields}
        return self._settled(self.api.json(payments.take_payment(order)))

    def enroll(self, token="pm_sandbox_bank", **fields):
        if token.startswith("pm_sandbox"):
            self.api.json(payments.connect_sandbox({"no_money_moves": True}))
        method = self.send(payments.save_payment_method, {"token": token})
        consent = {"method_id": method["method_id"], "received_by": "web", **fields}
        return self.send(payments.enroll_in_auto_pay, consent)

    def drafts(self):
        made = self.all(payments.list_account_payments)
        return [(p["paid_on"], p["amount"], p["state"]) for p in made if p["automatic"]]
