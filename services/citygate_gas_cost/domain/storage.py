"""Gas Stored, FERC account 164.1 (ENSTAR §708c(1)(d))."""

from collections.abc import Sequence
from decimal import Decimal

from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, apportion, dollars, plain, round_half_up
from citygate_schemas.records.deferrals import PriorWithdrawal, StorageMonth
from citygate_schemas.records.gas_cost_inputs import CostEntry

ACCOUNT = "164.1"
OPENING, INJECTION, WITHDRAWAL = "opening_inventory", "injection", "withdrawal"
COSTS = (INJECTION, "transport_to_storage", "storage_fuel")
KINDS = (OPENING, WITHDRAWAL, *COSTS)


def _volume(entries: Sequence[CostEntry], kind: str) -> Decimal:
    return sum((entry.volume or Decimal(0) for entry in entries if entry.kind == kind), Decimal(0))


def _amount(entries: Sequence[CostEntry], *kinds: str) -> Money:
    return sum((entry.amount or ZERO for entry in entries if entry.kind in kinds), ZERO)


def _prior_withdrawals(earlier: Sequence[StorageMonth], entries: Sequence[CostEntry]) -> list[PriorWithdrawal]:
    """Value each late withdrawal as it would have been in its own month, where it must have been possible."""
    months = {stored.month: stored for stored in earlier}
    taken = {stored.month: stored.withdrawn_volume - stored.prior_volume for stored in earlier}
    for prior in (prior for stored in earlier for prior in stored.prior_withdrawals):
        taken[prior.service_month] += prior.volume
    found = []
    for entry in entries:
        if entry.kind != WITHDRAWAL or not entry.is_prior_period or not entry.volume:
            continue
        then = months.get(entry.service_month or "")
        if then is None or not then.opening_volume:
            raise Conflict(
                f"{entry.title} is for {entry.service_month}, which the books begin with no gas in storage",
                code="storage_out_of_range",
            )
        taken[then.month] += entry.volume
        cost = round_half_up(then.opening_cost * entry.volume / then.opening_volume)
        found.append(PriorWithdrawal(service_month=then.month, volume=entry.volume, cost=cost))
    for month in (prior.service_month for prior in found):
        if not 0 <= taken[month] <= months[month].opening_volume:
            raise Conflict(
                f"as corrected, {month} takes {plain(taken[month]):,} from storage, which is not between zero and "
                f"the inventory of {plain(months[month].opening_volume):,} that it began with",
                code="storage_out_of_range",
            )
    return found


def roll_storage(month: str, earlier: Sequence[StorageMonth], entries: Sequence[CostEntry]) -> StorageMonth:
    """A month of storage, from the `earlier` ones, oldest first. Gas leaves at the last month-end's average cost."""
    before, priors = earlier[-1] if earlier else None, _prior_withdrawals(earlier, entries)
    volume = (before.closing_volume if before else 0) + _volume(entries, OPENING)
    cost = (before.closing_cost if before else 0) + _amount(entries, OPENING)
    injected, withdrawn = _volume(entries, INJECTION), _volume(entries, WITHDRAWAL)
    closing_volume = volume + injected - withdrawn
    own = withdrawn - sum(prior.volume for prior in priors)
    if own > volume or closing_volume < 0:
        taken = max(own, withdrawn) - min(injected, Decimal(0))
        raise Conflict(
            f"{month} takes {plain(taken):,} from storage, but began with an inventory of {plain(volume):,}",
            code="storage_out_of_range",
        )
    withdrawn_cost = (round_half_up(cost * own / volume) if own else ZERO) + sum(prior.cost for prior in priors)
    closing_cost = cost + _amount(entries, *COSTS) - withdrawn_cost
    if (added := _amount(entries, *COSTS)) < 0 and closing_cost < 0:
        raise Conflict(
            f"credits of {dollars(-added)} would leave the gas in storage with a cost of {dollars(closing_cost)} at "
            f"the end of {month}; enter a credit for gas that has been withdrawn as a refund",
            code="storage_out_of_range",
        )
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
        prior_withdrawals=priors,
    )


def check_inventory(closed: Sequence[StorageMonth], entries: Sequence[CostEntry]) -> None:
    """Refuse if any open month would withdraw more than it began with."""
    rolled, last_closed = list(closed), closed[-1].month if closed else ""
    named = {month for entry in entries for month in (entry.month, entry.service_month) if month}
    for month in sorted(month for month in named if month > last_closed):
        rolled.append(roll_storage(month, rolled, [entry for entry in entries if entry.month == month]))


def withdrawal_costs(stored: StorageMonth, withdrawals: Sequence[CostEntry]) -> list[Money]:
    """Each withdrawal's part of the month's cost. They come in the order in which the month was rolled."""
    cost, volume = stored.withdrawn_cost - stored.prior_cost, stored.withdrawn_volume - stored.prior_volume
    parts = [cost * (entry.volume or 0) / volume for entry in withdrawals if not entry.is_prior_period]
    own, prior = iter(apportion(cost, parts) if parts else []), iter(stored.prior_withdrawals)
    return [next(prior).cost if entry.is_prior_period else next(own) for entry in withdrawals]
