"""The rules in a utility's gas_cost.yaml."""

from citygate_schemas.rules.base import Section


class GasCostRules(Section):
    pass
