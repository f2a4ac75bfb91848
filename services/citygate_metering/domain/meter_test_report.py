"""The report of a meter test, for the customer (ENSTAR §702a)."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from citygate_schemas.money import Money, dollars, plain
from citygate_schemas.rules.metering import MeterTests


class Adjustment(NamedTuple):
    """What a test did to the bills: gas is corrected from `start`, and the charges change by `amount`."""

    outcome: Literal["no_adjustment", "refund", "back_bill", "under_minimum"]
    start: date | None
    amount: Money


class BenchResult(NamedTuple):
    meter: str
    tested_on: date
    accuracy_percent: Decimal
    tampering: bool
    witness: str
    deposit: Money
    deposit_returned: bool


def report(test: BenchResult, adjustment: Adjustment, rules: MeterTests) -> str:
    present = f", in the presence of {test.witness}" if test.witness else ""
    sentences = [f"Meter {test.meter} was tested on {test.tested_on}{present}.", _accuracy(test.accuracy_percent)]
    if test.tampering:
        sentences.append("There was evidence of tampering.")
    if test.deposit:
        sentences.append(
            f"Your deposit of {dollars(test.deposit)} is {'returned' if test.deposit_returned else 'kept'}."
        )
    return " ".join([*sentences, _bills(adjustment, rules)])


def _accuracy(percent: Decimal) -> str:
    if not percent:
        return "It did not register."
    if percent == 100:
        return "It registered exactly the gas that passed."
    error = f"{plain(abs(percent - 100))}% {'fast' if percent > 100 else 'slow'}"
    return f"It registered {plain(percent)}% of the gas that passed, so it is {error}."


def _bills(adjustment: Adjustment, rules: MeterTests) -> str:
    outcome, start, amount = adjustment
    if outcome == "no_adjustment":
        return "Your bills stand as they are."
    if outcome == "under_minimum":
        return f"The error in your past bills comes to less than {dollars(rules.minimum_adjustment)}, so they stand."
    change = f"credited {dollars(-amount)}" if outcome == "refund" else f"charged {dollars(amount)}"
    return f"Your use from {start} is corrected. Past bills are issued again at their own rates, and you are {change}."
