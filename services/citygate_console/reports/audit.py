"""Reconciles the services with one another."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import islice

from citygate_api import Client, operations
from citygate_api.operations import SERVICES
from citygate_schemas.fields import Record

NOTHING_STUCK = "nothing is stuck"
_MAX_FAULTS = 20


class Check(Record):
    name: str
    ok: bool
    problems: list[str]


class Audit(Record):
    ok: bool
    checks: list[Check]


def audit(api: Client, only: str | None = None) -> Audit:
    """Audit one utility, or all that the caller may see."""
    faults: dict[str, list[str]] = defaultdict(list)
    utilities = [only] if only else api.utilities()
    for utility in utilities:
        for name, found in _faults(api.of(utility)).items():
            faults[name] += [f"{utility}: {fault}" for fault in found]
    faults[NOTHING_STUCK] = faults.pop(NOTHING_STUCK, [])
    if not only:
        for service, utility, count in parked_counts(api):
            if utility not in utilities:
                faults[NOTHING_STUCK].append(f"{utility}: {count} parked in {service}")
    checks = [Check(name=name, ok=not found, problems=found) for name, found in faults.items()]
    return Audit(ok=all(check.ok for check in checks), checks=checks)


def parked_counts(api: Client) -> Iterator[tuple[str, str, int]]:
    """Service, utility and count, for the utilities that the caller may see."""
    for service in SERVICES:
        for utility, count in api.call(operations.count_parked(service)).items():
            yield service, utility, count


def _faults(api: Client) -> dict[str, list[str]]:
    api.settle()
    tallies: dict[str, dict[str, dict[str, Decimal]]] = defaultdict(dict)
    own: dict[str, list[str]] = defaultdict(list)
    for service in SERVICES:
        figures = api.call(operations.audit_figures(service))
        for name, totals in figures.tallies.items():
            tallies[name][service] = totals
        for name, found in [*figures.checks.items(), (NOTHING_STUCK, figures.stuck)]:
            own[name] += found
    return {name: list(islice(_differences(sides), _MAX_FAULTS)) for name, sides in tallies.items()} | own


def _differences(sides: Mapping[str, Mapping[str, Decimal]]) -> Iterator[str]:
    if len(sides) < 2:
        yield f"only {', '.join(sides)} keeps this total, so there is nothing to hold it against"
    for key in sorted(set().union(*sides.values())):
        totals = {service: side.get(key, Decimal(0)) for service, side in sides.items()}
        if len(set(totals.values())) > 1:
            yield f"{key}: " + ", ".join(f"{service} has {total}" for service, total in totals.items())
