"""Turns charges into bills. Those of accounts with no plan pass straight through."""

from dataclasses import replace

from citygate_budget.domain import amounts, billing, exits, notices
from citygate_budget.domain.billing import Posted
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_budget.store.history import save_billed_history
from citygate_budget.store.plans import add_charges_passed_on
from citygate_budget.store.queries.locations import awaited_account, locations_of, prices_of
from citygate_budget.store.queries.plans import open_plans_of, standings_of
from citygate_budget.use_cases.plan_changes import PlanChanges, bill_issued, changing_plans
from citygate_budget.use_cases.reviews import fresh_amount
from citygate_budget.use_cases.termination import end_plan, end_with_service
from citygate_runtime.known import account_fact
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.rules.budget import BudgetRules


def issue_bills(tx: Tx, messages: list[ChargesRated]) -> None:
    save_billed_history(tx, messages)
    add_charges_passed_on(tx, messages)
    plans = open_plans_of(tx, (charges.account for charges in messages))
    standings = standings_of(tx, plans)
    settling: list[tuple[Posted, ChargesRated]] = []
    with changing_plans(tx) as changes:
        for charges in messages:
            if (plan := plans.get(charges.account)) is None:
                tx.publish(bill_issued(charges))
            elif settlement := _bill_on_plan(changes, plan, standings[plan.account], charges):
                settling.append((settlement, charges))
        if settling and (rules := tx.rules.budget):
            _settle_and_renew(changes, settling, rules)


def _bill_on_plan(changes: PlanChanges, plan: Plan, standing: ReportedStanding, charges: ChargesRated) -> Posted | None:
    """Post charges to a plan. A settlement is returned unposted, since its bill also gives next year's amount."""
    tx, bill, rules = changes.tx, charges.bill, changes.tx.rules.budget
    if bill:
        plan = replace(plan, billed_through=max(plan.billed_through, bill.end))
    if bill and bill.final:
        account = awaited_account(tx, plan.account)
        if account.end is None:
            cause = f"the stop order of account {plan.account} has not arrived yet"
            raise Missing(account_fact(plan.account), cause, code="stop_order_not_arrived")
        end_with_service(changes, plan, account, charges.bill_date, charges)
    elif rules is None or (bill and billing.leaves_the_schedules(plan, bill, rules)):
        end_plan(changes, plan, "ineligible", charges.bill_date, charges)
    elif (posted := billing.apply_plan(plan, charges, rules)) is None:
        tx.publish(bill_issued(charges))
        changes.keep(plan)
    elif posted.posting.kind == "settlement" and billing.year_is_over(posted.plan, rules):
        return posted
    else:
        check_on = plan.check_on or exits.removal_day(posted.plan, standing, rules)
        changes.post(Posted(replace(posted.plan, check_on=check_on), posted.posting), charges)
    return None


def _settle_and_renew(changes: PlanChanges, settling: list[tuple[Posted, ChargesRated]], rules: BudgetRules) -> None:
    tx = changes.tx
    locations = locations_of(tx, tx.accounts(charges.account for _, charges in settling).values(), rules, weather=False)
    prices = prices_of(tx)
    for (plan, posting), charges in settling:
        day = charges.bill_date
        settled = notices.settled(charges.net - posting.deferred, posting)
        plan = amounts.next_year(plan, rules)
        plan = replace(plan, amount=fresh_amount(changes, plan, locations[plan.account], day, prices, rules))
        renewed = notices.renewed(plan, rules)
        plan = changes.post(Posted(plan, posting), charges, [settled.text, renewed.text])
        changes.notify(plan, settled, day)
        changes.announce(plan, "renewed", renewed, day)
