"""The steps that every change to a plan is made of: a posting, an event, and a notice to the customer."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from citygate_budget.domain.billing import Posted
from citygate_budget.domain.notices import PlanNotice
from citygate_budget.domain.plan import Plan
from citygate_budget.store.plans import PlanWriter
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.budget import BillIssued, BudgetPosting
from citygate_schemas.messages.payments import NoticeRequested
from citygate_schemas.messages.rating import Charges
from citygate_schemas.records.budget import EventKind


def bill_issued(charges: Charges, budget: BudgetPosting | None = None, notices: Sequence[str] = ()) -> BillIssued:
    """The message that sends charges on to `payments`, with a plan's posting if there is one."""
    fields = {name: value for name, value in vars(charges).items() if name != "id"}
    return BillIssued(**fields, budget=budget, notices=list(notices))


class PlanChanges(PlanWriter):
    """Changes to a batch of plans. Their messages are published at once, and the rest is written at the end."""

    def post(self, posted: Posted, charges: Charges, notices: Sequence[str] = ()) -> Plan:
        """Send the charges on with their posting, and enter it."""
        plan, posting = posted
        bill = bill_issued(charges, posting, notices)
        self.tx.publish(bill)
        self.enter(posted, charges, bill.amount_due)
        return self.keep(replace(plan, entries=plan.entries + 1))

    def post_alone(self, posted: Posted, day: date, reason: str, notices: Sequence[str] = ()) -> Plan:
        """Post with no bill."""
        return self.post(posted, self.no_charges(posted.plan, day, reason), notices)

    def no_charges(self, plan: Plan, day: date, reason: str) -> Charges:
        return Charges(utility=self.tx.utility, account=plan.account, bill_date=day, reason=reason)

    def notify(self, plan: Plan, notice: PlanNotice, day: date) -> None:
        tx, (kind, subject, text) = self.tx, notice
        tx.publish(
            NoticeRequested(
                utility=tx.utility,
                correlation=tx.correlation,
                account=plan.account,
                day=day,
                kind=kind,
                subject=subject,
                text=text,
            )
        )

    def announce(self, plan: Plan, kind: EventKind, notice: PlanNotice, day: date) -> Plan:
        """Keep a changed plan, record the change, and tell the customer in writing."""
        self.record(plan, kind, day, notice.text)
        self.notify(plan, notice, day)
        return self.keep(plan)


@contextmanager
def changing_plans(tx: Tx, review_id: str | None = None) -> Iterator[PlanChanges]:
    """Collect the block's changes, and write them if it ends without an error."""
    changes = PlanChanges(tx, review_id)
    yield changes
    changes.write()
