"""Loads and lists plans, with their entries, events and reviews, and the standing of their accounts."""

from collections.abc import Iterable
from datetime import date

from citygate_api import Page
from citygate_api.budget import BudgetEntry, BudgetEvent, BudgetReview
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_budget.store.tables import PLAN_FIELDS, entries, events, plans, reviews, standings
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition, Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.records.budget import PlanStatus, ReviewKind

_IS_OPEN = plans.c.ended_on.is_(None)
_HAS_STATUS: dict[PlanStatus, Condition] = {
    "pending": _IS_OPEN & plans.c.first_billed_on.is_(None),
    "active": _IS_OPEN & plans.c.first_billed_on.is_not(None),
    "ended": plans.c.ended_on.is_not(None),
}
_ANY_OPEN = "SELECT 1 FROM plans WHERE utility = ? AND ended_on IS NULL LIMIT 1"
_ANY_DUE = "SELECT 1 FROM plans WHERE utility = ? AND check_on <= ? LIMIT 1"


def _plan_from(row: Row) -> Plan:
    return Plan(**dict(zip(PLAN_FIELDS, row[1:], strict=True)))


def plans_of(tx: Tx, accounts: Iterable[str]) -> dict[str, Plan]:
    return {row.account: _plan_from(row) for row in tx.fetch(plans.c.account, accounts)}


def open_plans_of(tx: Tx, accounts: Iterable[str]) -> dict[str, Plan]:
    return {account: plan for account, plan in plans_of(tx, accounts).items() if plan.is_open}


def standings_of(tx: Tx, accounts: Iterable[str]) -> dict[str, ReportedStanding]:
    """Each account's standing. One that has none stored is current."""
    found = dict.fromkeys(accounts, ReportedStanding())
    return found | {row.account: row.standing for row in tx.fetch(standings.c.account, found)}


def standing_revisions(tx: Tx, accounts: Iterable[str]) -> dict[str, int]:
    return {row.account: row.revision for row in tx.fetch(standings.c.account, accounts, only=["account", "revision"])}


def get_plan(tx: Tx, account: str) -> Plan:
    """The account's latest plan, open or ended."""
    if plan := plans_of(tx, [account]).get(account):
        return plan
    raise NotFound(f"account {tx.account(account).account} has never had a budget plan")


def get_open_plan(tx: Tx, account: str) -> Plan:
    plan = get_plan(tx, account)
    if not plan.is_open:
        raise Conflict(f"the budget plan of account {account} ended on {plan.ended_on}", code="budget_plan_ended")
    return plan


def plans_of_customer(tx: Tx, customer: str) -> list[Plan]:
    return [_plan_from(row) for row in tx.fetch(plans.c.customer, [customer])]


def has_open_plans(tx: Tx) -> bool:
    return bool(tx.value(_ANY_OPEN))


def open_plans_after(tx: Tx, account: str, limit: int) -> list[Plan]:
    """The next open plans, in the order of their accounts."""
    query = tx.select(plans, _IS_OPEN, plans.c.account > account)
    return [_plan_from(row) for row in tx.rows(query.order_by(plans.c.account).limit(limit))]


def accounts_to_check(tx: Tx, day: date) -> list[str]:
    """The accounts whose plans may have to end, now that this day has closed."""
    if not tx.value(_ANY_DUE, day.isoformat()):
        return []
    query = tx.select(plans, plans.c.check_on <= day).with_only_columns(plans.c.account)
    return [row.account for row in tx.rows(query)]


def plans_by_account(tx: Tx, paging: Pager, status: PlanStatus | None) -> Page[Plan]:
    return paging.page(tx, tx.select(plans, *([_HAS_STATUS[status]] if status else [])), [plans.c.account], _plan_from)


def plans_by_large_miss(tx: Tx, paging: Pager) -> Page[Plan]:
    """The plans heading for a large settlement, largest first."""
    query = tx.select(plans, plans.c.large_miss.is_not(None))
    return paging.page(tx, query, [plans.c.large_miss, plans.c.account], _plan_from, newest_first=True)


def latest_entry(tx: Tx, plan: Plan) -> BudgetEntry | None:
    row = tx.first(tx.select(entries, account=plan.account, number=plan.entries))
    return BudgetEntry.model_validate(row) if row else None


def all_entries(tx: Tx, paging: Pager) -> Page[BudgetEntry]:
    return paging.page(tx, tx.select(entries), [entries.c.account, entries.c.number], BudgetEntry.model_validate)


def entries_of(tx: Tx, paging: Pager, account: str) -> Page[BudgetEntry]:
    return paging.page(tx, tx.select(entries, account=account), [entries.c.number], BudgetEntry.model_validate)


def events_of(tx: Tx, paging: Pager, account: str, *, with_actors: bool) -> Page[BudgetEvent]:
    query, hidden = tx.select(events, account=account), {} if with_actors else {"actor": ""}
    return paging.page(tx, query, [events.c.event_id], lambda row: BudgetEvent(**row._asdict() | hidden))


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
