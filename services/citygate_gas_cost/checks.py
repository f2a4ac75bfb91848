"""This service's part of `citygate audit`."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from citygate_gas_cost.domain import storage
from citygate_gas_cost.domain.catalog import mechanisms_in
from citygate_gas_cost.store.queries import ledger
from citygate_runtime.transaction import Tx


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return ledger.bill_totals(tx, by="account")


def billed_by_component(tx: Tx) -> dict[str, Decimal]:
    return ledger.revenue_totals(tx, by="component")


def revenue_differences(tx: Tx) -> Iterator[str]:
    bills = ledger.bill_totals(tx, by="month")
    counted = ledger.revenue_totals(tx, by="month")
    for month in sorted(bills.keys() | counted.keys()):
        if bills.get(month, 0) != counted.get(month, 0):
            yield f"{month}: bills of {bills.get(month, 0)}, components of {counted.get(month, 0)}"


def recovery_differences(tx: Tx) -> Iterator[str]:
    """Compare each closed month's recoveries, and its adjustments for rebills, with the components on the bills."""
    for mechanism in mechanisms_in(tx.rules.gas_cost):
        deferrals = ledger.deferral_months(tx, mechanism.id)
        closed = {row.month for row in deferrals}
        billed: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for row in ledger.revenue_of_components(tx, mechanism.recoveries):
            if row.month in closed:
                billed[row.month, "prior periods" if row.prior_period else "recovered"] += row.amount
        booked: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for deferral in deferrals:
            booked[deferral.month, "recovered"] += deferral.recovered
        for posting in ledger.postings_from_bills(tx, mechanism.id):
            if posting.column == "adjustments" and posting.component in mechanism.recoveries:
                booked[posting.month, "prior periods"] -= posting.amount
        for month, what in sorted(booked.keys() | billed.keys()):
            if booked[month, what] != billed[month, what]:
                yield f"{mechanism.id} {month}, {what}: {booked[month, what]} booked, {billed[month, what]} billed"


def ledger_differences(tx: Tx) -> Iterator[str]:
    """Compare each balance with the sum of all postings to that date, and with its own columns."""
    posted: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for posting in ledger.all_postings(tx):
        posted[posting.mechanism, posting.subaccount, posting.month] += posting.amount
    running: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in ledger.deferral_months(tx):
        running[row.mechanism, row.subaccount] += posted[row.mechanism, row.subaccount, row.month]
        total = running[row.mechanism, row.subaccount]
        rolled = row.opening + row.costs - row.recovered + row.interest + row.adjustments
        if not row.closing == rolled == total:
            where = f"{row.mechanism} {row.subaccount} {row.month}"
            yield f"{where}: closes at {row.closing}, but its columns come to {rolled} and its postings to {total}"
    inventory = Decimal(0)
    for stored in ledger.storage_months(tx):
        inventory += posted["gca", storage.ACCOUNT, stored.month]
        if stored.closing_cost != inventory:
            yield f"{storage.ACCOUNT} {stored.month}: closes at {stored.closing_cost}, and its postings at {inventory}"
