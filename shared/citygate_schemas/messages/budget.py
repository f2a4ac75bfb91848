"""What `budget` publishes."""

from typing import Literal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.messages.rating import Charges
from citygate_schemas.money import ZERO, Money

PostingKind = Literal["level", "settlement", "rebill", "exit", "transfer"]


class ArrangementOffer(Record):
    """Part of a settlement that the customer may spread over months."""

    amount: Money
    months: int


class BudgetPosting(Record):
    """What a budget plan does to the amount that falls due."""

    kind: PostingKind
    budget_amount: Money
    deferred: Money = Field(description="Put off (+) or brought due (-): what falls due is the net charges less this")
    transferred: Money = Field(default=ZERO, description="Deferred balance moved in (+) from, or out (-) to, a move")
    deferred_balance: Money = Field(description="After this posting")
    offer: ArrangementOffer | None = None
    refund_credit: bool = Field(default=False, description="A credit left on the account is to be refunded")


class BillIssued(Charges):
    """Charges on their way to the ledger. With no bill, it moves a deferred balance alone."""

    topic = "bills"

    budget: BudgetPosting | None = None
    notices: list[str] = Field(default=[], description="To print on the statement")

    @property
    def amount_due(self) -> Money:
        return self.net - (self.budget.deferred if self.budget else ZERO)
