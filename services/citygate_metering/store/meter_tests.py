"""Saves meter tests, from the request to the report."""

from collections.abc import Mapping
from datetime import date

from citygate_metering.domain.meter_test_report import Adjustment, BenchResult
from citygate_metering.store import tables
from citygate_runtime.transaction import Tx
from citygate_schemas.money import Money

_tests = tables.meter_tests


def add_test(tx: Tx, *, meter: str, account: str, by_customer: bool, due_on: date, witness: str, deposit: Money) -> str:
    """Store a test that is asked for today, and return its id."""
    test_id = f"T{tx.count(_tests) + 1:06d}"
    asked = {"requested_by": "customer" if by_customer else "company", "requested_on": tx.today, "due_on": due_on}
    row = {"test_id": test_id, "meter": meter, "account": account, **asked, "witness": witness, "deposit": deposit}
    tx.insert(_tests, [row])
    return test_id


def save_result(tx: Tx, test_id: str, result: BenchResult) -> None:
    figures = {
        "tested_on": result.tested_on,
        "accuracy_percent": result.accuracy_percent,
        "tampering": result.tampering,
    }
    tx.update(_tests, [{"test_id": test_id, "deposit_returned": result.deposit_returned, **figures}])


def adjust_from(tx: Tx, test_id: str, start: date) -> None:
    """Have the meter's gas corrected from `start` to the test, whenever those periods are worked out."""
    tx.update(_tests, [{"test_id": test_id, "adjust_from": start}])


def leave_standing(tx: Tx, test_id: str, billed_through: Mapping[str, date]) -> None:
    """Exempt each account's bills, up to its date, from the test's correction."""
    tx.update(_tests, [{"test_id": test_id, "left_standing": billed_through}])


def save_report(tx: Tx, test_id: str, adjusted: Adjustment, report: str) -> None:
    outcome = {"outcome": adjusted.outcome, "adjust_from": adjusted.start, "adjustment": adjusted.amount}
    tx.update(_tests, [{"test_id": test_id, "report": report, **outcome}])
