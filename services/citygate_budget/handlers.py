"""Charges in, bills out; and the other news that bears on plans."""

from citygate_budget.messages import PlanCheckDue, PlanMoved, ReviewContinues
from citygate_budget.use_cases import billing, enrollment, history, monitoring, reviews
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.metering import HistoryImported, NormalsPublished
from citygate_schemas.messages.payments import StandingChanged
from citygate_schemas.messages.rating import ChargesRated, RateBookPublished


def issue_bills(tx: Tx, messages: list[ChargesRated]) -> None:
    billing.issue_bills(tx, messages)


def take_in_moves(tx: Tx, messages: list[PlanMoved]) -> None:
    enrollment.take_in_moves(tx, messages)


def keep_imported_history(tx: Tx, messages: list[HistoryImported]) -> None:
    history.keep_imported_history(tx, messages)


def keep_normals(tx: Tx, messages: list[NormalsPublished]) -> None:
    history.keep_normals(tx, messages)


def follow_standings(tx: Tx, messages: list[StandingChanged]) -> None:
    monitoring.follow_standings(tx, messages)


def follow_stops(tx: Tx, messages: list[AccountChanged]) -> None:
    monitoring.follow_stops(tx, (changed.state for changed in messages))


def follow_cycles(tx: Tx, messages: list[AccountChanged]) -> None:
    monitoring.follow_cycles(tx, (changed.state for changed in messages))


def find_plans_to_check(tx: Tx, messages: list[DayClosed]) -> None:
    (closed,) = messages
    monitoring.order_checks(tx, closed.day)


def check_plans(tx: Tx, messages: list[PlanCheckDue]) -> None:
    monitoring.check_plans(tx, {check.account: check.day for check in messages})


def review_on_schedule(tx: Tx, _: list[DayClosed]) -> None:
    reviews.review_on_schedule(tx)


def project_at_new_rates(tx: Tx, _: list[RateBookPublished]) -> None:
    reviews.project_at_new_rates(tx)


def continue_review(tx: Tx, messages: list[ReviewContinues]) -> None:
    (share,) = messages
    reviews.continue_review(tx, review_id=share.review_id, after=share.after)
