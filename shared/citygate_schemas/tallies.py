"""Totals that several services keep on their own, and that the audit holds against one another."""

from enum import StrEnum


class Tally(StrEnum):
    """The value is the audit check's name; the comment says what the totals are keyed by."""

    USAGE = "usage closed = usage billed"  # account/unit
    CHARGES = "charges = ledger = gas-cost revenue"  # account
    COMPONENTS = "bill lines = recoveries, by rate component"  # component code
    DEFERRED = "budget deferred balances = ledger"  # account
