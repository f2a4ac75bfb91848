"""The made-up town, with every household on bank drafts. Each keeps its own record, and trusts what it is told."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal as D

import holidays

from citygate_api import Upload, payments
from citygate_cli.demo.world import FIRST_DAY
from citygate_schemas.errors import Conflict
from citygate_schemas.periods import ONE_DAY, add_months, each_day
from citygate_tariff import utility_files
from tests.support.fakes.bank import answer_to, debits_in
from tests.support.harness import day
from tests.support.paying import BANK, BANK_ACCOUNT
from tests.support.town import ENDS, QUIET_FROM, Town

DECLINED_PAYMENT_FEE = 25
ALASKA = holidays.country_holidays("US", "AK")


def first_due_date_reached(received_on):
    """Three business days, counting the day of receipt (§705d(3))."""
    days = each_day(received_on, received_on + timedelta(days=14))
    return [on for on in days if on.weekday() < 5 and on not in ALASKA][2] + ONE_DAY


@dataclass
class Papers:
    """What the household of one account has kept."""

    bank_account: str = ""
    joined_on: date = date.max
    starts: date = date.max
    ends: date = date.max
    by_hand: list[tuple[date, D]] = field(default_factory=list)
    behind: list[tuple[date, date]] = field(default_factory=list)  # from a return until it was made good
    deposit: D = D(0)


class DraftingTown(Town):
    days_between_acts = 15
    habits = ("auto_pay",)

    def __init__(self, system, seed, homes):
        self.retries = int(seed) % 3
        rules = utility_files("enstar")["payments.yaml"].replace("retries: 0", f"retries: {self.retries}")
        super().__init__(system, "enstar", seed, homes, {"payments.yaml": rules})
        self.api.json(payments.connect_bank(BANK))
        self.papers, self.debits, self.faults = defaultdict(Papers), [], []
        self.falling_due, self.removed_on, self.unusable = defaultdict(list), {}, set()
        self.changed_from = {}  # a bank account's corrected number: the one that was prenoted
        for on in each_day(FIRST_DAY, ENDS):
            if on.weekday() < 5 and (on >= QUIET_FROM or self.random.random() < 0.5):
                self.on(on, self.send_the_debit_file)

    def acts(self):
        own = [self.pay_ahead, self.pay_ahead, self.cancel_near_the_cut_off, self.join_auto_pay, self.join_auto_pay]
        return super().acts() + own * 4 + [self.leave_a_deposit, self.write_off] * 3

    def fault(self, service, text):
        self.faults.append(f"{service.account} on {self.today}: {text}")

    # The bank

    def send_the_debit_file(self):
        try:
            file_id = self.api.json(payments.create_bank_file())["file_id"]
        except Conflict:
            return
        for debit in debits_in(self.api.download(payments.download_bank_file(file_id)).decode(), file_id):
            self.debits.append(debit)
            if debit.bank_account in self.unusable:
                self.fault(self.services[debit.account], f"{debit.bank_account} is closed or changed, and was drawn on")
            luck = self.random.random() if self.today < QUIET_FROM else 1
            if luck < 0.06:
                self.on(self.days_off(1, 3), self.send_a_change, debit)
            elif luck < 0.1:
                code, days = self.random.choice([("R02", 4), ("R10", 45)]) if debit.amount else ("R03", 3)
                self.on(min(self.days_off(1, days), QUIET_FROM), self.send_back, debit, code)
            elif debit.amount and luck < (
                0.5 if debit.is_retry or self.services[debit.account].home.number % 2 else 0.15
            ):
                self.on(self.days_off(1, 5), self.send_back, debit, "R01")

    def answer(self, debit, code, corrected=""):
        """Each answer comes twice."""
        for _ in range(2):
            self.api.json(payments.import_bank_returns(Upload(answer_to(debit.record, code, corrected))))
        self.done[code] += 1
        self.services[debit.account].diary.append(f"{self.today} {code} of {debit.amount} in {debit.file_id}")
        self.api.settle()

    def new_number(self):
        return str(self.random.randrange(10**11, 10**12))

    def send_a_change(self, debit):
        papers = self.papers[debit.account]
        if debit.bank_account == papers.bank_account:
            papers.bank_account = self.new_number()
            self.changed_from[papers.bank_account] = self.changed_from.get(debit.bank_account, debit.bank_account)
            self.unusable.add(debit.bank_account)
            self.answer(debit, "C01", papers.bank_account)

    def send_back(self, debit, code):
        service, papers = self.services[debit.account], self.papers[debit.account]
        self.answer(debit, code)
        debit.returned_on = self.today
        if code != "R01":
            self.unusable.add(debit.bank_account)
            if self.first_number(debit.bank_account) == self.first_number(papers.bank_account):
                papers.ends = min(papers.ends, self.today)
        plan = self.get(service, payments.get_auto_pay)
        if plan["status"] == "removed":
            self.removed_on.setdefault(service.account, self.today)
            papers.ends = min(papers.ends, self.today)
        made_good_on = self.days_off(0, 12)
        papers.behind.append((self.today, made_good_on))
        to_pay = 0 if self.was_last_told(service, "payment_presented_again") else debit.amount
        self.on(made_good_on, self.make_good, service, to_pay + (0 if debit.is_retry else DECLINED_PAYMENT_FEE))
        self.on(made_good_on + timedelta(days=26), self.settle_up, service)

    def first_number(self, number):
        return self.changed_from.get(number, number)

    # The households

    def was_last_told(self, service, kind):
        notices = self.all(service, payments.list_account_notices)[-1:]
        return [(notice["day"], notice["kind"]) for notice in notices] == [(str(self.today), kind)]

    def join_auto_pay(self, service):
        papers, number = self.papers[service.account], self.new_number()
        bank_account = BANK_ACCOUNT | {"account_number": number}
        method = self.ask(service, payments.save_bank_account(service.account, bank_account))
        try:
            self.api.json(payments.enroll_in_auto_pay(service.account, {"method_id": method["method_id"]}))
        except Conflict:
            self.done["barred"] += 1
            return
        if self.today < add_months(self.removed_on.get(service.account, date.min), 12):
            self.fault(service, "it rejoined within twelve months of its removal")
        if papers.ends <= self.today or papers.starts == date.max:
            self.done["rejoined"] += papers.starts != date.max
            papers.starts = first_due_date_reached(self.today)
        papers.bank_account, papers.ends, papers.joined_on = number, date.max, self.today

    def cancel_near_the_cut_off(self, service):
        if drafts := self.get(service, payments.get_auto_pay)["next_drafts"]:
            self.on(day(drafts[0]["date"]) - timedelta(days=self.random.randint(0, 6)), self.cancel, service)

    def cancel(self, service):
        if plan := self.ask(service, payments.cancel_auto_pay(service.account)):
            papers = self.papers[service.account]
            papers.ends = min(papers.ends, first_due_date_reached(self.today))
            if plan["ends"] != str(papers.ends):
                self.fault(service, f"its notice takes effect on {plan['ends']}, and should on {papers.ends}")
            self.on(min(self.days_off(1, 60), max(QUIET_FROM, self.today)), self.join_auto_pay, service)

    def pay(self, service, amount):
        if amount > 0:
            self.papers[service.account].by_hand.append((self.today, amount))
            super().pay(service, amount)
            if self.was_last_told(service, "payment_cancelled"):  # a retry, as part of its debt is now paid
                self.make_good(service, 0)

    def pay_ahead(self, service):
        """Up to the due date, or after it while the draft may still be waiting for its file."""
        for draft in self.get(service, payments.get_auto_pay)["next_drafts"][:1]:
            amount = self.random.choice([D(draft["amount"]), D("20.00")])
            pay = self.random.choice([self.pay, self.pay_online])
            self.on(day(draft["date"]) + timedelta(days=self.random.randint(-6, 2)), pay, service, amount)

    def pay_online(self, service, amount):
        if method_id := self.get(service, payments.get_auto_pay)["method_id"]:
            self.ask(service, payments.pay_now(service.account, {"amount": amount, "method_id": method_id}))

    def make_good(self, service, returned):
        """What came back and its fee are paid by cash (§705d(6)), with anything else that is past due."""
        standing = self.get(service, payments.get_balance)
        self.pay(service, max(D(standing["past_due"]), min(returned, D(standing["amount_due"]))))

    def settle_up(self, service):
        """After the final bill, fees come on no statement and are not drafted."""
        if service.end:
            self.make_good(service, 0)

    def open_the_mail(self):
        for statement in self.api.rows(payments.list_all_statements(since=self.today - timedelta(days=8))):
            if statement["statement_id"] not in self.statements_seen:
                self.statements_seen.add(statement["statement_id"])
                self.falling_due[day(statement["due_date"])].append(statement)
        self.pay_refunds()

    def end_the_day(self):
        """On its due date, a bill is paid by hand unless the household was told that it would be drafted."""
        for statement in self.falling_due.pop(self.today, ()):
            service, papers = self.services[statement["account"]], self.papers[statement["account"]]
            if not papers.starts <= self.today < papers.ends:
                drafts = self.get(service, payments.get_auto_pay)["next_drafts"]
                if str(self.today) in [draft["date"] for draft in drafts]:
                    self.fault(service, "a draft is coming that is not authorized")
                self.pay_what_is_due(service)
            elif not statement["draft_date"] and (service.end or papers.joined_on < day(statement["bill_date"])):
                self.pay_what_is_due(service)
        super().end_the_day()

    # The office

    def leave_a_deposit(self, service):
        papers = self.papers[service.account]
        if papers.deposit:
            release = {"to": self.random.choice(["account", "customer"])}
            self.ask(service, payments.release_deposit(service.account, release))
            papers.deposit = D(0)
        elif self.ask(service, payments.take_deposit(service.account, {"amount": "150.00"})):
            papers.deposit = D(150)

    def write_off(self, service):
        write_off = {"reason": "Hardship", "amount": self.random.choice([None, "30.00"])}
        self.ask(service, payments.write_off_balance(service.account, write_off))
