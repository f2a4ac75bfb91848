"""Changes that a person makes to a plan: its amount, and what becomes of a credit."""

from dataclasses import replace

from citygate_budget.domain import billing, notices
from citygate_budget.domain.amounts import no_level_bill_left
from citygate_budget.domain.plan import Plan
from citygate_budget.store.queries.locations import budget_rules
from citygate_budget.store.queries.plans import get_open_plan, get_plan, latest_entry
from citygate_budget.use_cases.plan_changes import bill_issued, changing_plans
from citygate_budget.use_cases.reviews import reproject
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.money import Money, round_half_up
from citygate_schemas.records.budget import CreditChoice


def set_amount(tx: Tx, *, account: str, amount: Money, reason: str, hold: bool) -> Plan:
    """Set the amount from the next bill on. With `hold`, reviews leave it alone until the plan year ends."""
    before, rules = get_open_plan(tx, account), budget_rules(tx)
    if not before.has_level_bill_left(rules):
        cause = no_level_bill_left(before.last_month(rules))
        raise Conflict(f"{cause}. Set the new year's amount after that bill", code="no_level_bill_left")
    plan = replace(before, amount=round_half_up(amount), held=hold)
    with changing_plans(tx) as changes:
        if plan.amount != before.amount:
            changes.announce(plan, "amount_changed", notices.amount_changed(plan, before.amount, reason), tx.today)
        return reproject(changes, plan, rules)


def choose_for_credit(tx: Tx, *, account: str, choice: CreditChoice) -> Plan:
    """Record whether a credit is carried or refunded. A refund also reaches a credit that the latest entry left."""
    plan = replace(get_plan(tx, account), credit_choice=choice)
    latest = latest_entry(tx, plan)
    with changing_plans(tx) as changes:
        changes.record(plan, "credit_choice", tx.today, f"The customer chose to {choice} a credit.")
        if choice == "refund" and latest and latest.kind in ("settlement", "exit") and latest.billed < 0:
            request = billing.posted(plan, latest.kind, refund_credit=True).posting
            tx.publish(bill_issued(changes.no_charges(plan, tx.today, "Refund of a budget plan credit"), request))
        return changes.keep(plan)
