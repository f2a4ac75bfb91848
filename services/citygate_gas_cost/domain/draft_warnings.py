"""Warnings of what a reviewer would question in a draft. Each becomes a note, and refuses nothing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from citygate_gas_cost.domain.ledger import volume_billed
from citygate_gas_cost.domain.mechanism import AnyMechanism, Determination, FilingCase
from citygate_gas_cost.domain.months import shift, span
from citygate_schemas.periods import month_of
from citygate_schemas.records.deferrals import Revenue
from citygate_schemas.records.filings import FilingSummary

# Weather seldom moves a period's sales this far. Beyond it, the forecast's length or unit is likely wrong.
_MOST_CHANGE = Decimal("0.3")


def forecast_warnings(mechanism: AnyMechanism, case: FilingCase, closed: Sequence[Revenue]) -> Iterator[str]:
    basis, rules = case.basis, mechanism.rules
    one_time = dict.fromkeys(line.item for line in basis.forecast if mechanism.items[line.item].one_time)
    if one_time and basis.forecast_period != month_of(case.effective):
        yield (
            f"Check the forecast: it was made for {basis.forecast_period}, and its {', '.join(one_time)} is counted "
            "twice if it has since reached the balance."
        )
    lines = [line for line in basis.forecast if mechanism.items[line.item].holds == "volume"]
    if mechanism.items["sales"].customer_class == "required":
        forecast = {line.customer_class for line in lines if line.volume}
        if omitted := [name for name in mechanism.classes if name not in forecast]:
            yield f"The forecast has no volume for {', '.join(omitted)}, so it is taken as zero."
    volume = sum((line.volume or 0 for line in lines if line.item != "amortization_sales"), Decimal(0))
    billed = _billed_in_like_months(mechanism, case, closed)
    if billed > 0 and abs(volume - billed) > billed * _MOST_CHANGE:
        yield (
            f"Check the forecast: its {volume:,.0f} {rules.unit.label} for {case.request.months} months are "
            f"{volume / billed:.0%} of the {billed:,.0f} last billed in the same months of the year."
        )


def _billed_in_like_months(mechanism: AnyMechanism, case: FilingCase, closed: Sequence[Revenue]) -> Decimal:
    """The volume last billed in the same months of the year as the filing's period, or zero if any is missing."""
    latest = {month[5:]: month for month in sorted({row.month for row in closed})}
    first = month_of(case.effective)
    likes = [latest.get(month[5:]) for month in span(first, shift(first, case.request.months - 1))]
    if None in likes:
        return Decimal(0)
    schedules = [schedule for listed in mechanism.rules.classes.values() for schedule in listed]
    months = ([row for row in closed if row.month == like] for like in likes)
    return sum((volume_billed(rows, schedules, mechanism.rules.unit) for rows in months), Decimal(0))


def later_filing_warnings(case: FilingCase, result: Determination, standing: Sequence[FilingSummary]) -> Iterator[str]:
    """Warn of each filing with a later effective date, whose factors would replace these from that day."""
    codes = {factor.code for factor in result.factors}
    for other in standing:
        if other.effective and other.effective > case.effective and codes & {factor.code for factor in other.factors}:
            yield (
                f"{other.filing} replaces these factors from {other.effective}, and was computed without them. "
                "If it is not to take effect, supersede or withdraw it."
            )
