from datetime import date
from decimal import Decimal as D

from citygate_gas_cost.domain.calendar import trigger
from citygate_schemas.records.deferrals import Deferral
from citygate_schemas.records.filings import FilingSummary
from citygate_tariff import load_utility


def test_the_trigger_uses_the_annual_cost_of_a_correction_made_on_the_same_day():
    mistyped, corrected = (
        FilingSummary.model_construct(effective=date(2025, 7, 1), annual_cost=D(cost)) for cost in (10_000, 1000)
    )
    july = Deferral.model_construct(month="2025-07", closing=D(101))
    rules = load_utility("enstar").rules.gas_cost.gca
    assert trigger(rules, july, [july], [mistyped]) is None
    assert "$1,000.00" in trigger(rules, july, [july], [mistyped, corrected])
