"""What must hold of every account after a made-up town's year. Each check yields the faults that it finds."""

import os
from contextlib import suppress
from decimal import Decimal as D

from citygate_api import budget, payments, rating
from citygate_cli.demo.world import FIRST_DAY
from citygate_schemas.errors import NotFound
from tests.support.harness import day
from tests.support.town import ENDS

SEEDS = os.environ.get("CITYGATE_TOWN_SEEDS", "1").split(",")
HOMES = int(os.environ.get("CITYGATE_TOWN_HOMES", "6"))


def total(rows, name):
    return sum(D(row[name]) for row in rows)


def statement_faults(town, service):
    """Each statement adds up, and opens where the last one closed."""
    balance, shown = D(0), {}
    for statement in town.all(service, payments.list_statements):
        bill, cancels, name = statement["bill"], statement["cancels"], statement["statement_id"]
        actual = D(bill["total"] if bill else 0) - total(cancels, "total")
        deferred = D(statement["budget"]["deferred"]) if statement["budget"] else 0
        if D(statement["previous_balance"]) != balance:
            yield f"{name} opens at {statement['previous_balance']}, after {balance}"
        balance += total(statement["activity"], "amount") + actual - deferred
        if D(statement["balance"]) != balance:
            yield f"{name} closes at {statement['balance']}, but adds up to {balance}"
            balance = D(statement["balance"])
        if D(statement["draft_amount"] or 0) > max(0, D(statement["amount_due"])):
            yield f"{name} drafts {statement['draft_amount']} of {statement['amount_due']} due"
        for cancelled in cancels:
            if shown.pop(cancelled["bill_id"], None) != cancelled["total"]:
                yield f"{name} cancels {cancelled['bill_id']}, which the customer does not hold"
        if bill:
            shown[bill["bill_id"]] = bill["total"]
    if shown != {bill["bill_id"]: bill["total"] for bill in town.all(service, rating.list_account_bills)}:
        yield "its statements do not show its live bills"


def closing_faults(town, service):
    """A closed account ends at zero, and so does a plan that is over."""
    standing = town.get(service, payments.get_balance)
    longer_to_run = total(
        (item for item in standing["open_items"] if day(item["due_date"] or FIRST_DAY) >= ENDS), "unpaid"
    )
    refunds = town.all(service, payments.list_account_refunds)
    held = total((refund for refund in refunds if refund["held_until"]), "amount")
    if service.end and (balance := D(standing["balance"]) - longer_to_run + held):
        yield f"it closed on {service.end}, and its balance is {balance}"
    with suppress(NotFound):
        plan = town.get(service, budget.get_budget_plan)
        town.done[f"plans {plan['end_reason']}"] += 1
        if service.end and plan["status"] != "ended":
            yield f"it closed on {service.end}, and its plan is {plan['status']}"
        if plan["status"] == "ended" and D(plan["deferred_balance"]):
            yield f"its plan ended with {plan['deferred_balance']} deferred"
