"""One account's book. Every change to its balance is a balanced entry, and a change to its open items."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from citygate_payments.domain.journal import RECEIVABLE, JournalEntry, entry_id
from citygate_payments.domain.state import AccountState, OwedItem, Payment, Refund
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.payments import Activity, ItemKind
from citygate_schemas.rules.payments import PaymentsRules


class AccountNotice(NamedTuple):
    notice_id: str
    day: date
    kind: str
    subject: str
    text: str
    must_print: bool


class PaymentOutcome(NamedTuple):
    payment_id: str
    amount: Money
    outcome: str


def _place(item: OwedItem) -> tuple[bool, bool, date]:
    """The sort key of an item. Among the unbilled, installments come last: other charges may be paid at once."""
    return not item.billed, not item.billed and item.kind == "installment", item.due


@dataclass(slots=True)
class Book:
    """The account's state, and what has happened to it that is yet to be stored."""

    account: str
    state: AccountState
    rules: PaymentsRules
    today: date
    entries: list[JournalEntry] = field(default_factory=list)
    notices: list[AccountNotice] = field(default_factory=list)
    outcomes: list[PaymentOutcome] = field(default_factory=list)
    payments: dict[str, Payment] = field(default_factory=dict)
    refunds: dict[str, Refund] = field(default_factory=dict)
    attempts: list[Payment] = field(default_factory=list)  # those that were on their way when the book was opened

    @property
    def credit_balance(self) -> Money:
        return max(ZERO, -self.state.balance)

    @property
    def is_closed(self) -> bool:
        """Whether the final bill has been issued."""
        return self.state.final_due is not None

    @property
    def is_pre_paid(self) -> bool:
        return self.state.pre_pay is not None and self.state.pre_pay.started_on is not None

    def next_id(self, letter: str) -> str:
        self.state.serial += 1
        return f"{self.account}-{letter}{self.state.serial:04d}"

    def due_date(self, billed_on: date) -> date:
        return billed_on + timedelta(days=self.rules.terms.due_days)

    def open_items(self, *, counting_pending: bool = False) -> Iterator[tuple[OwedItem, Money]]:
        """Each item with its unpaid part. Payments go to the oldest balance (ENSTAR §705c(1))."""
        left = self.state.credits
        if counting_pending and self.state.pending:
            left += sum(self.state.pending.values())
        for item in self.state.items:
            if left >= item.amount:
                left -= item.amount
            else:
                yield item, item.amount - left
                left = ZERO

    def item(self, reference: str) -> OwedItem | None:
        return next((item for item in self.state.items if item.reference == reference), None)

    def add_item(self, item: OwedItem) -> None:
        self.state.items.append(item)
        self.sort_items()

    def sort_items(self) -> None:
        """Order the items by due date, so that one with longer to run does not take this month's payment."""
        self.state.items.sort(key=_place)

    def post(self, kind: str, lines: dict[str, Money], reference: str, memo: str, day: date | None = None) -> str:
        """Write an entry, and return its id. One that moves the receivable needs its items changed to match."""
        if sum(lines.values(), ZERO):
            raise ValueError(f"a {kind} entry of {self.account} does not balance")
        self.state.entries += 1
        self.state.balance += lines.get(RECEIVABLE, ZERO)
        moved = {gl_account: amount for gl_account, amount in lines.items() if amount} or {RECEIVABLE: ZERO}
        self.entries.append(JournalEntry(self.state.entries, day or self.today, kind, reference, memo, moved))
        return entry_id(self.account, self.state.entries)

    def charge(self, kind: str, amount: Money, gl_account: str, memo: str, reference: str = "") -> str:
        """Post a new debt, due with the next bill."""
        entry = self._move(kind, amount, gl_account, memo, reference, self.today)
        self.owe(entry, "fee" if kind == "fee" else "charge", amount)
        return entry

    def credit(
        self,
        kind: str,
        amount: Money,
        gl_account: str,
        memo: str,
        reference: str = "",
        day: date | None = None,
        against: str = "",
    ) -> str:
        """Lower the item that `against` names, or else the oldest balance."""
        self.lower(against, amount)
        return self._move(kind, -amount, gl_account, memo, reference, day or self.today)

    def take_back(self, kind: str, amount: Money, gl_account: str, memo: str, reference: str = "") -> str:
        """Undo a credit. What it paid is open again, with its own due date."""
        entry = self._move(kind, amount, gl_account, memo, reference, self.today)
        undone = min(amount, self.state.credits)
        self.state.credits -= undone
        if amount > undone:
            self.owe(entry, "charge", amount - undone)
        return entry

    def owe(self, reference: str, kind: ItemKind, amount: Money) -> None:
        """Add an open item. After the final bill no other will come, so the item then has a due date of its own."""
        self.add_item(OwedItem(reference, kind, self.today, self.due_date(self.today), amount, billed=self.is_closed))

    def lower(self, reference: str, amount: Money) -> None:
        if reference and (item := self.item(reference)):
            taken = min(amount, item.amount)
            item.amount -= taken
            amount -= taken
        self.state.credits += amount

    def notify(self, kind: str, subject: str, text: str, *, must_print: bool = False) -> None:
        self.notices.append(AccountNotice(self.next_id("N"), self.today, kind, subject, text, must_print))

    def keep(self, payment: Payment) -> None:
        self.payments[payment.payment_id] = payment

    def _move(self, kind: str, amount: Money, gl_account: str, memo: str, reference: str, day: date) -> str:
        self.state.activity.append(Activity(day, kind, memo, amount))
        return self.post(kind, {RECEIVABLE: amount, gl_account: -amount}, reference, memo, day)
