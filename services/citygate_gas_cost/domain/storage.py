"""Gas Stored, FERC account 164.1 (ENSTAR §708c(1)(d))."""

from collections.abc import Sequence
from decimal import Decimal

from pydantic import Field

from citygate_gas_cost.domain.inputs import Entry
from citygate_schemas.errors import Conflict
from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money, apportion, plain, round_half_up

ACCOUNT = "164.1"
OPENING, INJECTION, WITHDRAWAL = "opening_inventory", "injection", "withdrawal"
COSTS = (INJECTION, "transport_to_storage", "storage_fuel")
KINDS = (OPENING, WITHDRAWAL, *COSTS)


class StorageMonth(Record):
    month: str
    opening_volume: Decimal
    opening_cost: Money
    injected_volume: Decimal
    added_cost: Money = Field(description="Gas injected, its transport to storage, and fuel")
    withdrawn_volume: Decimal
    withdrawn_cost: Money
    closing_volume: Decimal
    closing_cost: Money
    average_cost: Decimal | None = Field(description="At the month's end, to four places")


def _volume(entries: Sequence[Entry], kind: str) -> Decimal:
    return sum((entry.volume or Decimal(0) for entry in entries if entry.kind == kind), Decimal(0))


def _amount(entries: Sequence[Entry], *kinds: str) -> Money:
    return sum((entry.amount or ZERO for entry in entries if entry.kind in kinds), ZERO)


def roll_storage(month: str, before: StorageMonth | None, entries: Sequence[Entry]) -> StorageMonth:
    """Withdrawals are valued at the average cost as of the end of the month before."""
    volume = (before.closing_volume if before else 0) + _volume(entries, OPENING)
    cost = (before.closing_cost if before else 0) + _amount(entries, OPENING)
    injected, withdrawn = _volume(entries, INJECTION), _volume(entries, WITHDRAWAL)
    closing_volume = volume + injected - withdrawn
    if withdrawn > volume or closing_volume < 0:
        taken = withdrawn - min(injected, Decimal(0))
        raise Conflict(f"{month} takes {plain(taken):,} from storage, but began with an inventory of {plain(volume):,}")
    withdrawn_cost = round_half_up(cost * withdrawn / volume) if withdrawn else ZERO
    closing_cost = cost + _amount(entries, *COSTS) - withdrawn_cost
    return StorageMonth(
        month=month,
        opening_volume=volume,
        opening_cost=cost,
        injected_volume=injected,
        added_cost=_amount(entries, *COSTS),
        withdrawn_volume=withdrawn,
        withdrawn_cost=withdrawn_cost,
        closing_volume=closing_volume,
        closing_cost=closing_cost,
        average_cost=round_half_up(closing_cost / closing_volume, Decimal("0.0001")) if closing_volume else None,
    )


def check_inventory(before: StorageMonth | None, entries: Sequence[Entry]) -> None:
    """Refuse if any open month would withdraw more than it began with."""
    for month in sorted({entry.month for entry in entries}):
        before = roll_storage(month, before, [entry for entry in entries if entry.month == month])


def withdrawal_costs(stored: StorageMonth, withdrawals: Sequence[Entry]) -> list[Money]:
    """Each withdrawal's part of the month's cost."""
    parts = [stored.withdrawn_cost * (entry.volume or 0) / stored.withdrawn_volume for entry in withdrawals]
    return apportion(stored.withdrawn_cost, parts)
