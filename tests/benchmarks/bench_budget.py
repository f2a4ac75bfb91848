"""Recalculates 100,000 budget plans on the cluster, against doing them one request at a time."""

import math
import time
from datetime import date
from decimal import Decimal as D
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from citygate_api import budget
from citygate_budget.store import tables
from citygate_runtime.database import Database
from citygate_runtime.sql import Sql
from citygate_runtime.store import known_accounts
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.periods import add_months
from tests.support.budget_plans import USUAL, g1_bill, plan_of
from tests.support.harness import ClusterSystem

PLANS = 100_000
ONE_AT_A_TIME = 100
SEED_BATCH = 5000
CYCLES = 20
TODAY = "2024-07-31"


def account_of(number):
    return f"B{number:07d}"


def usage_of(number):
    """One, two or three years of monthly Ccf, latest first from July 2024, for a house of its own size."""
    draw = Random(number)
    size = draw.uniform(0.4, 2.0)
    return [
        round(USUAL[(6 - back) % 12 + 1] * size * draw.uniform(0.85, 1.15)) for back in range(12 * (1 + number % 3))
    ]


def expected_amount(number):
    """§705e(4)(a): each month's average, in whole Ccf, at the G1 rates; over 11; up to the dollar."""
    usage = usage_of(number)
    averages = (math.floor(D(sum(usage[month::12])) * 12 / len(usage) + D("0.5")) for month in range(12))
    return math.ceil(sum(map(g1_bill, averages)) / 11)


def seed(sql, numbers):
    """Straight into the store, as enrolling this many would take longer than what is measured."""
    accounts, history, plans = [], [], []
    reads = {cycle: [add_months(date(2024, 7, cycle), -back) for back in range(37)] for cycle in range(1, CYCLES + 1)}
    for number in numbers:
        name, cycle = account_of(number), 1 + number % CYCLES
        start = reads[cycle][-1]
        terms = [Terms(start=start, schedule="G1")]
        state = Account(
            account=name, customer=name, name="Made-up", premises=name, cycle=cycle, start=start, terms=terms
        )
        accounts.append({"account": name, "revision": 1, "premises": name, "state": state})
        for back, used in enumerate(usage_of(number)):
            period = {"start": reads[cycle][back + 1], "end": reads[cycle][back], "quantity": D(used), "unit": "ccf"}
            history.append({"premises": name, "account": name, **period})
        plan = plan_of(account=name, customer=name, read_day=cycle, amount=D(1), billed_through=reads[cycle][0])
        plans.append({field: getattr(plan, field) for field in tables.PLAN_FIELDS})
    sql.insert(known_accounts, accounts)
    sql.insert(tables.usage_history, history)
    sql.insert(tables.plans, plans)


def run(backing, scale=1.0):
    count = max(round(PLANS * scale), 10)
    with TemporaryDirectory() as folder, ClusterSystem(backing, Path(folder), checks_contract=False) as system:
        api = system.load("enstar", TODAY)
        url = system.cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", "budget")
        database = Database.postgresql(url)
        for first in range(0, count, SEED_BATCH):
            with database.transaction(write=True) as connection:
                seed(Sql(connection, api.utility), range(first, min(first + SEED_BATCH, count)))
        database.close()

        began = time.perf_counter()
        review = api.json(budget.start_budget_review({"kind": "recalculation"}))
        while not (review := api.json(budget.get_budget_review(review["review_id"])))["finished"]:
            if time.perf_counter() - began > 600:
                raise TimeoutError(f"the recalculation stopped at {review['plans']} plans")
            time.sleep(0.2)
        seconds = time.perf_counter() - began
        api.settle()  # the projection that follows a recalculation, and the notices
        with_projections = time.perf_counter() - began
        assert (review["plans"], review["changed"], review["failed"]) == (count, count, 0)

        sample = range(0, count, max(count // ONE_AT_A_TIME, 1))
        for number in sample:
            assert D(api.json(budget.get_budget_plan(account_of(number)))["amount"]) == expected_amount(number)
        began = time.perf_counter()
        for number in sample:
            api.json(budget.review_budget_plan(account_of(number), {"kind": "recalculation"}))
        singly = (time.perf_counter() - began) / len(sample)
    return {
        "budget_recalc_100k_s": seconds * PLANS / count,
        "budget_recalc_project_and_notify_100k_s": with_projections * PLANS / count,
        "budget_recalc_plans_per_s": count / seconds,
        "budget_recalc_one_at_a_time_plans_per_s": 1 / singly,
        "budget_recalc_speedup": singly * count / seconds,
    }
