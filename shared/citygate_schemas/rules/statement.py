"""The rules in a utility's statement.yaml."""

from citygate_schemas.rules.base import Section


class StatementRules(Section):
    pass
