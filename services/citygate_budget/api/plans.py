"""One account's plan: what a customer, or a clerk on their behalf, may see and do."""

from citygate_api import Page, budget as contract
from citygate_api.budget.plans import MidYear
from citygate_api.roles import CLERKS, STAFF
from citygate_budget.api.answers import plan_in_full, quote_with_working
from citygate_budget.domain import eligibility
from citygate_budget.domain.amounts import filed_change
from citygate_budget.domain.calendar import month_text
from citygate_budget.domain.eligibility import Application
from citygate_budget.store.queries.locations import applicant_of, budget_rules, prices_of, usage_at
from citygate_budget.store.queries.plans import entries_of, events_of, get_plan
from citygate_budget.use_cases import adjustments, enrollment, reviews, termination
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden

router = Router()


@router.serve(contract.get_budget_eligibility)
def get_budget_eligibility(tx: Tx, account: str, mid_year: MidYear = None) -> contract.BudgetEligibilityAnswer:
    state, rules = tx.account(account), tx.rules.budget
    if rules is None:
        return contract.BudgetEligibilityAnswer(eligible=False, reasons=[eligibility.NOT_OFFERED])
    applicant, application = applicant_of(tx, state, rules), Application(tx.today, mid_year)
    reasons = eligibility.obstacles(applicant, application, rules)
    first = None if reasons else month_text(eligibility.first_month(applicant.location, application, rules))
    return contract.BudgetEligibilityAnswer(eligible=not reasons, reasons=reasons, first_month=first)


@router.serve(contract.get_budget_quote)
def get_budget_quote(
    tx: Tx, account: str, mid_year: MidYear = None, reviewed_transfer: bool = False
) -> contract.BudgetQuote:
    state, rules = tx.account(account), budget_rules(tx)
    applicant = applicant_of(tx, state, rules)
    application = Application(tx.today, mid_year, reviewed_transfer)
    reasons = eligibility.obstacles(applicant, application, rules)
    if any(reason.code in ("schedule", "history", "too_late") for reason in reasons):
        raise Conflict(
            f"account {account} cannot be quoted a budget amount",
            [reason.text for reason in reasons],
            code="budget_not_eligible",
        )
    quote = eligibility.quote_for(applicant, application, prices_of(tx), rules)
    return quote_with_working(tx, quote, filed_change(quote, applicant.location, prices_of(tx)), reasons, rules)


@router.serve(contract.enroll_in_budget_plan)
def enroll_in_budget_plan(call: Call, account: str, election: contract.BudgetElection) -> contract.BudgetPlan:
    if election.overrides and call.principal.role not in CLERKS:
        raise Forbidden("only a clerk may approve a transfer or waive the wait", code="budget_override_forbidden")

    def enroll(tx: Tx) -> contract.BudgetPlan:
        return plan_in_full(tx, enrollment.enroll(tx, account=account, election=election))

    return call.write(enroll, [f"{call.utility}/{account}"])


@router.serve(contract.get_budget_plan)
def get_budget_plan(tx: Tx, account: str) -> contract.BudgetPlan:
    return plan_in_full(tx, get_plan(tx, account))


@router.serve(contract.choose_for_budget_credit, per_account=True)
def choose_for_budget_credit(tx: Tx, account: str, choice: contract.BudgetCreditChoice) -> contract.BudgetPlan:
    return plan_in_full(tx, adjustments.choose_for_credit(tx, account=account, choice=choice.credit_choice))


@router.serve(contract.leave_budget_plan, per_account=True)
def leave_budget_plan(tx: Tx, account: str, notice: contract.BudgetWithdrawal) -> contract.BudgetPlan:
    plan = termination.leave_plan(tx, account=account, signed_by=notice.signed_by, credit_choice=notice.credit_choice)
    return plan_in_full(tx, plan)


@router.serve(contract.remove_from_budget_plan, per_account=True)
def remove_from_budget_plan(tx: Tx, account: str, removal: contract.BudgetRemoval) -> contract.BudgetPlan:
    return plan_in_full(tx, termination.remove_from_plan(tx, account=account, reason=removal.reason))


@router.serve(contract.set_budget_amount, per_account=True)
def set_budget_amount(tx: Tx, account: str, change: contract.BudgetAmountChange) -> contract.BudgetPlan:
    plan = adjustments.set_amount(tx, account=account, amount=change.amount, reason=change.reason, hold=change.hold)
    return plan_in_full(tx, plan)


@router.serve(contract.review_budget_plan, per_account=True)
def review_budget_plan(tx: Tx, account: str, order: contract.BudgetReviewOrder | None = None) -> contract.BudgetPlan:
    return plan_in_full(tx, reviews.review_account(tx, account=account, kind=order.kind if order else "review"))


@router.serve(contract.list_account_budget_entries)
def list_account_budget_entries(tx: Tx, paging: Pager, account: str) -> Page[contract.BudgetEntry]:
    return entries_of(tx, paging, tx.account(account).account)


@router.serve(contract.list_account_budget_events)
def list_account_budget_events(call: Call, paging: Pager, account: str) -> Page[contract.BudgetEvent]:
    with call.read() as tx:
        return events_of(tx, paging, tx.account(account).account, with_actors=call.principal.role in STAFF)


@router.serve(contract.list_usage_history)
def list_usage_history(tx: Tx, paging: Pager, account: str) -> Page[contract.UsedAtPremises]:
    return usage_at(tx, paging, tx.account(account).premises)
