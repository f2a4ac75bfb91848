"""A seeded month at several utilities: reads on Kafka, daily bill cycles, drafts, webhooks, cash and rebills."""

import time
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from random import Random

import yaml
from aiokafka.errors import KafkaError

from citygate_api import TableOptions, Upload, accounts, gas_cost, metering, payments, rating
from citygate_schemas.errors import Unavailable
from citygate_schemas.messages.metering import Read, ReadsTaken
from citygate_schemas.periods import add_months, each_day
from citygate_tariff import utility_files
from tests.support.harness import midnight

FIRST_DAY = date(2025, 1, 1)
ACCOUNTS_A_DAY = 12
DUE_DAYS = 10
# By an account's number in its cycle. The others are on auto-pay, with a card that works.
PAYS_CASH, IS_DECLINED, IS_REBILLED = 0, 1, 2
PATIENCE_SECONDS = 300


def patiently(action, *arguments, **options):
    """What any careful client does: the same request, under the same key, until it is answered."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action(*arguments, **options)
        except (Unavailable, KafkaError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.3)


def account_of(day, number):
    return f"D{day.day:02d}N{number:02d}"


class Workload:
    def __init__(self, system, stripe, utilities, days, seed):
        self.system, self.stripe, self.draw = system, stripe, Random(seed)
        self.days = [FIRST_DAY + timedelta(DUE_DAYS + number) for number in range(days)]
        self.cycles = sorted({*self.days, *(day - timedelta(DUE_DAYS) for day in self.days)})
        self.apis = [self._open_utility() for _ in range(utilities)]
        self.midnight = midnight(self.apis[0], FIRST_DAY)
        stripe.deliver_in_background(*self.apis, copies=2)

    def _open_utility(self):
        rules = yaml.safe_load(utility_files("enstar")["payments.yaml"])
        rules["terms"]["due_days"] = DUE_DAYS
        api = self.system.load("enbridge-utah", FIRST_DAY, {"payments.yaml": rules})
        self.stripe.connect(api)
        opened = [(account_of(day, n), day, n) for day in self.cycles for n in range(ACCOUNTS_A_DAY)]
        rows = (f"{a},Made-up {a},GS,{add_months(day, -1)},{day.day},M{a},1\n" for a, day, _ in opened)
        table = "account,name,schedule,start,cycle,meter,bsf_category\n" + "".join(rows)
        api.json(accounts.import_accounts(Upload(table.encode()), TableOptions()))
        api.settle()
        for account, _, number in opened:
            if number != PAYS_CASH:
                card = self.stripe.card("declined" if number == IS_DECLINED else "succeeds")
                method = api.json(payments.save_payment_method(account, {"token": card}))
                consent = {"method_id": method["method_id"], "received_by": "web", "received_on": "2024-12-15"}
                api.json(payments.enroll_in_auto_pay(account, consent))
        return api

    def lead_in(self):
        """The first days' bills, so that drafts fall due on each of the days that count."""
        for day in each_day(FIRST_DAY, self.days[0]):
            for api in self.apis:
                if day in self.cycles:
                    self._morning(api, day)
                api.close_days(day)

    def steps(self):
        """Each ends only when all that it set off is done, so every run has the same business dates."""
        return [
            partial(step, api, day) for day in self.days for api in self.apis for step in (self._morning, self._close)
        ]

    def _morning(self, api, day):
        patiently(self.system.publish, *(self._reads(api, day, number) for number in range(ACCOUNTS_A_DAY)))
        if billed := max((cycle for cycle in self.cycles if cycle < day), default=None):
            cash = {"account": account_of(billed, PAYS_CASH), "amount": self.draw.randint(20, 300), "tender": "cash"}
            patiently(api.json, payments.take_payment(cash), key=f"cash {day}")
            account = account_of(billed, IS_REBILLED)
            correction = {"reason": "a misread", "usage": self.draw.randint(1, 9)}
            patiently(api.json, rating.rebill_bill(account, f"{account}-0001", correction), key=f"rebill {day}")
        patiently(api.settle)

    def _reads(self, api, day, number):
        register, reads = Decimal(100), []
        for on in each_day(add_months(day, -1), day + timedelta(1)):
            register += Decimal(self.draw.randint(40, 90)) / 100
            reads.append(Read(at=self.midnight + (on - FIRST_DAY), value=register))
        return ReadsTaken(utility=api.utility, meter=f"M{account_of(day, number)}", reads=reads)

    def _close(self, api, day):
        self.stripe.fault("confirm", self.draw.choice(["drop_answer", "fail_after"]), self.draw.choice([0, 0, 0, 1]))
        patiently(api.json, accounts.close_day({"day": day}))
        patiently(self._require_quiet, api)

    def _require_quiet(self, api):
        api.settle()
        if self.stripe.undelivered or api.json(payments.list_delayed_jobs())["items"]:
            raise Unavailable("a charge or a webhook is still waiting for its retry")
        api.settle()

    def records(self):
        """Everything that a household or an accountant could see, counted."""
        found = Counter()
        for number, api in enumerate(self.apis):
            for line in api.rows(payments.list_ledger()):
                found[number, *(line[name] for name in ("account", "kind", "gl_account", "debit", "credit"))] += 1
            found.update((number, b["bill_id"], b["usage"], b["total"]) for b in api.rows(rating.list_bills()))
            found.update((number, s["statement_id"], s["due_date"]) for s in api.rows(payments.list_all_statements()))
            for account in api.rows(accounts.search_accounts()):
                reads = api.rows(metering.list_reads(account["meter"]["meter"]))
                found.update((number, account["account"], read["at"], read["value"]) for read in reads)
        return found

    def balances(self):
        """In cents: each account's balance in each ledger account, and gas cost's revenue by component."""
        cents = Counter()
        for number, api in enumerate(self.apis):
            for line in api.rows(payments.list_ledger()):
                amount = Decimal(line["debit"]) - Decimal(line["credit"])
                cents[number, line["account"], line["gl_account"]] += int(amount * 100)
            for row in api.rows(gas_cost.list_revenue()):
                cents[number, "revenue", row["component"]] += int(Decimal(row["amount"]) * 100)
        return cents

    def card_payments(self):
        """(what Citygate booked, what the processor took), each counted by utility, account and cents."""
        booked = Counter(
            (api.utility, payment["account"], int(Decimal(payment["amount"]) * 100))
            for api in self.apis
            for payment in api.rows(payments.list_payments())
            if payment["automatic"] and payment["state"] == "paid"
        )
        taken = Counter(
            (charge["metadata"]["citygate_utility"], charge["metadata"]["citygate_account"], charge["amount"])
            for charge in self.stripe.charges
        )
        return booked, taken
