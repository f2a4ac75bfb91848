"""Saves a review of all plans, and its progress."""

from citygate_api.budget import BudgetReview
from citygate_budget.store.tables import reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.records.budget import ReviewKind


def add_review(tx: Tx, review_id: str, kind: ReviewKind) -> None:
    counts = {"plans": 0, "changed": 0, "failed": 0}
    row = {"review_id": review_id, "kind": kind, "date": tx.today, "actor": tx.actor, "finished": False, **counts}
    tx.insert(reviews, [row])


def add_progress(tx: Tx, review: BudgetReview, *, plans: int, changed: int, failed: int, finished: bool) -> None:
    """Add one share's counts to the review's."""
    counts = {"plans": review.plans + plans, "changed": review.changed + changed, "failed": review.failed + failed}
    tx.update(reviews, [{"review_id": review.review_id, "finished": finished, **counts}])
