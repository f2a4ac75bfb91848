"""Where in the books a workpaper's figure comes from. A workbook makes each into a formula."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from citygate_gas_cost.domain.ledger import Deferral, Posting, net
from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money

PostingField = Literal["subaccount", "month", "column", "source", "code"]


class FromDeferrals(Record):
    """A sub-account's first opening balance, its last closing balance, or the sum of another column."""

    subaccount: str
    column: Literal["opening", "costs", "recovered", "interest", "adjustments", "closing"]

    def rows(self, deferrals: Sequence[Deferral]) -> list[Deferral]:
        own = [row for row in deferrals if row.subaccount == self.subaccount]
        return own[:1] if self.column == "opening" else own[-1:] if self.column == "closing" else own

    def amount(self, deferrals: Sequence[Deferral]) -> Money:
        return sum((getattr(row, self.column) for row in self.rows(deferrals)), ZERO)


class FromPostings(Record):
    """The net of some postings. Balances brought forward are never among them."""

    where: dict[PostingField, list[str]] = Field(description="The values that each field may have")
    negated: bool = Field(default=False, description="Shows a credit as positive")

    def rows(self, postings: Sequence[Posting]) -> list[Posting]:
        return [
            posting
            for posting in postings
            if posting.column != "opening" and all(getattr(posting, name) in self.where[name] for name in self.where)
        ]

    def amount(self, postings: Sequence[Posting]) -> Money:
        amount = net(self.rows(postings))
        return ZERO - amount if self.negated else amount


Trace = FromDeferrals | FromPostings
