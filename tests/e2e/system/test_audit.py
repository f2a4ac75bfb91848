"""The audit fails when any service's store is altered, and passes again when it is put back."""

import json
import sqlite3
from contextlib import closing

import pytest

from citygate_api import accounts, payments
from tests.support.budget_plans import enroll, entries, history
from tests.support.harness import assert_audit_passes, close_days, open_account, read_meter


def move_with_a_balance(system):
    """One customer who is billed on a plan, pays, and moves with the deferred balance."""
    api = system.load("enstar", "2024-07-31")
    open_account(api, "A", "2024-07-03", "G1")
    system.publish(history(api.utility, "A", "2024-07-03"), history(api.utility, "B", "2024-08-03"))
    api.settle()
    enroll(api, "A")
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2024-08-03", "meter": "M-B"}))
    api.json(payments.take_payment({"account": "A", "amount": "20.00"}))
    read_meter(api, "M-A", {"2024-07-03": 0, "2024-08-03": 40})
    close_days(api, "2024-08-02")
    api.json(accounts.close_day({"day": "2024-08-03"}))
    return api


@pytest.fixture(scope="module")
def mover(embedded):
    api = move_with_a_balance(embedded)
    api.settle()
    return api


def test_an_audit_begun_while_a_move_is_on_its_way_waits_for_it(system):
    api = move_with_a_balance(system)
    assert_audit_passes(api)
    assert [kind for kind, *_ in entries(api, "B")] == ["transfer"]


@pytest.mark.parametrize(
    ("service", "table", "column", "check"),
    [
        ("metering", "periods", "quantity", "usage closed = usage billed"),
        ("rating", "bills", "total", "charges = ledger = gas-cost revenue"),
        ("budget", "passed_on", "charges", "charges = ledger = gas-cost revenue"),
        ("budget", "plans", "deferred", "budget deferred balances = ledger"),
        ("budget", "entries", "billed", "budget amounts billed + deferred = actual charges"),
        ("budget", "entries", "deferred_balance", "each budget entry follows from the last"),
        ("budget", "entries", "actual", "deferred balances that moved have arrived"),
        ("payments", "payments", "amount", "each payment is posted once"),
        ("gas_cost", "billed", "total", "charges = ledger = gas-cost revenue"),
        ("gas_cost", "revenue", "amount", "bill lines = recoveries, by rate component"),
    ],
)
def test_the_audit_fails_when_a_store_is_altered(embedded, mover, service, table, column, check):
    def failed_after_adding(change):
        with closing(sqlite3.connect(embedded.folder / f"{service}.sqlite")) as store, store:
            store.execute(f"UPDATE {table} SET {column} = {column} + ? WHERE utility = ?", (change, mover.utility))
        result = embedded.cli("audit", "--utility", mover.utility, "--json", check=False)
        return result.returncode, [each["name"] for each in json.loads(result.stdout)["checks"] if not each["ok"]]

    (status, failed), restored = failed_after_adding(1), failed_after_adding(-1)
    assert (status, restored) == (1, (0, []))
    assert check in failed
