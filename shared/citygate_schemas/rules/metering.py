"""The rules in a utility's metering.yaml."""

from citygate_schemas.rules.base import Section


class MeteringRules(Section):
    pass
