"""Splits a period where a version, season, term or prorated factor changes, and finds each part's charges."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple, TypeVar

from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit, convert
from citygate_tariff.bill import BillingInput
from citygate_tariff.charges import Basis, Charge, Component, FactorCharge, VolumetricCharge
from citygate_tariff.rate_book import RateBook
from citygate_tariff.terms import agreed_terms
from citygate_tariff.version import Version

C = TypeVar("C", bound=Charge)

MAX_DAYS = 3660


class ChargeItem(NamedTuple):
    """A charge, or one component of a volumetric charge, with the version that states it."""

    version: Version
    charge: Charge
    component: Component | None = None

    @property
    def basis(self) -> Basis:
        return (self.component and self.component.applies_by) or self.charge.applies_by

    @property
    def code(self) -> str:
        return getattr(self.component or self.charge, "code", "")


@dataclass
class Segment:
    """A part of a period with one set of rates. `share` is its part of the days, usage, blocks and fixed charges."""

    start: date
    end: date
    share: Decimal
    version: Version
    terms: dict[str, str]
    items: list[ChargeItem]
    dates: dict[Basis, date]
    unit: Unit
    heat_content: Decimal | None

    def scale(self, to: Unit) -> Decimal:
        """Turns the period's volumes into another unit."""
        return convert(Decimal(1), self.unit, to, self.heat_content)

    def charges_of(self, shape: type[C]) -> list[C]:
        return [item.charge for item in self.items if isinstance(item.charge, shape)]


def items_of(version: Version) -> Iterator[ChargeItem]:
    for charge in version.charges:
        if isinstance(charge, VolumetricCharge):
            yield from (ChargeItem(version, charge, component) for component in charge.components)
        else:
            yield ChargeItem(version, charge)


def days_in(period: BillingInput) -> int:
    days = (period.end - period.start).days
    if days <= 0:
        raise Refusal(f"the period must end after it starts: {period.start} to {period.end}")
    if days > MAX_DAYS:
        raise Refusal(f"a period may have {MAX_DAYS} days at most: {period.start} to {period.end}")
    if not period.terms:
        raise Refusal("the period has no terms, so its schedule is not known")
    return days


def split(book: RateBook, period: BillingInput) -> list[Segment]:
    days = days_in(period)
    cuts = sorted(day for day in _changes(book, period) if period.start < day < period.end)
    segments: list[Segment] = []
    before: object = None
    for start, end in pairwise([period.start, *cuts, period.end]):
        segment = _segment(book, period, start, end)
        alike = _likeness(book, segment)
        if alike == before:
            segments[-1].end = end
        else:
            segments.append(segment)
        segments[-1].share = Decimal((end - segments[-1].start).days) / days
        before = alike
    return segments


def _changes(book: RateBook, period: BillingInput) -> set[date]:
    days = {terms.start for terms in period.terms}
    prorated = set()
    for schedule in {terms.schedule for terms in period.terms}:
        for version in book.timeline(schedule):
            days |= {version.effective, version.until or version.effective}
            prorated |= {c.code for c in version.charges_of(FactorCharge) if c.applies_by == "service_days"}
            for year in range(period.start.year, period.end.year + 1):
                days.update(date.fromisoformat(f"{year:04d}-{first}") for first in version.seasons.values())
    for factor in book.factors:
        if factor.code in prorated:
            days |= {factor.effective, factor.until or factor.effective}
    return days


def _segment(book: RateBook, period: BillingInput, start: date, end: date) -> Segment:
    terms = next((terms for terms in reversed(period.terms) if terms.start <= start), period.terms[0])
    dates: dict[Basis, date] = {
        "service_days": period.rates_on or start,
        "read_date": period.rates_on or period.end,
        "bill_date": period.rates_on or period.bill_date or period.end,
    }
    version = book.version_on(terms.schedule, dates["service_days"])
    items = list(items_of(version))
    for basis in ("read_date", "bill_date"):
        dated = book.nearest_version(terms.schedule, dates[basis])
        if dated is not version:
            items = _overlaid(items, dated, basis)
    agreed = terms.values
    for stating in {id(each): each for each in (version, *(item.version for item in items))}.values():
        agreed = agreed_terms(stating, agreed)
    items = [item for item in items if item.charge.when.items() <= agreed.items()]
    heat_content = period.heat_content or (Decimal(agreed["heat_content"]) if "heat_content" in agreed else None)
    return Segment(start, end, Decimal(1), version, agreed, items, dates, period.unit, heat_content)


def _overlaid(items: list[ChargeItem], dated: Version, basis: str) -> list[ChargeItem]:
    """Take the charges that apply by bill date or read date from that date's version, for the whole period."""

    def identity(item: ChargeItem) -> tuple[type, str]:
        return type(item.charge), item.code or item.charge.label

    later = list(items_of(dated))
    taken = {identity(item) for item in (*items, *later) if item.basis == basis}
    overlaid = []
    for item in items:
        if identity(item) in taken:
            overlaid += [other for other in later if identity(other) == identity(item)]
            later = [other for other in later if identity(other) != identity(item)]
        else:
            overlaid.append(item)
    return overlaid + [item for item in later if identity(item) in taken]


def _likeness(book: RateBook, segment: Segment) -> object:
    versions = {id(item.version): item.version for item in segment.items}
    seasons = [(version.title, version.season_on(segment.start)) for version in versions.values()]
    factors = [
        book.find_factor(charge.code, segment.version.schedule, segment.terms, segment.dates["service_days"])
        for charge in segment.charges_of(FactorCharge)
        if charge.applies_by == "service_days"
    ]
    return segment.version.title, seasons, segment.terms, factors
