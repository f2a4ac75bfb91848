"""The annual eligibility review. It reports, and moves no account."""

from typing import Annotated

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import STAFF
from citygate_schemas.fields import Day
from citygate_schemas.records.rating import EligibilityReview

On = Annotated[Day | None, Field(description="Review the year before this day; today, if left out")]


_route = Routes("rating", "Eligibility")


@_route.paged("/eligibility", STAFF)
def review_eligibility(on: On = None, qualifying: bool = False) -> Page[EligibilityReview]:
    """Accounts in service on a schedule with conditions. Those that plainly qualify are listed only if asked for."""


@_route("GET", "/accounts/{account}/eligibility", STAFF)
def review_account_eligibility(account: str, on: On = None) -> EligibilityReview:
    """Whether one account meets its schedule's conditions, and which schedule it qualifies for instead."""
