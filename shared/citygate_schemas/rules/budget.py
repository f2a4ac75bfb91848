"""The rules in a utility's budget.yaml."""

from citygate_schemas.rules.base import Section


class BudgetRules(Section):
    pass
