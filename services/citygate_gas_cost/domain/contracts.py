"""Supply contracts, and the notice that some need (ENSTAR §708f)."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.periods import ONE_DAY, add_months
from citygate_schemas.records.gas_cost_inputs import Contract, normalized


def in_force(contracts: Iterable[Contract], day: date) -> dict[str, Contract]:
    """The latest revision of each contract that runs on a day, by its normalized name."""
    begun = {normalized(c.contract): c for c in sorted(contracts, key=lambda c: c.start) if c.start <= day}
    return {name: contract for name, contract in begun.items() if day <= contract.end}


def still_to_run(contracts: Sequence[Contract], day: date) -> list[Contract]:
    """Every revision of the contracts that may supply gas from a day on: one that has ended can cut another short."""
    names = in_force(contracts, day).keys() | {normalized(c.contract) for c in contracts if c.start > day}
    return [contract for contract in contracts if normalized(contract.contract) in names]


def days_in_force(contracts: Iterable[Contract], start: date, end: date) -> list[tuple[Contract, int]]:
    """Each revision that runs from `start` until before `end`, and for how many of those days."""
    found = []
    revised_on: dict[str, date] = {}
    for contract in sorted(contracts, key=lambda c: c.start, reverse=True):
        name = normalized(contract.contract)
        until = min(end, contract.end + ONE_DAY, revised_on.get(name, end))
        revised_on[name] = contract.start
        if (days := (until - max(start, contract.start)).days) > 0:
            found.append((contract, days))
    return found[::-1]


def average_cost(contracts: Iterable[Contract]) -> Decimal:
    listed = list(contracts)
    return sum(c.annual_volume * c.unit_cost for c in listed) / sum((c.annual_volume for c in listed), Decimal(0))


def check_notice(contract: Contract, others: Sequence[Contract], notice_days: int) -> None:
    """Refuse a base contract of over 12 months that raises the average cost, unless filed ahead (§708f(1))."""
    name = normalized(contract.contract)
    began = min(c.start for c in (contract, *others) if normalized(c.contract) == name)
    a_year_on = add_months(began, 12)
    if contract.supply == "short_term":
        if contract.end + ONE_DAY >= a_year_on:
            raise Refusal(f"{contract.contract} runs a year or more, so it is no short-term contract (§708f(2))")
        return
    base = in_force((c for c in others if c.supply == "base"), contract.start - ONE_DAY)
    if not base or contract.end < a_year_on:
        return
    running = in_force(others, contract.start)
    going_on = {other: terms for other, terms in base.items() if other in running}
    before, after = average_cost(base.values()), average_cost((going_on | {name: contract}).values())
    latest = contract.start - timedelta(days=notice_days)
    if after > before and (contract.filed_on is None or contract.filed_on > latest):
        raise Conflict(
            f"{contract.contract} raises the average cost of base supply from ${before:.4f} to ${after:.4f}, so it "
            f"needs {notice_days} days' notice: to start on {contract.start}, filed_on must be {latest} or earlier",
            code="notice_too_short",
        )
