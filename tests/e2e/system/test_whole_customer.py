"""After a made-up town's year, every customer's bills, statements and drafts must agree with the meters."""

import os
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal as D

import pytest

from citygate_cli.demo.world import FIRST_DAY
from citygate_console.reports.audit import audit
from citygate_schemas.errors import NotFound
from citygate_schemas.periods import each_day
from tests.support.harness import day
from tests.support.town import ENDS, LAST_READS, Town

SEEDS = os.environ.get("CITYGATE_TOWN_SEEDS", "1").split(",")
HOMES = int(os.environ.get("CITYGATE_TOWN_HOMES", "6"))


def total(rows, name):
    return sum(D(row[name]) for row in rows)


def gas_faults(town, service):
    """Live bills cover the days of service once, for the gas that the meter counted."""
    bills = town.items(service, "bills")
    last_read = max(on for on in each_day(LAST_READS, ENDS) if on.day == service.home.cycle)
    end = service.end or last_read
    if [day(bill["start"]) for bill in bills] + [end] != [service.start] + [day(bill["end"]) for bill in bills]:
        yield f"served {service.start} to {end}, but billed {[(bill['start'], bill['end']) for bill in bills]}"
    if [bill["final"] for bill in bills] != [False] * (len(bills) - 1) + [service.end is not None]:
        yield f"its final bills are {[bill['bill_id'] for bill in bills if bill['final']]}"
    metered, billed = town.burned(service.home, service.start, end), total(bills, "usage")
    least, most = sorted([metered, metered * 100 / town.tested.get(service.home.meter, 100)])
    slack = 0 if least == most else 1  # each adjusted period is rounded
    if not least - slack <= billed <= most + slack:
        yield f"{metered} was metered, and {billed} billed"
    for bill in bills:
        if total(bill["lines"], "amount") != D(bill["total"]) or D(bill["usage"]) < 0:
            yield f"bill {bill['bill_id']} does not add up"


def statement_faults(town, service):
    """Each statement adds up, and opens where the last one closed."""
    balance, shown = D(0), {}
    for statement in town.items(service, "statements"):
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
    if shown != {bill["bill_id"]: bill["total"] for bill in town.items(service, "bills")}:
        yield "its statements do not show its live bills"


def payer_faults(town, service):
    """Who pays on time is never late. A draft was announced, and leaves no credit."""
    statements, activity = town.items(service, "statements"), town.items(service, "activity")
    if service.habit == "late":
        return
    yield from (
        f"{each['statement_id']} shows {each['past_due']} past due" for each in statements if D(each["past_due"])
    )
    yield from (f"a fee of {line['amount']} on {line['date']}" for line in activity if line["kind"] == "fee")
    if past_due := D(town.get(service, "balance")["past_due"]):
        yield f"{past_due} is past due"
    announced = defaultdict(D)
    for statement in statements:
        announced[statement["draft_date"]] = max(announced[statement["draft_date"]], D(statement["draft_amount"] or 0))
    left = {line["reference"]: D(line["balance"]) for line in activity if line["kind"] == "payment"}
    for draft in town.items(service, "payments"):
        if draft["automatic"]:
            town.done["drafts"] += 1
            announced[draft["paid_on"]] -= D(draft["amount"])
            if announced[draft["paid_on"]] < 0 or left[draft["payment_id"]] < 0:
                yield f"the draft of {draft['amount']} on {draft['paid_on']} is too much"


def closing_faults(town, service):
    """A closed account ends at zero, and so does a plan that is over."""
    standing = town.get(service, "balance")
    longer_to_run = total(
        (item for item in standing["open_items"] if day(item["due_date"] or FIRST_DAY) >= ENDS), "unpaid"
    )
    held = total((refund for refund in town.items(service, "refunds") if refund["held_until"]), "amount")
    if service.end and (balance := D(standing["balance"]) - longer_to_run + held):
        yield f"it closed on {service.end}, and its balance is {balance}"
    with suppress(NotFound):
        plan = town.get(service, "budget-plan")
        town.done[f"plans {plan['end_reason']}"] += 1
        if service.end and plan["status"] != "ended":
            yield f"it closed on {service.end}, and its plan is {plan['status']}"
        if plan["status"] == "ended" and D(plan["deferred_balance"]):
            yield f"its plan ended with {plan['deferred_balance']} deferred"


def customer_faults(town, services):
    """Over all of a customer's addresses, what was asked for gas plus what is deferred is the live bills' total."""
    priced = asked = deferred = 0
    for service in services:
        priced += total(town.items(service, "bills"), "total")
        asked += total(
            (line for line in town.items(service, "activity") if line["kind"] in ("bill", "budget")), "amount"
        )
        with suppress(NotFound):
            deferred += D(town.get(service, "budget-plan")["deferred_balance"])
    if asked + deferred != priced:
        yield f"{services[0].customer} was asked for {asked} with {deferred} deferred, for bills of {priced}"


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("source", ["enstar", "enbridge-utah"])
def test_a_year_of_everything_leaves_every_customer_rightly_billed(embedded, source, seed):
    town = Town(embedded, source, seed, HOMES)
    town.live()
    faults = [problem for check in audit(town.api.of(""), town.api.utility).checks for problem in check.problems]
    customers = defaultdict(list)
    for service in town.services.values():
        customers[service.customer].append(service)
        for check in (gas_faults, statement_faults, payer_faults, closing_faults):
            faults += [f"{service.account} ({service.habit}): {fault}" for fault in check(town, service)]
    for services in customers.values():
        faults += customer_faults(town, services)
    diaries = [f"{service.account} {line}" for service in town.services.values() for line in service.diary]
    print(*diaries, town.done, sep="\n")
    assert not faults, "\n".join(faults)
    assert town.done["drafts"]
    assert town.done["budget-plan"]
