"""Messages that `budget` sends to itself."""

from datetime import date

from pydantic import Field

from citygate_schemas.messages.base import AccountMessage, Message
from citygate_schemas.money import Money
from citygate_schemas.records.budget import CreditChoice


class PlanMoved(AccountMessage):
    """A plan has closed at the customer's old account, and goes on at this one."""

    topic = "budget-moves"

    from_account: str
    day: date
    first_month: int
    billed_month: int = Field(default=0, description="The latest whose budget amount the old account billed")
    balance: Money
    amount: Money = Field(description="The old one, which stands if the new location cannot be priced")
    enrolled_on: date
    signed_by: str
    credit_choice: CreditChoice


class PlanCheckDue(AccountMessage):
    """The day has closed on which this account's plan may have to end."""

    topic = "budget-checks"

    day: date


class ReviewContinues(Message):
    """The next share of a review, small enough for one transaction: the plans after `after`."""

    topic = "budget-reviews"

    review_id: str
    after: str = ""
