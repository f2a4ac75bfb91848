"""Ends plans, with a bill or without one, and sends on those of customers who move."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from citygate_budget.domain import billing, eligibility, exits, notices
from citygate_budget.domain.plan import Plan
from citygate_budget.messages import PlanMoved
from citygate_budget.store.queries.locations import awaited_account, location_of
from citygate_budget.store.queries.plans import get_open_plan, standings_of
from citygate_budget.use_cases.plan_changes import PlanChanges, bill_issued, changing_plans
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.rating import Charges
from citygate_schemas.money import ZERO
from citygate_schemas.records.budget import CreditChoice, EndReason, Obstacle
from citygate_schemas.rules.budget import BudgetRules


def leave_plan(tx: Tx, *, account: str, signed_by: str, credit_choice: CreditChoice | None) -> Plan:
    """End a plan on the customer's written notice."""
    plan = get_open_plan(tx, account)
    plan = replace(plan, credit_choice=credit_choice or plan.credit_choice)
    with changing_plans(tx) as changes:
        return end_plan(changes, plan, "request", tx.today, note=f"Written notice of {signed_by}.")


def remove_from_plan(tx: Tx, *, account: str, reason: str) -> Plan:
    """End a plan on the utility's part."""
    with changing_plans(tx) as changes:
        return end_plan(changes, get_open_plan(tx, account), "removed", tx.today, note=reason)


def end_plan(
    changes: PlanChanges,
    plan: Plan,
    reason: EndReason,
    day: date,
    charges: Charges | None = None,
    *,
    why: Sequence[Obstacle] = (),
    note: str = "",
) -> Plan:
    """Bring the deferred balance onto the account: on the bill in `charges`, or at once."""
    closed = exits.close_out(plan, reason, day, charges.net if charges else ZERO)
    notice = notices.plan_ended(closed.plan, plan.deferred, closed.posting.refund_credit, changes.tx.rules.budget, why)
    ended = closed.plan
    if plan.deferred or (charges and plan.first_billed_on):
        ended = changes.post(closed, charges or changes.no_charges(plan, day, "Budget plan ended"), [notice.text])
    elif charges:
        changes.tx.publish(bill_issued(charges))
    changes.record(ended, "ended", day, f"{notice.text} {note}".strip())
    changes.notify(ended, notice, day)
    return changes.keep(ended)


def end_with_service(
    changes: PlanChanges, plan: Plan, account: Account, day: date, final: Charges | None = None
) -> None:
    """Settle on the final bill (ENSTAR §705e(7)(c)), unless the plan can follow a move (§705e(6)(b))."""
    tx, rules = changes.tx, changes.tx.rules.budget
    if account.moved_to is None or rules is None or not rules.enrollment.movers:
        end_plan(changes, plan, "service_ended", day, final)
        return
    new = location_of(tx, awaited_account(tx, account.moved_to), rules)
    standing = standings_of(tx, [plan.account])[plan.account]
    if why := [
        *eligibility.account_obstacles(new, [], day, rules),
        *eligibility.standing_obstacles(standing, reviewed_transfer=True, rules=rules),
    ]:
        end_plan(changes, plan, "service_ended", day, final, why=why)
        return
    first_month, balance = exits.first_month_after_move(plan, new, day, rules), ZERO
    if exits.balance_may_follow(plan, first_month, rules):
        plan = _bill_as_usual(changes, plan, final, account.moved_to, first_month, rules) if final else plan
        if balance := plan.deferred:
            sent = billing.posted(plan, "transfer", transferred=-balance)
            plan = changes.post_alone(sent, day, f"Deferred balance moved to account {account.moved_to}")
        end_plan(changes, plan, "moved", day)
    else:
        end_plan(changes, plan, "moved", day, final)
    tx.publish(
        PlanMoved(
            utility=tx.utility,
            correlation=final.correlation if final else "",
            account=account.moved_to,
            from_account=plan.account,
            day=day,
            first_month=first_month,
            billed_month=plan.billed_month,
            balance=balance,
            amount=plan.amount,
            enrolled_on=plan.enrolled_on,
            signed_by=plan.signed_by,
            credit_choice=plan.credit_choice,
        )
    )


def _bill_as_usual(
    changes: PlanChanges, plan: Plan, final: Charges, moved_to: str, moves_in: int, rules: BudgetRules
) -> Plan:
    posted = billing.apply_plan(plan, final, rules, moves_in)
    if posted is None:
        changes.tx.publish(bill_issued(final))
        return plan
    return changes.post(posted, final, [f"Your budget plan and its deferred balance move to account {moved_to}."])
