"""One account's plan: what a customer, or a clerk on their behalf, may see and do."""

from dataclasses import replace

from citygate_api import budget as contract
from citygate_api.budget.plans import MidYear
from citygate_api.budget.records import (
    BudgetAmountChange,
    BudgetCreditChoice,
    BudgetElection,
    BudgetEligibilityAnswer,
    BudgetEntry,
    BudgetEvent,
    BudgetPlan,
    BudgetQuote,
    BudgetRemoval,
    BudgetReviewOrder,
    BudgetWithdrawal,
    UsedAtPremises,
)
from citygate_api.endpoint import Page
from citygate_api.roles import CLERKS, STAFF
from citygate_budget import enrolling, store
from citygate_budget.api import views
from citygate_budget.books import Books, issued, open_books
from citygate_budget.domain import billing, eligibility, notices
from citygate_budget.domain.amounts import filed_change, no_level_bill_left
from citygate_budget.domain.calendar import month_text
from citygate_budget.domain.eligibility import Application
from citygate_budget.domain.plan import Plan
from citygate_budget.ending import end_plan
from citygate_budget.locations import budget_rules, location_of, prices_of
from citygate_budget.reviewing import review_plan
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal
from citygate_schemas.money import dollars, round_half_up
from citygate_schemas.rules.budget import BudgetRules

router = Router()


def _plan(tx: Tx, account: str) -> Plan:
    if plan := store.plans_of(tx, [account]).get(account):
        return plan
    raise NotFound(f"account {tx.account(account).account} has never had a budget plan")


def _open_plan(tx: Tx, account: str) -> Plan:
    plan = _plan(tx, account)
    if not plan.is_open:
        raise Conflict(f"the budget plan of account {account} ended on {plan.ended_on}")
    return plan


def _projected(books: Books, plan: Plan, rules: BudgetRules) -> Plan:
    """Keep a plan with a fresh projection; or with none, as one that cannot be estimated still needs an amount."""
    tx = books.tx
    try:
        location = location_of(tx, tx.account(plan.account), rules)
        return review_plan(books, plan, location, "projection", tx.today, prices_of(tx), rules)
    except Refusal:
        return books.keep(plan.without_projection())


@router.serve(contract.get_budget_eligibility)
def get_budget_eligibility(tx: Tx, account: str, mid_year: MidYear = None) -> BudgetEligibilityAnswer:
    state, rules = tx.account(account), tx.rules.budget
    if rules is None:
        return BudgetEligibilityAnswer(eligible=False, reasons=[eligibility.NOT_OFFERED])
    applicant, application = enrolling.applicant_of(tx, state, rules), Application(tx.today, mid_year)
    reasons = eligibility.obstacles(applicant, application, rules)
    first = None if reasons else month_text(eligibility.first_month(applicant.location, application, rules))
    return BudgetEligibilityAnswer(eligible=not reasons, reasons=reasons, first_month=first)


@router.serve(contract.get_budget_quote)
def get_budget_quote(tx: Tx, account: str, mid_year: MidYear = None, reviewed_transfer: bool = False) -> BudgetQuote:
    state, rules = tx.account(account), budget_rules(tx)
    applicant = enrolling.applicant_of(tx, state, rules)
    application = Application(tx.today, mid_year, reviewed_transfer)
    reasons = eligibility.obstacles(applicant, application, rules)
    if any(reason.code in ("schedule", "history", "too_late") for reason in reasons):
        raise Conflict(f"account {account} cannot be quoted a budget amount", [reason.text for reason in reasons])
    quote = enrolling.quote_for(tx, applicant, application, rules)
    return views.quoted(tx, quote, filed_change(quote, applicant.location, prices_of(tx)), reasons, rules)


@router.serve(contract.enroll_in_budget_plan)
def enroll_in_budget_plan(call: Call, account: str, election: BudgetElection) -> BudgetPlan:
    if election.overrides and call.principal.role not in CLERKS:
        raise Forbidden("only a clerk may approve a transfer or waive the wait")

    def enroll(tx: Tx) -> BudgetPlan:
        application = Application(tx.today, election.mid_year, election.reviewed_transfer, election.waive_wait)
        with open_books(tx) as books:
            plan = enrolling.enroll(
                books,
                tx.account(account),
                application,
                signed_by=election.signed_by,
                credit_choice=election.credit_choice,
                note=election.reason,
            )
        if election.quoted_amount not in (None, plan.amount):
            raise Conflict(f"the budget amount is now {dollars(plan.amount)}; look at the new quote, then enroll")
        return views.in_full(tx, plan)

    return call.write(enroll, [f"{call.utility}/{account}"])


@router.serve(contract.get_budget_plan)
def get_budget_plan(tx: Tx, account: str) -> BudgetPlan:
    return views.in_full(tx, _plan(tx, account))


@router.serve(contract.choose_for_budget_credit, per_account=True)
def choose_for_budget_credit(tx: Tx, account: str, choice: BudgetCreditChoice) -> BudgetPlan:
    before = _plan(tx, account)
    plan = replace(before, credit_choice=choice.credit_choice)
    latest = tx.first(tx.select(store.entries, account=account, number=plan.entries))
    with open_books(tx) as books:
        books.record(
            books.keep(plan), "credit_choice", tx.today, f"The customer chose to {plan.credit_choice} a credit."
        )
        if plan.credit_choice == "refund" and latest and latest.kind in ("settlement", "exit") and latest.billed < 0:
            request = billing.posted(plan, latest.kind, refund_credit=True).posting
            tx.publish(issued(books.no_charges(plan, tx.today, "Refund of a budget plan credit"), request))
    return views.in_full(tx, plan)


@router.serve(contract.leave_budget_plan, per_account=True)
def leave_budget_plan(tx: Tx, account: str, notice: BudgetWithdrawal) -> BudgetPlan:
    plan = _open_plan(tx, account)
    plan = replace(plan, credit_choice=notice.credit_choice or plan.credit_choice)
    with open_books(tx) as books:
        plan = end_plan(books, plan, "request", tx.today, note=f"Written notice of {notice.signed_by}.")
    return views.in_full(tx, plan)


@router.serve(contract.remove_from_budget_plan, per_account=True)
def remove_from_budget_plan(tx: Tx, account: str, removal: BudgetRemoval) -> BudgetPlan:
    with open_books(tx) as books:
        plan = end_plan(books, _open_plan(tx, account), "removed", tx.today, note=removal.reason)
    return views.in_full(tx, plan)


@router.serve(contract.set_budget_amount, per_account=True)
def set_budget_amount(tx: Tx, account: str, change: BudgetAmountChange) -> BudgetPlan:
    before, rules = _open_plan(tx, account), budget_rules(tx)
    if not before.has_level_bill_left(rules):
        cause = no_level_bill_left(before.last_month(rules))
        raise Conflict(f"{cause}. Set the new year's amount after that bill")
    plan = replace(before, amount=round_half_up(change.amount), held=change.hold)
    with open_books(tx) as books:
        if plan.amount != before.amount:
            books.announce(plan, "amount_changed", notices.amount_changed(plan, before.amount, change.reason), tx.today)
        plan = _projected(books, plan, rules)
    return views.in_full(tx, plan)


@router.serve(contract.review_budget_plan, per_account=True)
def review_budget_plan(tx: Tx, account: str, order: BudgetReviewOrder | None = None) -> BudgetPlan:
    plan, rules = _open_plan(tx, account), budget_rules(tx)
    location = location_of(tx, tx.account(account), rules)
    with open_books(tx) as books:
        plan = review_plan(books, plan, location, order.kind if order else "review", tx.today, prices_of(tx), rules)
        plan = _projected(books, plan, rules)
    return views.in_full(tx, plan)


@router.serve(contract.list_account_budget_entries)
def list_account_budget_entries(tx: Tx, paging: Pager, account: str) -> Page[BudgetEntry]:
    query = tx.select(store.entries, account=tx.account(account).account)
    return paging.page(tx, query, [store.entries.c.number], BudgetEntry.model_validate)


@router.serve(contract.list_account_budget_events)
def list_account_budget_events(call: Call, paging: Pager, account: str) -> Page[BudgetEvent]:
    hidden = {} if call.principal.role in STAFF else {"actor": ""}
    with call.read() as tx:
        query = tx.select(store.events, account=tx.account(account).account)
        return paging.page(tx, query, [store.events.c.event_id], lambda row: BudgetEvent(**row._asdict() | hidden))


@router.serve(contract.list_usage_history)
def list_usage_history(tx: Tx, paging: Pager, account: str) -> Page[UsedAtPremises]:
    history = store.usage_history
    query = tx.select(history, premises=tx.account(account).premises)
    return paging.page(tx, query, [history.c.start, history.c.account], UsedAtPremises.model_validate)
