"""Yearly minimums and credits. The caller, which knows the account's history, says when they fall due."""

from collections.abc import Sequence
from decimal import Decimal

from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, dollars
from citygate_schemas.periods import ONE_DAY
from citygate_tariff.bill import BillingInput, ContractYear, Step
from citygate_tariff.charges import LoadFactorMinimum, VolumetricCharge, YearlyCredit, YearlyMinimum, assumptions
from citygate_tariff.pricing.extras import Extras, shown
from citygate_tariff.pricing.segments import Segment
from citygate_tariff.rate_book import RateBook
from citygate_tariff.version import Version

_MONTHS = 12


def charge_yearly(book: RateBook, segments: Sequence[Segment], period: BillingInput, extras: Extras) -> None:
    for year in period.years:
        last_day = year.end - ONE_DAY
        segment = next((segment for segment in segments if last_day < segment.end), segments[-1])
        version = book.version_on(year.schedule, period.rates_on or last_day)
        for minimum in version.charges_of(YearlyMinimum):
            if minimum.when.items() <= segment.terms.items():
                _test_minimum(version, minimum, year, segment.scale(version.unit), extras)
    offered = {charge.code: charge for charge in segments[-1].charges_of(YearlyCredit)}
    for code in dict.fromkeys(period.credits):
        if code not in offered:
            raise Refusal(f"{segments[-1].version.schedule} gives no credit {code!r} on these terms")
        extras.credits.append(_credit(segments[-1].version, offered[code], period))
        extras.assumed += assumptions(offered[code].label, offered[code])


def _test_minimum(version: Version, charge: YearlyMinimum, year: ContractYear, scale: Decimal, extras: Extras) -> None:
    """The shortfall from the minimum, prorated to the part of the year served (Utah §4.02(4))."""
    days = (year.end - year.start).days
    served = Decimal(days) / year.full_days
    billed = sum((year.billed.get(code, ZERO) for code in charge.against), ZERO)
    shortfall = charge.amount * served - billed
    note = f"{dollars(charge.amount)} a year for {days} of {year.full_days} days"
    note += f", less {dollars(billed)} billed as {', '.join(charge.against)}"
    if rule := charge.or_if_greater:
        if year.peak_winter_day is None:
            extras.notes.append(f"{charge.label}: no peak winter day is known, so only the set amount was tested.")
        else:
            # This volume is already net of the year's use, so what was billed for that use is not taken off again.
            unused = max(year.peak_winter_day * rule.peak_days * served - year.usage, ZERO) * scale
            by_load = _at_rates(version, rule, unused, served * _MONTHS, year)
            shortfall = max(shortfall, by_load)
            note = f"the greater of {dollars(by_load)} for {shown(unused)} {version.unit.label} not taken, and {note}"
    if shortfall <= 0:
        return
    extras.assumed += assumptions(charge.label, charge)
    extras.steps.append(
        Step(
            line=charge.label,
            component=charge.code,
            name=charge.label,
            start=year.start,
            end=year.end,
            days=days,
            amount=shortfall,
            version=version.title,
            source=charge.source,
            note=note,
        )
    )


def _at_rates(
    version: Version, rule: LoadFactorMinimum, volume: Decimal, months: Decimal, year: ContractYear
) -> Decimal:
    """A volume spread evenly over the months, through the blocks of one printed line."""
    season, amount = version.season_on(year.end - ONE_DAY), ZERO
    for charge in version.charges_of(VolumetricCharge):
        for place, block in enumerate(charge.blocks if charge.label == rule.rates_of else ()):
            top = volume if block.up_to is None else min(volume, block.up_to * months)
            amount += max(top - block.over * months, ZERO) * sum(c.rates[season][place] for c in charge.components)
    return amount


def _credit(version: Version, charge: YearlyCredit, period: BillingInput) -> Step:
    return Step(
        line=charge.label,
        component=charge.code,
        name=charge.label,
        start=period.start,
        end=period.end,
        days=(period.end - period.start).days,
        quantity=Decimal(1),
        unit="seasons",
        rate=-charge.amount,
        amount=-charge.amount,
        version=version.title,
        applies_by="read_date",
        source=charge.source,
        note=f"once a season, {charge.season_starts} to {charge.season_ends}",
    )
