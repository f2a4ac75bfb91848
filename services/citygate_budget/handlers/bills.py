"""Charges in, bills out. Those of accounts with no plan pass straight through."""

from dataclasses import replace

from citygate_budget import store
from citygate_budget.books import Books, issued, open_books
from citygate_budget.domain import amounts, billing, exits, notices
from citygate_budget.domain.billing import Posted
from citygate_budget.domain.plan import Plan, Standing
from citygate_budget.ending import end_plan, end_with_service
from citygate_budget.enrolling import move_in
from citygate_budget.handlers.history import keep_billed_history
from citygate_budget.locations import awaited_account, locations_of, prices_of
from citygate_budget.messages import PlanMoved
from citygate_budget.reviewing import fresh_amount
from citygate_runtime.known import account_fact
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Missing
from citygate_schemas.messages.rating import ChargesRated
from citygate_schemas.rules.budget import BudgetRules


def issue_bills(tx: Tx, messages: list[ChargesRated]) -> None:
    keep_billed_history(tx, messages)
    tx.upsert(store.passed_on, [{"account": m.account, "charges": m.net} for m in messages], add=["charges"])
    plans = store.open_plans_of(tx, (charges.account for charges in messages))
    standings = store.standings_of(tx, plans)
    settling: list[tuple[Posted, ChargesRated]] = []
    with open_books(tx) as books:
        for charges in messages:
            if (plan := plans.get(charges.account)) is None:
                tx.publish(issued(charges))
            elif settlement := _bill_on_plan(books, plan, standings[plan.account], charges):
                settling.append((settlement, charges))
        if settling and (rules := tx.rules.budget):
            _settle_and_renew(books, settling, rules)


def _bill_on_plan(books: Books, plan: Plan, standing: Standing, charges: ChargesRated) -> Posted | None:
    """A year's settlement is returned instead of posted, as its bill also tells of the next year's amount."""
    tx, bill, rules = books.tx, charges.bill, books.tx.rules.budget
    if bill:
        plan = replace(plan, billed_through=max(plan.billed_through, bill.end))
    if bill and bill.final:
        account = awaited_account(tx, plan.account)
        if account.end is None:
            raise Missing(account_fact(plan.account), f"the stop order of account {plan.account} has not arrived yet")
        end_with_service(books, plan, account, charges.bill_date, charges)
    elif rules is None or (bill and billing.leaves_the_schedules(plan, bill, rules)):
        end_plan(books, plan, "ineligible", charges.bill_date, charges)
    elif (posted := billing.apply_plan(plan, charges, rules)) is None:
        tx.publish(issued(charges))
        books.keep(plan)
    elif posted.posting.kind == "settlement" and billing.year_is_over(posted.plan, rules):
        return posted
    else:
        check_on = plan.check_on or exits.removal_day(posted.plan, standing, rules)
        books.post(Posted(replace(posted.plan, check_on=check_on), posted.posting), charges)
    return None


def _settle_and_renew(books: Books, settling: list[tuple[Posted, ChargesRated]], rules: BudgetRules) -> None:
    tx = books.tx
    locations = locations_of(tx, tx.accounts(charges.account for _, charges in settling).values(), rules, weather=False)
    prices = prices_of(tx)
    for (plan, posting), charges in settling:
        day = charges.bill_date
        settled = notices.settled(charges.net - posting.deferred, posting)
        plan = amounts.next_year(plan, rules)
        plan = replace(plan, amount=fresh_amount(books, plan, locations[plan.account], day, prices, rules))
        renewed = notices.renewed(plan, rules)
        plan = books.post(Posted(plan, posting), charges, [settled.text, renewed.text])
        books.notify(plan, settled, day)
        books.announce(plan, "renewed", renewed, day)


def take_in_moves(tx: Tx, messages: list[PlanMoved]) -> None:
    with open_books(tx) as books:
        for move in messages:
            move_in(books, move)
