"""Everyone pays, by a lockbox file or the sandbox processor. The first few households each show something else."""

import io
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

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


class PaymentsStory(Story):
    order = 45

    def begin(self) -> None:
        self.accounts = {home.number: home.account for home in self.world.households}
        self.last_lockbox = FIRST_DAY
        self.random = self.world.random("payments")
        self.api.put("/connections/sandbox", {"no_money_moves": True})
        self._enroll(ON_AUTO_PAY, "pm_sandbox_bank")
        self.api.put(self._path(ON_AUTO_PAY, "paperless"), {"enabled": True})
        # The longer stories are told once, where the tariff has them all.
        self.tells_all = self.api.get(self._path(ON_AUTO_PAY, "payment-options"))["pre_pay"]

    def during(self, day: date) -> bool:
        if self.tells_all:
            self._act(day)
        if day < self.last_lockbox + timedelta(days=LOCKBOX_EVERY_DAYS) and day != LAST_DAY:
            return False
        self._lockbox(day)
        return True

    def _path(self, number: int, rest: str) -> str:
        return f"/accounts/{self.accounts[number]}/{rest}"

    def _enroll(self, number: int, token: str) -> None:
        method = self.api.post(self._path(number, "payment-methods"), {"token": token})
        self.api.put(self._path(number, "auto-pay"), {"method_id": method["method_id"], "received_by": "web"})

    def _pay(self, number: int, amount: Decimal) -> None:
        self.api.post("/payments", {"account": self.accounts[number], "amount": amount})

    def _act(self, day: date) -> None:
        if day == PRE_PAYS_ON and PRE_PAYS in self.accounts:
            election = self.api.post(self._path(PRE_PAYS, "pre-pay"), {"estimate": "2000.00"})
            self._pay(PRE_PAYS, Decimal(election["to_pay"]))
        elif day == CARD_GOES_BAD_ON and IS_DECLINED in self.accounts:
            self._enroll(IS_DECLINED, "pm_sandbox_declined")
        elif day == CHECK_BOUNCES_ON and BOUNCES_A_CHECK in self.accounts:
            for check in self.api.get(self._path(BOUNCES_A_CHECK, "payments"), newest_first=True, limit=1)["items"]:
                self.api.post(f"/payments/{check['payment_id']}/return", {"reason": "insufficient funds"})
        elif day == OVERPAYS_ON and OVERPAYS in self.accounts:
            self._pay(
                OVERPAYS,
                max(Decimal(0), Decimal(self.api.get(self._path(OVERPAYS, "balance"))["balance"])) + Decimal(900),
            )
            self.api.post(self._path(OVERPAYS, "refunds"))
        elif day == ASKS_FOR_THE_REST_ON and PRE_PAYS in self.accounts:
            if Decimal(self.api.get(self._path(PRE_PAYS, "balance"))["balance"]) < 0:
                self.api.post(self._path(PRE_PAYS, "refunds"))
        elif day in REFUND_CHECKS_ON:
            cleared = [refund for refund in self.api.items("/refunds") if not refund["held_until"]]
            for number, refund in enumerate(cleared, 100 * day.month):
                self.api.post(f"/refunds/{refund['refund_id']}/issue", {"reference": f"Check {number}"})

    def _lockbox(self, today: date) -> None:
        """Each account pays its latest statement, on some day since it came."""
        latest = {
            statement["account"]: statement for statement in self.api.items("/statements", since=self.last_lockbox)
        }
        self.last_lockbox = today
        for number, (first, last) in PAYS_NOTHING.items():
            if number in self.accounts and first <= today < last:
                latest.pop(self.accounts[number], None)
        rows = [self._check(statement, today) for statement in latest.values()]
        if today == LAST_DAY and self.tells_all:
            rows.append({"account": "ILLEGIBLE", "amount": Decimal(75), "date": today, "reference": "4410"})
        if rows := [row for row in rows if row["amount"] > 0]:
            file = io.StringIO()
            write_csv(file, ["account", "amount", "date", "reference", "tender"], rows)
            self.api.upload("/remittances", file.getvalue().encode(), filename=f"lockbox-{today}.csv")

    def _check(self, statement: dict[str, Any], today: date) -> dict[str, Any]:
        account, billed_on = statement["account"], date.fromisoformat(statement["bill_date"])
        amount = Decimal(statement["amount_due"]) - Decimal(statement["draft_amount"] or 0)
        if account == self.accounts.get(TAKES_THE_OFFER) and (offer := (statement["budget"] or {}).get("offer")):
            amount -= Decimal(offer["amount"])
        return {
            "account": account,
            "amount": amount,
            "date": billed_on + timedelta(days=self.random.randint(0, max(0, (today - billed_on).days))),
            "reference": self.random.randint(1000, 9999),
            "tender": "money_order" if account == self.accounts.get(IS_DECLINED) else "check",
        }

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
            lines = self.api.items(self._path(number, "activity")) if number in self.accounts else ()
            if line := next((line for line in lines if line["kind"] == kind), None):
                told = story.format(amount=dollars(abs(Decimal(line["amount"]))), date=line["date"])
                self.world.tell(f"{self.accounts[number]} {told}")
        for notice in self.api.items("/notices", kind="auto_pay_removed"):
            self.world.tell(f"{notice['account']} was removed from auto-pay on {notice['day']}, after failed drafts")
