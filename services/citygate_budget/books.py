"""Collects the changes to a batch of plans, with their entries, events and messages, and writes them as sets."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

from citygate_budget import store
from citygate_budget.domain.billing import Posted
from citygate_budget.domain.notices import Notice
from citygate_budget.domain.plan import Plan
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import new_id
from citygate_schemas.messages.budget import BillIssued, BudgetPosting
from citygate_schemas.messages.payments import NoticeRequested
from citygate_schemas.messages.rating import Charges
from citygate_schemas.records.budget import EventKind

_REVIEWED_FIELDS = ("account", "amount", "changes", "projected_on", "projected_settlement", "large_miss")


def issued(charges: Charges, budget: BudgetPosting | None = None, notices: Sequence[str] = ()) -> BillIssued:
    fields = {name: value for name, value in vars(charges).items() if name != "id"}
    return BillIssued(**fields, budget=budget, notices=list(notices))


class Books:
    """With a `review_id`, only the fields that a review changes are written."""

    def __init__(self, tx: Tx, review_id: str | None = None) -> None:
        self.tx = tx
        self._review_id = review_id
        self._plans: dict[str, Plan] = {}
        self._entries: list[dict[str, Any]] = []
        self._events: list[dict[str, Any]] = []

    def keep(self, plan: Plan) -> Plan:
        self._plans[plan.account] = plan
        return plan

    def post(self, posted: Posted, charges: Charges, notices: Sequence[str] = ()) -> Plan:
        """Send the charges on with their posting, and enter it. A moved balance counts as charges moved."""
        plan, posting = posted
        bill = issued(charges, posting, notices)
        self.tx.publish(bill)
        self._entries.append(
            {
                "account": plan.account,
                "number": plan.entries + 1,
                "date": charges.bill_date,
                "kind": posting.kind,
                "bill_id": charges.bill.bill_id if charges.bill else None,
                "actual": charges.net + posting.transferred,
                "billed": bill.amount_due,
                "deferred_balance": posting.deferred_balance,
                "budget_amount": posting.budget_amount,
                "offer_amount": posting.offer.amount if posting.offer else None,
            }
        )
        return self.keep(replace(plan, entries=plan.entries + 1))

    def post_alone(self, posted: Posted, day: date, reason: str, notices: Sequence[str] = ()) -> Plan:
        """A posting with no bill."""
        return self.post(posted, self.no_charges(posted.plan, day, reason), notices)

    def no_charges(self, plan: Plan, day: date, reason: str) -> Charges:
        return Charges(utility=self.tx.utility, account=plan.account, bill_date=day, reason=reason)

    def record(self, plan: Plan, kind: EventKind, day: date, detail: str) -> None:
        self._events.append(
            {
                "account": plan.account,
                "event_id": new_id(),
                "date": day,
                "kind": kind,
                "amount": plan.amount,
                "actor": self.tx.actor,
                "detail": detail,
                "review_id": self._review_id,
            }
        )

    def notify(self, plan: Plan, notice: Notice, day: date) -> None:
        tx, (kind, subject, text) = self.tx, notice
        tx.publish(
            NoticeRequested(
                utility=tx.utility,
                correlation=tx.correlation,
                account=plan.account,
                day=day,
                kind=kind,
                subject=subject,
                text=text,
            )
        )

    def announce(self, plan: Plan, kind: EventKind, notice: Notice, day: date) -> Plan:
        """Keep a changed plan, record the change, and tell the customer in writing."""
        self.record(plan, kind, day, notice.text)
        self.notify(plan, notice, day)
        return self.keep(plan)

    def write(self) -> None:
        write, names = (self.tx.update, _REVIEWED_FIELDS) if self._review_id else (self.tx.upsert, store.PLAN_FIELDS)
        write(store.plans, [{name: getattr(plan, name) for name in names} for plan in self._plans.values()])
        self.tx.insert(store.entries, self._entries)
        self.tx.insert(store.events, self._events)


@contextmanager
def open_books(tx: Tx, review_id: str | None = None) -> Iterator[Books]:
    books = Books(tx, review_id)
    yield books
    books.write()
