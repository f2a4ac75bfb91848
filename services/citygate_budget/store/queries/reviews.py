"""Reads the reviews of all a utility's plans."""

from citygate_api.budget import BudgetEvent, BudgetReview
from citygate_api.endpoint import Page
from citygate_budget.store.tables import events, reviews
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.records.budget import ReviewKind


def get_review(tx: Tx, review_id: str) -> BudgetReview:
    if row := tx.first(tx.select(reviews, review_id=review_id)):
        return BudgetReview.model_validate(row)
    raise NotFound(f"there is no budget review {review_id!r}")


def running_review_id(tx: Tx, kind: ReviewKind) -> str | None:
    """The id of today's review of this kind, if it has not finished."""
    row = tx.first(tx.select(reviews, kind=kind, date=tx.today, finished=False))
    return row.review_id if row else None


def latest_reviews(tx: Tx, paging: Pager) -> Page[BudgetReview]:
    return paging.page(tx, tx.select(reviews), [reviews.c.review_id], BudgetReview.model_validate, newest_first=True)


def events_of_review(tx: Tx, paging: Pager, review_id: str) -> Page[BudgetEvent]:
    order = [events.c.account, events.c.event_id]
    return paging.page(tx, tx.select(events, review_id=review_id), order, BudgetEvent.model_validate)
