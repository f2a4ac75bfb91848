"""Describes `budget` to the runtime."""

from pathlib import Path

from citygate_budget import checks, handlers
from citygate_budget.api import backtests, plans, reviews
from citygate_budget.messages import PlanCheckDue, PlanMoved, ReviewContinues
from citygate_budget.store import tables
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.metering import HistoryImported, NormalsPublished
from citygate_schemas.messages.payments import NoticeRequested, StandingChanged
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished

service = Service(
    name="budget",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[plans.router, reviews.router, backtests.router],
    handlers=[
        Handler(ChargesRated, handlers.issue_bills, per_key=True),
        Handler(PlanMoved, handlers.take_in_moves, per_key=True),
        Handler(HistoryImported, handlers.keep_imported_history),
        Handler(NormalsPublished, handlers.keep_normals),
        Handler(StandingChanged, handlers.follow_standings, per_key=True),
        Handler(AccountChanged, handlers.follow_stops),
        Handler(AccountChanged, handlers.follow_cycles),
        Handler(DayClosed, handlers.find_plans_to_check),
        Handler(PlanCheckDue, handlers.check_plans, per_key=True),
        Handler(DayClosed, handlers.review_on_schedule),
        Handler(RateBookPublished, handlers.project_at_new_rates),
        Handler(ReviewContinues, handlers.continue_review),
    ],
    publishes=[BillIssued, NoticeRequested, PlanMoved, PlanCheckDue, ReviewContinues],
    tallies=checks.TALLIES,
    checks=checks.CHECKS,
    keeps_accounts=True,
    keeps_rate_book=True,
)
