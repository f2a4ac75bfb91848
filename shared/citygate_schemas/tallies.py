"""Totals that several services keep on their own, and that the audit holds against one another."""

from enum import StrEnum


class Tally(StrEnum):
    """A total that the audit compares between services. The value names the check; the comment gives the key."""

    USAGE = "usage closed = usage billed"  # account/unit
    CHARGES = "charges = ledger = gas-cost revenue"  # account
    COMPONENTS = "bill lines = recoveries, by rate component"  # component code
    DEFERRED = "budget deferred balances = ledger"  # account
