"""Everyone pays, by a lockbox file or the sandbox processor. The first few households each show something else."""

import io
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from citygate_api import TableOptions, Upload, payments
from citygate_cli.demo.world import FIRST_DAY, LAST_DAY, Story
from citygate_runtime.tables import write_csv
from citygate_schemas.money import dollars

ON_AUTO_PAY, PAYS_LATE, BOUNCES_A_CHECK, IS_DECLINED, PRE_PAYS, OVERPAYS = range(6)
TAKES_THE_OFFER, STOPS_PAYING = 10, 13  # in the budget story

LOCKBOX_EVERY_DAYS = 18  # fewer than any bundled utility gives to pay
PAYS_NOTHING = {PAYS_LATE: (date(2024, 10, 5), date(2024, 11, 5)), STOPS_PAYING: (date(2024, 11, 1), date(2025, 3, 1))}
PRE_PAYS_ON, CARD_GOES_BAD_ON, CHECK_BOUNCES_ON = date(2024, 8, 1), date(2025, 1, 2), date(2025, 2, 3)
OVERPAYS_ON, ASKS_FOR_THE_REST_ON = date(2025, 5, 1), date(2025, 8, 26)
REFUND_CHECKS_ON = (date(2025, 5, 12), date(2025, 8, 1))


class _Check(NamedTuple):
    """A row of the lockbox file."""

    account: str
    amount: Decimal
    date: date
    reference: int
    tender: str = ""


class PaymentsStory(Story):
    order = 45

    def begin(self) -> None:
        self.accounts = {home.number: home.account for home in self.world.households}
        self.last_lockbox = FIRST_DAY
        self.random = self.world.random("payments")
        self.api.call(payments.connect_sandbox(payments.SandboxConnection(no_money_moves=True)))
        self._enroll(ON_AUTO_PAY, "pm_sandbox_bank")
        self.api.call(payments.set_paperless(self.accounts[ON_AUTO_PAY], payments.PaperlessChoice(enabled=True)))
        # The longer stories are told once, where the tariff has them all.
        self.tells_all = self.api.call(payments.get_payment_options(self.accounts[ON_AUTO_PAY])).pre_pay

    def during(self, day: date) -> bool:
        if self.tells_all:
            self._act(day)
        if day < self.last_lockbox + timedelta(days=LOCKBOX_EVERY_DAYS) and day != LAST_DAY:
            return False
        self._lockbox(day)
        return True

    def _balance(self, number: int) -> Decimal:
        return self.api.call(payments.get_balance(self.accounts[number])).balance

    def _enroll(self, number: int, token: str) -> None:
        method = self.api.call(payments.save_payment_method(self.accounts[number], payments.NewMethod(token=token)))
        enrollment = payments.AutoPayEnrollment(method_id=method.method_id, received_by="web")
        self.api.call(payments.enroll_in_auto_pay(self.accounts[number], enrollment))

    def _pay(self, number: int, amount: Decimal) -> None:
        self.api.call(payments.take_payment(payments.NewPayment(account=self.accounts[number], amount=amount)))

    def _act(self, day: date) -> None:
        if day == PRE_PAYS_ON and PRE_PAYS in self.accounts:
            election = payments.PrePayElection(estimate=Decimal("2000.00"))
            if to_pay := self.api.call(payments.elect_pre_pay(self.accounts[PRE_PAYS], election)).to_pay:
                self._pay(PRE_PAYS, to_pay)
        elif day == CARD_GOES_BAD_ON and IS_DECLINED in self.accounts:
            self._enroll(IS_DECLINED, "pm_sandbox_declined")
        elif day == CHECK_BOUNCES_ON and BOUNCES_A_CHECK in self.accounts:
            latest = payments.list_account_payments(self.accounts[BOUNCES_A_CHECK], newest_first=True).page(1)
            for check in self.api.call(latest).items:
                bounced = payments.PaymentCorrection(reason="insufficient funds")
                self.api.call(payments.return_payment(check.payment_id, bounced))
        elif day == OVERPAYS_ON and OVERPAYS in self.accounts:
            self._pay(OVERPAYS, max(Decimal(0), self._balance(OVERPAYS)) + Decimal(900))
            self.api.call(payments.request_refund(self.accounts[OVERPAYS]))
        elif day == ASKS_FOR_THE_REST_ON and PRE_PAYS in self.accounts:
            if self._balance(PRE_PAYS) < 0:
                self.api.call(payments.request_refund(self.accounts[PRE_PAYS]))
        elif day in REFUND_CHECKS_ON:
            cleared = [refund for refund in self.api.items(payments.list_refunds()) if not refund.held_until]
            for number, refund in enumerate(cleared, 100 * day.month):
                issue = payments.RefundIssue(reference=f"Check {number}")
                self.api.call(payments.issue_refund(refund.refund_id, issue))

    def _lockbox(self, today: date) -> None:
        """Each account pays its latest statement, on some day since it came."""
        latest = {each.account: each for each in self.api.items(payments.list_all_statements(since=self.last_lockbox))}
        self.last_lockbox = today
        for number, (first, last) in PAYS_NOTHING.items():
            if number in self.accounts and first <= today < last:
                latest.pop(self.accounts[number], None)
        rows = [self._check(statement, today) for statement in latest.values()]
        if today == LAST_DAY and self.tells_all:
            rows.append(_Check("ILLEGIBLE", Decimal(75), today, 4410))
        if rows := [row for row in rows if row.amount > 0]:
            file = io.StringIO()
            write_csv(file, _Check._fields, (row._asdict() for row in rows))
            lockbox = Upload(file.getvalue().encode(), f"lockbox-{today}.csv")
            self.api.call(payments.import_remittance(lockbox, TableOptions()))

    def _check(self, statement: payments.Statement, today: date) -> _Check:
        account, billed_on = statement.account, statement.bill_date
        amount = statement.amount_due - (statement.draft_amount or 0)
        if account == self.accounts.get(TAKES_THE_OFFER) and statement.budget and statement.budget.offer:
            amount -= statement.budget.offer.amount
        paid_on = billed_on + timedelta(days=self.random.randint(0, max(0, (today - billed_on).days)))
        tender = "money_order" if account == self.accounts.get(IS_DECLINED) else "check"
        return _Check(account, amount, paid_on, self.random.randint(1000, 9999), tender)

    def end(self) -> None:
        if not self.tells_all:
            return
        self.world.tell(f"{self.accounts[ON_AUTO_PAY]} gets e-bills and pays on time by auto-pay, in the sandbox")
        for number, kind, story in [
            (PAYS_LATE, "fee", "paid late, and was charged {amount} on {date}"),
            (BOUNCES_A_CHECK, "return", "had a check for {amount} returned on {date}"),
            (PRE_PAYS, "prepay_credit", "pre-paid a year on {date}, and was credited {amount}"),
            (OVERPAYS, "refund", "overpaid, and was refunded {amount} on {date}"),
        ]:
            account = self.accounts.get(number)
            lines = self.api.items(payments.list_account_activity(account)) if account else ()
            if line := next((line for line in lines if line.kind == kind), None):
                told = story.format(amount=dollars(abs(line.amount)), date=line.date)
                self.world.tell(f"{account} {told}")
        for notice in self.api.items(payments.list_notices(kind="auto_pay_removed")):
            self.world.tell(f"{notice.account} was removed from auto-pay on {notice.day}, after failed drafts")
