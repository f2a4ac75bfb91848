"""Saves plans, with their entries, events and reviews, and the standing of their accounts."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from citygate_api.budget import BudgetReview
from citygate_budget.domain.billing import Posted
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_budget.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import new_id
from citygate_schemas.messages.rating import Charges
from citygate_schemas.money import Money
from citygate_schemas.records.budget import EventKind, ReviewKind

_REVIEWED_FIELDS = ("account", "amount", "changes", "projected_on", "projected_settlement", "large_miss")


class PlanWriter:
    """Collects plans, entries and events, and writes them as sets.

    With a `review_id`, only the fields that a review changes are written.
    """

    def __init__(self, tx: Tx, review_id: str | None = None) -> None:
        self.tx = tx
        self._review_id = review_id
        self._plans: dict[str, Plan] = {}
        self._entries: list[dict[str, Any]] = []
        self._events: list[dict[str, Any]] = []

    def keep(self, plan: Plan) -> Plan:
        self._plans[plan.account] = plan
        return plan

    def enter(self, posted: Posted, charges: Charges, billed: Money) -> None:
        """Add the plan's next entry. A moved balance counts as charges moved."""
        plan, posting = posted
        entry = {
            "account": plan.account,
            "number": plan.entries + 1,
            "date": charges.bill_date,
            "kind": posting.kind,
            "bill_id": charges.bill.bill_id if charges.bill else None,
            "actual": charges.net + posting.transferred,
            "billed": billed,
            "deferred_balance": posting.deferred_balance,
            "budget_amount": posting.budget_amount,
            "offer_amount": posting.offer.amount if posting.offer else None,
        }
        self._entries.append(entry)

    def record(self, plan: Plan, kind: EventKind, day: date, detail: str) -> None:
        """Add an event to the plan's history."""
        event = {
            "account": plan.account,
            "event_id": new_id(),
            "date": day,
            "kind": kind,
            "amount": plan.amount,
            "actor": self.tx.actor,
            "detail": detail,
            "review_id": self._review_id,
        }
        self._events.append(event)

    def write(self) -> None:
        write, names = (self.tx.update, _REVIEWED_FIELDS) if self._review_id else (self.tx.upsert, tables.PLAN_FIELDS)
        write(tables.plans, [{name: getattr(plan, name) for name in names} for plan in self._plans.values()])
        self.tx.insert(tables.entries, self._entries)
        self.tx.insert(tables.events, self._events)


def set_check_day(tx: Tx, plans: Iterable[Plan], day: date) -> None:
    tx.update(tables.plans, [{"account": plan.account, "check_on": day} for plan in plans])


def set_read_days(tx: Tx, by_account: Mapping[str, int]) -> None:
    tx.update(tables.plans, [{"account": account, "read_day": day} for account, day in by_account.items()])


def save_standings(tx: Tx, standings: Iterable[tuple[str, int, ReportedStanding]]) -> None:
    rows = [{"account": account, "revision": revision, "standing": each} for account, revision, each in standings]
    tx.upsert(tables.standings, rows)


def add_charges_passed_on(tx: Tx, charges: Iterable[Charges]) -> None:
    """Add to each account's total of actual charges, which the audit holds against `rating`'s."""
    tx.upsert(tables.passed_on, [{"account": each.account, "charges": each.net} for each in charges], add=["charges"])


def add_review(tx: Tx, review_id: str, kind: ReviewKind) -> None:
    counts = {"plans": 0, "changed": 0, "failed": 0}
    row = {"review_id": review_id, "kind": kind, "date": tx.today, "actor": tx.actor, "finished": False, **counts}
    tx.insert(tables.reviews, [row])


def add_progress(tx: Tx, review: BudgetReview, *, plans: int, changed: int, failed: int, finished: bool) -> None:
    """Add one share's counts to the review's."""
    counts = {"plans": review.plans + plans, "changed": review.changed + changed, "failed": review.failed + failed}
    tx.update(tables.reviews, [{"review_id": review.review_id, "finished": finished, **counts}])
