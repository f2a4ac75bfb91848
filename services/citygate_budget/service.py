"""Describes `budget` to the runtime."""

from pathlib import Path

from citygate_budget import store
from citygate_budget.api import accounts, backtests, utility
from citygate_budget.handlers import bills, history, reviews, watching
from citygate_budget.messages import PlanCheckDue, PlanMoved, ReviewContinues
from citygate_runtime.service import Handler, Service
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.metering import HistoryImported, NormalsPublished
from citygate_schemas.messages.payments import NoticeRequested, StandingChanged
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished
from citygate_schemas.tallies import Tally

service = Service(
    name="budget",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[accounts.router, utility.router, backtests.router],
    handlers=[
        Handler(ChargesRated, bills.issue_bills, per_key=True),
        Handler(PlanMoved, bills.take_in_moves, per_key=True),
        Handler(HistoryImported, history.keep_imported_history),
        Handler(NormalsPublished, history.keep_normals),
        Handler(StandingChanged, watching.follow_standings, per_key=True),
        Handler(AccountChanged, watching.follow_stops),
        Handler(AccountChanged, watching.follow_cycles),
        Handler(DayClosed, watching.find_plans_to_check),
        Handler(PlanCheckDue, watching.check_plans, per_key=True),
        Handler(DayClosed, reviews.review_on_schedule),
        Handler(RateBookPublished, reviews.project_at_new_rates),
        Handler(ReviewContinues, reviews.continue_review),
    ],
    publishes=[BillIssued, NoticeRequested, PlanMoved, PlanCheckDue, ReviewContinues],
    tallies={Tally.CHARGES: store.charges_by_account, Tally.DEFERRED: store.deferred_by_account},
    checks={
        "budget amounts billed + deferred = actual charges": store.plans_out_of_balance,
        "each budget entry follows from the last": store.entries_out_of_step,
        "deferred balances that moved have arrived": store.moves_that_did_not_arrive,
    },
    keeps_accounts=True,
    keeps_rate_book=True,
)
