"""After a made-up town's year, every customer's bills, statements and drafts must agree with the meters."""

from collections import defaultdict
from contextlib import suppress
from decimal import Decimal as D

import pytest

from citygate_api import budget, payments, rating
from citygate_console.reports.audit import audit
from citygate_schemas.errors import NotFound
from citygate_schemas.periods import each_day
from tests.support.harness import day
from tests.support.town import ENDS, LAST_READS, Town
from tests.support.town_checks import HOMES, SEEDS, closing_faults, statement_faults, total


def gas_faults(town, service):
    """Live bills cover the days of service once, for the gas that the meter counted."""
    bills = town.all(service, rating.list_account_bills)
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


def payer_faults(town, service):
    """Who pays on time is never late. A draft was announced, and leaves no credit."""
    statements = town.all(service, payments.list_statements)
    activity = town.all(service, payments.list_account_activity)
    if service.habit == "late":
        return
    yield from (
        f"{each['statement_id']} shows {each['past_due']} past due" for each in statements if D(each["past_due"])
    )
    yield from (f"a fee of {line['amount']} on {line['date']}" for line in activity if line["kind"] == "fee")
    if past_due := D(town.get(service, payments.get_balance)["past_due"]):
        yield f"{past_due} is past due"
    announced = defaultdict(D)
    for statement in statements:
        announced[statement["draft_date"]] = max(announced[statement["draft_date"]], D(statement["draft_amount"] or 0))
    left = {line["reference"]: D(line["balance"]) for line in activity if line["kind"] == "payment"}
    for draft in town.all(service, payments.list_account_payments):
        if draft["automatic"]:
            town.done["drafts"] += 1
            announced[draft["paid_on"]] -= D(draft["amount"])
            if announced[draft["paid_on"]] < 0 or left[draft["payment_id"]] < 0:
                yield f"the draft of {draft['amount']} on {draft['paid_on']} is too much"


def customer_faults(town, services):
    """Over all of a customer's addresses, what was asked for gas plus what is deferred is the live bills' total."""
    priced = asked = deferred = 0
    for service in services:
        priced += total(town.all(service, rating.list_account_bills), "total")
        asked += total(
            (line for line in town.all(service, payments.list_account_activity) if line["kind"] in ("bill", "budget")),
            "amount",
        )
        with suppress(NotFound):
            deferred += D(town.get(service, budget.get_budget_plan)["deferred_balance"])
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
    assert town.done["enroll_in_budget_plan"]
