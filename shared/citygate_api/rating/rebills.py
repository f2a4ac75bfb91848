"""Cancel and rebill: one bill, or every bill that a retroactive rate touches."""

from pydantic import Field

from citygate_api.endpoint import Routes
from citygate_api.roles import ANALYSTS, CLERKS
from citygate_schemas.fields import Command, Day, Id, Quantity, Reason, Record
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import Money


class Rebill(Command):
    reason: Reason
    usage: Quantity | None = Field(default=None, description="Corrected usage, in the bill's unit")


class Replacement(Record):
    cancels: list[str]
    bill: RatedBill | None
    difference: Money


class Rebilled(Record):
    dry_run: bool
    replacements: list[Replacement] = Field(description="The bill, then any whose yearly minimum it changes")
    difference: Money


class RebillRun(Command):
    reason: Reason
    start: Day = Field(description="Bills with service on or after this day")
    end: Day | None = Field(default=None, description="And before this day")
    schedule: Id | None = None
    accounts: list[Id] = Field(default=[], max_length=1000, description="Empty for all")


class RebillPreview(Record):
    dry_run: bool
    accounts: int = Field(description="Those with bills to price again")
    bills: int | None = Field(default=None, description="On a dry run, the bills that would change")
    difference: Money | None = None
    problems: list[str] = Field(default=[], description="On a dry run, the first accounts that could not be priced")


_route = Routes("rating", "Bills")


@_route("POST", "/accounts/{account}/bills/{bill_id}/rebill", CLERKS | ANALYSTS)
def rebill_bill(account: str, bill_id: str, order: Rebill, dry_run: bool = False) -> Rebilled:
    """Cancel a bill, and price its period again with the rates, nominations and interruptions now on record."""


@_route("POST", "/rebills", ANALYSTS)
def run_rebill(run: RebillRun, dry_run: bool = False) -> RebillPreview:
    """Price a span of bills again, and replace those that change. The work goes on after the answer."""
