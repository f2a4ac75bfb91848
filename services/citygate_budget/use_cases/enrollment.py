"""Starts plans: on a customer's election, or at the new address of one who moved."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from citygate_api.budget import BudgetElection
from citygate_budget.domain import calendar, eligibility, notices
from citygate_budget.domain.billing import posted
from citygate_budget.domain.eligibility import Application
from citygate_budget.domain.location import AccountLocation
from citygate_budget.domain.plan import Plan
from citygate_budget.messages import PlanMoved
from citygate_budget.store.queries.locations import applicant_of, awaited_account, budget_rules, location_of, prices_of
from citygate_budget.store.queries.plans import open_plans_of, plans_of
from citygate_budget.use_cases.plan_changes import PlanChanges, changing_plans
from citygate_budget.use_cases.reviews import fresh_amount
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.money import Money, dollars
from citygate_schemas.records.budget import CreditChoice


def enroll(tx: Tx, *, account: str, election: BudgetElection) -> Plan:
    """Start a plan on the customer's written election, if they are eligible and the amount is as quoted."""
    state, rules, today = tx.account(account), budget_rules(tx), tx.today
    applicant = applicant_of(tx, state, rules)
    application = Application(today, election.mid_year, election.reviewed_transfer, election.waive_wait)
    if reasons := [each.text for each in eligibility.obstacles(applicant, application, rules)]:
        raise Conflict(f"account {account} may not enroll in the budget plan", reasons, code="budget_not_eligible")
    quote = eligibility.quote_for(applicant, application, prices_of(tx), rules)
    if election.quoted_amount not in (None, quote.amount):
        cause = f"the budget amount is now {dollars(quote.amount)}; look at the new quote, then enroll"
        raise Conflict(cause, code="budget_quote_changed")
    signed_by, first = election.signed_by, quote.months[0].month
    plan = _new_plan(tx, applicant.location, first, quote.amount, today, signed_by, election.credit_choice)
    with changing_plans(tx) as changes:
        if quote.deferred:
            taken_over = posted(plan, "transfer", billed=-quote.deferred)
            plan = changes.post_alone(taken_over, today, "Payment arrangement transferred to the budget plan")
        notice = notices.enrolled(plan, rules)
        detail = f"Written election of {signed_by}. {notice.text} {election.reason}".strip()
        changes.record(plan, "enrolled", today, detail)
        changes.notify(plan, notice, today)
        return changes.keep(plan)


def take_in_moves(tx: Tx, moves: Iterable[PlanMoved]) -> None:
    with changing_plans(tx) as changes:
        for move in moves:
            _move_in(changes, move)


def _move_in(changes: PlanChanges, move: PlanMoved) -> None:
    """Go on with a plan at a new address, at an amount for the months left and its balance (ENSTAR §705e(6)(c))."""
    tx = changes.tx
    rules = budget_rules(tx)
    location = location_of(tx, awaited_account(tx, move.account), rules)
    plan = open_plans_of(tx, [move.account]).get(move.account)
    if plan is None:
        first = calendar.first_month_with_room(max(move.first_month, location.next_bill_month(move.day)), rules.year)
        plan = _new_plan(tx, location, first, move.amount, move.enrolled_on, move.signed_by, move.credit_choice)
    # On a later cycle, the first bill here may be for a month that has had its level bill at the old address.
    plan = replace(plan, billed_month=max(plan.billed_month, move.billed_month))
    with_balance = replace(plan, deferred=plan.deferred + move.balance)
    plan = replace(plan, amount=fresh_amount(changes, with_balance, location, move.day, prices_of(tx), rules))
    if move.balance:
        arrived = posted(plan, "transfer", transferred=move.balance)
        plan = changes.post_alone(arrived, move.day, f"Deferred balance moved from account {move.from_account}")
    if location.account.end is not None:
        plan = replace(plan, check_on=move.day)
    changes.announce(plan, "moved_in", notices.moved_in(plan, move.from_account, move.balance, rules), move.day)


def _new_plan(
    tx: Tx,
    location: AccountLocation,
    first: int,
    amount: Money,
    enrolled_on: date,
    signed_by: str,
    choice: CreditChoice,
) -> Plan:
    account = location.account
    earlier = plans_of(tx, [account.account]).get(account.account)
    return Plan(
        account=account.account,
        customer=account.customer,
        enrolled_on=enrolled_on,
        signed_by=signed_by,
        credit_choice=choice,
        read_day=location.read_day,
        amount=amount,
        first_month=first,
        billed_month=first - 1,
        billed_through=location.billed_through,
        entries=earlier.entries if earlier else 0,
    )
