"""Starts plans: on a customer's election, or at the new address of one who moved."""

from dataclasses import replace
from datetime import date

from citygate_budget import store
from citygate_budget.books import Books
from citygate_budget.domain import amounts, calendar, eligibility, notices
from citygate_budget.domain.amounts import Quote
from citygate_budget.domain.billing import posted
from citygate_budget.domain.eligibility import Applicant, Application
from citygate_budget.domain.location import Location
from citygate_budget.domain.plan import Plan
from citygate_budget.locations import awaited_account, budget_rules, location_of, prices_of
from citygate_budget.messages import PlanMoved
from citygate_budget.reviewing import fresh_amount
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.accounts import Account
from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.budget import CreditChoice
from citygate_schemas.rules.budget import BudgetRules


def applicant_of(tx: Tx, account: Account, rules: BudgetRules) -> Applicant:
    first = account
    while first.moved_from and (earlier := tx.accounts([first.moved_from])):
        first = earlier[first.moved_from]
    return Applicant(
        location=location_of(tx, account, rules),
        standing=store.standings_of(tx, [account.account])[account.account],
        plans=[store.plan_of(row) for row in tx.fetch(store.plans.c.customer, [account.customer])],
        customer_since=first.start,
    )


def quote_for(tx: Tx, applicant: Applicant, application: Application, rules: BudgetRules) -> Quote:
    first = eligibility.first_month(applicant.location, application, rules)
    last = calendar.settlement_month(first, rules.year)
    standing = applicant.standing
    carried = standing.arrangement_balance if standing.on_arrangement and application.reviewed_transfer else ZERO
    return amounts.quote(applicant.location, first, last, carried, application.today, prices_of(tx), rules)


def enroll(
    books: Books, account: Account, application: Application, *, signed_by: str, credit_choice: CreditChoice, note: str
) -> Plan:
    tx, today = books.tx, application.today
    rules = budget_rules(tx)
    applicant = applicant_of(tx, account, rules)
    if found := eligibility.obstacles(applicant, application, rules):
        raise Conflict(f"account {account.account} may not enroll in the budget plan", [each.text for each in found])
    quote = quote_for(tx, applicant, application, rules)
    plan = _new_plan(tx, applicant.location, quote.months[0].month, quote.amount, today, signed_by, credit_choice)
    if quote.deferred:
        taken_over = posted(plan, "transfer", billed=-quote.deferred)
        plan = books.post_alone(taken_over, today, "Payment arrangement transferred to the budget plan")
    notice = notices.enrolled(plan, rules)
    books.record(plan, "enrolled", today, f"Written election of {signed_by}. {notice.text} {note}".strip())
    books.notify(plan, notice, today)
    return books.keep(plan)


def move_in(books: Books, move: PlanMoved) -> None:
    """The amount is worked out for the months left, with the balance that came along (ENSTAR §705e(6)(c))."""
    tx = books.tx
    rules = budget_rules(tx)
    location = location_of(tx, awaited_account(tx, move.account), rules)
    plan = store.open_plans_of(tx, [move.account]).get(move.account)
    if plan is None:
        first = calendar.first_month_with_room(max(move.first_month, location.next_bill_month(move.day)), rules.year)
        plan = _new_plan(tx, location, first, move.amount, move.enrolled_on, move.signed_by, move.credit_choice)
    # On a later cycle, the first bill here may be for a month that has had its level bill at the old address.
    plan = replace(plan, billed_month=max(plan.billed_month, move.billed_month))
    with_balance = replace(plan, deferred=plan.deferred + move.balance)
    plan = replace(plan, amount=fresh_amount(books, with_balance, location, move.day, prices_of(tx), rules))
    if move.balance:
        arrived = posted(plan, "transfer", transferred=move.balance)
        plan = books.post_alone(arrived, move.day, f"Deferred balance moved from account {move.from_account}")
    if location.account.end is not None:
        plan = replace(plan, check_on=move.day)
    books.announce(plan, "moved_in", notices.moved_in(plan, move.from_account, move.balance, rules), move.day)


def _new_plan(
    tx: Tx, location: Location, first: int, amount: Money, enrolled_on: date, signed_by: str, choice: CreditChoice
) -> Plan:
    account = location.account
    earlier = store.plans_of(tx, [account.account]).get(account.account)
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
