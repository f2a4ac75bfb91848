"""The rules in a utility's payments.yaml."""

from pydantic import Field

from citygate_schemas.rules.base import Cited, Section


class PaymentTerms(Cited):
    due_days: int = Field(ge=0, le=365)


class PaymentsRules(Section):
    terms: PaymentTerms
