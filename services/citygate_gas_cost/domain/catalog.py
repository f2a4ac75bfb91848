"""Finds the mechanisms that a utility's rules name."""

from citygate_gas_cost.domain.gca import Gca
from citygate_gas_cost.domain.gsra import Gsra
from citygate_gas_cost.domain.lpco import Lpco
from citygate_gas_cost.domain.mechanism import AnyMechanism
from citygate_gas_cost.domain.non_firm import NonFirm
from citygate_gas_cost.domain.pga import Pga
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.records.gas_cost_inputs import CostEntry
from citygate_schemas.rules.gas_cost import GasCostRules

_ALL: tuple[type[AnyMechanism], ...] = (Gca, Pga, Gsra, NonFirm, Lpco)


def mechanisms_in(rules: GasCostRules) -> list[AnyMechanism]:
    return [kind(section) for kind in _ALL if (section := getattr(rules, kind.id))]


def require_mechanisms(rules: GasCostRules, name: str | None = None) -> list[AnyMechanism]:
    """The mechanism named, or with no name all of them. It is refused if there is none."""
    running = mechanisms_in(rules)
    if not running:
        raise NotFound("this utility has no gas-cost mechanism; add a gas_cost.yaml to its folder")
    if found := [mechanism for mechanism in running if name in (None, mechanism.id)]:
        return found
    raise NotFound(f"this utility has no {name} mechanism; it has {', '.join(each.id for each in running)}")


def mechanism_named(rules: GasCostRules, name: str | None) -> AnyMechanism:
    """The mechanism of that name, which may be left out where the utility has only one."""
    return _only(require_mechanisms(rules, name))


def mechanism_for(rules: GasCostRules, entry: CostEntry) -> AnyMechanism:
    possible = require_mechanisms(rules, entry.mechanism)
    if knowing := [mechanism for mechanism in possible if entry.kind in mechanism.kinds]:
        return _only(knowing)
    kinds = dict.fromkeys(kind for mechanism in possible for kind in mechanism.kinds)
    raise Refusal(f"there is no kind of entry {entry.kind!r}; the kinds are {', '.join(kinds)}")


def _only(found: list[AnyMechanism]) -> AnyMechanism:
    if len(found) > 1:
        raise Refusal(
            f"name the mechanism: {' or '.join(mechanism.id for mechanism in found)}", code="mechanism_needed"
        )
    return found[0]
