"""The states of a budget plan, and what can stand in the way of one."""

from typing import Literal

from citygate_schemas.fields import Record

EventKind = Literal[
    "enrolled", "moved_in", "renewed", "amount_changed", "credit_choice", "at_risk", "ended", "not_estimated"
]
ObstacleCode = Literal[
    "not_offered",
    "enrolled",
    "service_ends",
    "schedule",
    "history",
    "past_due",
    "other_plan",
    "enrollment_closed",
    "too_late",
    "waiting_period",
]
PlanStatus = Literal["pending", "active", "ended"]
CreditChoice = Literal["carry", "refund"]
EndReason = Literal["request", "delinquent", "removed", "service_ended", "moved", "ineligible"]
ReviewKind = Literal["review", "recalculation", "projection"]


class Obstacle(Record):
    """One reason that an account may not enroll."""

    code: ObstacleCode
    text: str
    clause: str = ""
