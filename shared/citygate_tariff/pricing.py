"""Prices a period: splits it where a rate or season changes, and rounds each printed line once."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from itertools import pairwise

from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, apportion, plain, round_half_up
from citygate_schemas.units import convert
from citygate_tariff.bill import BillingInput, PricedBill, PricedLine
from citygate_tariff.rate_book import NoRate, RateBook
from citygate_tariff.version import FactorCharge, FixedCharge, PercentCharge, Version, VolumetricCharge

# Sharing by days leaves repeating decimals; this removes their last-digit noise before a half cent is judged.
_NOISE = Decimal("1e-12")


@dataclass
class _Segment:
    days: int
    version: Version
    season: str
    terms: dict[str, str]


def price(book: RateBook, period: BillingInput) -> PricedBill:
    days = (period.end - period.start).days
    if days <= 0:
        raise Refusal(f"the period must end after it starts: {period.start} to {period.end}")
    if not period.usage.is_finite() or period.usage < 0:
        raise Refusal(f"usage must be zero or more, not {period.usage}")
    segments = _segments(book, period)
    last = segments[-1]
    month = last.version.month
    months = Decimal(1) if month.min_days <= days <= month.max_days else Decimal(days) / month.days
    assumed = {f"Proration: {month.source}"} if month.is_assumed and (months != 1 or len(segments) > 1) else set()
    exact: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    caps: dict[tuple[str, str], Decimal] = {}
    percents: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for segment in segments:
        share = Decimal(segment.days) / days
        heat_content = _number(segment.terms, "heat_content")
        usage = convert(period.usage, period.unit, segment.version.unit, heat_content)
        for charge in segment.version.charges:
            if charge.is_assumed:
                assumed.add(f"{charge.label}: {charge.source}")
            if isinstance(charge, FixedCharge):
                exact[charge.label][charge.code] += _fixed_amount(charge, segment) * months * share
            elif isinstance(charge, VolumetricCharge):
                limits = [ZERO, *(min(limit * months, usage) for limit in charge.blocks), usage]
                blocks = [high - low for low, high in pairwise(limits)]
                for component in charge.components:
                    amount = sum(
                        rate * used for rate, used in zip(component.rates[segment.season], blocks, strict=True)
                    )
                    exact[charge.label][component.code] += amount * share
                    if component.monthly_cap is not None:
                        caps[charge.label, component.code] = component.monthly_cap * months
            elif isinstance(charge, FactorCharge):
                on = period.rates_on or period.bill_date or period.end
                defaults = {name: term.default for name, term in segment.version.terms.items() if term.default}
                try:
                    factor = book.factor_on(charge.code, segment.version.schedule, defaults | segment.terms, on)
                except NoRate:
                    if charge.required:
                        raise
                    continue
                volume = convert(period.usage, period.unit, factor.unit, heat_content)
                exact[charge.label][charge.code] += factor.rate * volume * share
                if factor.source.startswith("assumed"):
                    assumed.add(f"{charge.label}: {factor.source}")
            elif isinstance(charge, PercentCharge):
                percents[charge.label, charge.code] += charge.percent / 100 * share
    for (label, code), cap in caps.items():
        exact[label][code] = min(exact[label][code], cap)
    lines = [_line(label, parts) for label, parts in exact.items()]
    unrounded = sum((amount for parts in exact.values() for amount in parts.values()), ZERO)
    printed = sum(line.amount for line in lines)
    lines += [_line(label, {code: printed * rate}) for (label, code), rate in percents.items()]
    unrounded *= 1 + sum(percents.values())
    return PricedBill(
        lines, sum((line.amount for line in lines), ZERO), plain(unrounded.quantize(_NOISE)), sorted(assumed)
    )


def _line(label: str, parts: dict[str, Decimal]) -> PricedLine:
    amount = round_half_up(sum(parts.values(), ZERO).quantize(_NOISE))
    return PricedLine(label, amount, dict(zip(parts, apportion(amount, list(parts.values())), strict=True)))


def _segments(book: RateBook, period: BillingInput) -> list[_Segment]:
    schedules = {terms.schedule for terms in period.terms}
    cuts = {terms.start for terms in period.terms}
    for version in (v for v in book.versions if v.schedule in schedules):
        cuts.add(version.effective)
        for year in range(period.start.year, period.end.year + 1):
            cuts.update(date.fromisoformat(f"{year:04d}-{first}") for first in version.seasons.values())
    segments: list[_Segment] = []
    for start, end in pairwise([period.start, *sorted(c for c in cuts if period.start < c < period.end), period.end]):
        terms = next((t for t in reversed(period.terms) if t.start <= start), period.terms[0])
        version = book.version_on(terms.schedule, period.rates_on or start)
        alike = (version, version.season_on(start), terms.values)
        if segments and (segments[-1].version, segments[-1].season, segments[-1].terms) == alike:
            segments[-1].days += (end - start).days
        else:
            segments.append(_Segment((end - start).days, *alike))
    return segments


def _fixed_amount(charge: FixedCharge, segment: _Segment) -> Decimal:
    if charge.by is None:
        return charge.amount or ZERO
    if (amount := charge.amounts.get(segment.terms.get(charge.by, ""))) is None:
        raise Refusal(f"{segment.version.schedule} needs the term {charge.by}, one of {', '.join(charge.amounts)}")
    return amount


def _number(terms: dict[str, str], name: str) -> Decimal | None:
    try:
        return Decimal(terms[name]) if name in terms else None
    except InvalidOperation:
        raise Refusal(f"the term {name} must be a number, not {terms[name]!r}") from None
