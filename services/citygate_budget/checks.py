"""The audit's checks and tallies of `budget`."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from citygate_budget.store.queries import totals
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO
from citygate_schemas.tallies import Tally


def plans_out_of_balance(tx: Tx) -> Iterator[str]:
    actual, billed = totals.entered_by_account(tx)
    for account, deferred in totals.deferred_by_account(tx).items():
        if billed.get(account, ZERO) + deferred != actual.get(account, ZERO):
            yield f"{account}: billed {billed.get(account)} + deferred {deferred} is not actual {actual.get(account)}"


def entries_out_of_step(tx: Tx) -> Iterator[str]:
    for account, number in totals.entries_with_wrong_balance(tx):
        yield f"{account}: the deferred balance of entry {number} does not follow from the entries up to it"


def moves_that_did_not_arrive(tx: Tx) -> Iterator[str]:
    """Find balances lost between two addresses. Such a loss leaves each account's own entries in balance."""
    moved = totals.transferred_by_account(tx)
    by_customer: defaultdict[str, Decimal] = defaultdict(Decimal)
    for name, account in tx.accounts(moved).items():
        by_customer[account.customer] += moved[name]
    for customer, difference in by_customer.items():
        if difference:
            yield f"customer {customer}: the deferred balances that arrived, less those that left, are {difference}"


TALLIES = {Tally.CHARGES: totals.charges_by_account, Tally.DEFERRED: totals.deferred_by_account}
CHECKS = {
    "budget amounts billed + deferred = actual charges": plans_out_of_balance,
    "each budget entry follows from the last": entries_out_of_step,
    "deferred balances that moved have arrived": moves_that_did_not_arrive,
}
