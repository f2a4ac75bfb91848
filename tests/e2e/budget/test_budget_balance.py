"""Whatever a year brings, amounts billed plus the deferred balance equal actual charges, and the ledger agrees."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal as D
from random import Random

import pytest

from citygate_api import accounts, budget, operations, payments, rating
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.gas_cost import Factor, FactorsFiled
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.periods import add_months
from tests.support.budget_plans import USUAL, enroll, history, household

START = date(2024, 7, 10)
HOUSEHOLDS = 12
ODDS = {
    "plain": 20,
    "estimate": 4,
    "rebill": 4,
    "void": 1,
    "missing": 3,
    "doubled": 3,
    "move": 2,
    "leave": 0.5,
    "stop": 0.5,
}


class Customer:
    """Sends a month's usage as `metering` would, so `rating` prices it, and cancels what it replaces."""

    def __init__(self, system, api, draw, name):
        self.system, self.api, self.draw, self.accounts = system, api, draw, [name]
        self.since, self.through, self.periods, self.revisions = START, START, [], Counter()
        self.stopped = self.left = False
        household(system, api, name, START)
        enroll(api, name, credit_choice=draw.choice(["carry", "refund"]))

    def usage(self, start, end, today, **fields):
        account = self.accounts[-1]
        self.revisions[account, start] += 1
        self.periods.append((start, end))
        self.through = max(self.through, end)
        return UsageClosed(
            utility=self.api.utility,
            account=account,
            premises=account,
            revision=self.revisions[account, start],
            terms=[Terms(start=self.since, schedule="G1")],
            service_start=self.since,
            start=start,
            end=end,
            bill_date=today,
            quantity=self.draw.randint(0, 2 * USUAL[end.month]),
            unit="ccf",
            **fields,
        )

    def month(self, today, event):
        account, messages = self.accounts[-1], []
        if event == "missing":
            return []
        if event in ("rebill", "void") and self.periods:
            start, end = self.periods.pop(self.draw.randrange(len(self.periods)))
            messages.append(self.usage(start, end, today, cause="true_up", void=event == "void"))
            if event == "void":
                self.periods.pop()
        elif event == "doubled":
            messages.append(self.usage(self.through, today - timedelta(days=self.draw.randint(1, 25)), today))
        elif event == "leave" and not self.left:
            self.left = True
            self.api.json(budget.leave_budget_plan(account, {"signed_by": account}))
        elif event == "stop":
            self.stopped = True
            self.api.json(accounts.stop_service(account, {"end": today}))
        elif event == "move":
            self.api.json(accounts.transfer_service(account, {"new_account": f"{account}m", "end": today}))
            self.system.publish(history(self.api.utility, f"{account}m", today))
        final = event in ("stop", "move")
        messages.append(self.usage(self.through, today, today, estimated=event == "estimate", final=final))
        if event == "move":
            self.accounts.append(f"{account}m")
            self.since, self.periods = today, []
        return messages


@pytest.mark.parametrize("seed", range(3))
def test_billed_plus_deferred_is_actual_to_the_cent_and_the_ledger_agrees(embedded, seed):
    draw, api = Random(seed), embedded.load("enstar", "2024-07-20")
    customers = [Customer(embedded, api, draw, f"C{n}") for n in range(HOUSEHOLDS)]
    for months in range(1, 15):
        today = add_months(START, months)
        if draw.random() < 0.25:
            rate = D(draw.randint(60_000, 130_000)) / 10_000
            factor = Factor(code="gca", rate=rate, unit="mcf", effective=today, source="assumed: a test")
            embedded.publish(FactorsFiled(utility=api.utility, filing=str(today), mechanism="gca", factors=[factor]))
        if draw.random() < 0.25:
            api.json(budget.start_budget_review({"kind": draw.choice(["review", "recalculation"])}))
        events = draw.choices(list(ODDS), list(ODDS.values()), k=HOUSEHOLDS)
        usage = [m for c, event in zip(customers, events, strict=True) if not c.stopped for m in c.month(today, event)]
        api.settle()
        embedded.publish(*usage)
        api.settle()
        assert_in_balance(api, customers)

    assert api.json(operations.audit_figures("budget"))["stuck"] == []
    running, kinds = defaultdict(D), set()
    for entry in api.rows(budget.list_budget_entries()):
        running[entry["account"]] += D(entry["actual"]) - D(entry["billed"])
        assert D(entry["deferred_balance"]) == running[entry["account"]]
        assert entry["kind"] != "exit" or running[entry["account"]] == 0
        kinds.add(entry["kind"])
    assert kinds == {"level", "settlement", "rebill", "transfer", "exit"}


def assert_in_balance(api, customers):
    """Actual charges are `rating`'s, amounts billed are the ledger's receivable, and the balance is `budget`'s."""
    actual, ledger = defaultdict(D), defaultdict(D)
    for bill in api.rows(rating.list_bills()):
        actual[bill["account"]] += D(bill["total"])
    for line in api.rows(payments.list_ledger().page(limit=5000)):
        ledger[line["account"], line["gl_account"].split()[0]] += D(line["debit"]) - D(line["credit"])
    plans = api.rows(budget.list_budget_plans())
    deferred = defaultdict(D, {plan["account"]: D(plan["deferred_balance"]) for plan in plans})
    for customer in customers:
        assert sum(ledger[a, "142"] + deferred[a] for a in customer.accounts) == sum(
            actual[a] for a in customer.accounts
        )
        assert [ledger[a, "142.1"] for a in customer.accounts] == [deferred[a] for a in customer.accounts]
