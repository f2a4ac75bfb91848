"""What must hold among the figures of a version, of a schedule's versions, and of taxes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import TypeAlias

from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO, round_half_up
from citygate_tariff import charges as shapes
from citygate_tariff.documents import Where
from citygate_tariff.pricing.segments import items_of
from citygate_tariff.rate_book import RateBook
from citygate_tariff.taxes import Jurisdiction, Tax
from citygate_tariff.terms import read_term
from citygate_tariff.version import Version

Faults: TypeAlias = Iterator[tuple[Where, str]]

_MONTHLY = (shapes.FixedCharge, shapes.VolumetricCharge, shapes.DemandCharge, shapes.FactorCharge)


def version_faults(version: Version) -> Faults:
    if version.until and version.until <= version.effective:
        yield ("until",), f"the version ends on {version.until}, which is not after it begins"
    if version.month.min_days > version.month.max_days:
        yield ("month",), "min_days is more than max_days"
    for season, first in version.seasons.items():
        yield from _month_day(("seasons", season), first)
        if list(version.seasons.values()).count(first) > 1:
            yield ("seasons", season), f"overlap in dates: two seasons begin on {first}"
    for name, term in version.terms.items():
        try:
            if term.default is not None:
                read_term(name, term, term.default)
        except Refusal as refusal:
            yield ("terms", name, "default"), refusal.cause
    faults = [
        (("charges", place, *where), cause)
        for place, charge in enumerate(version.charges)
        for where, cause in _charge_faults(version, charge)
    ]
    yield from faults or _total_faults(version)
    yield from _repeats(version)
    if version.eligibility and version.eligibility.annual_use:
        yield from _condition(version, ("eligibility", "annual_use", "unless"), version.eligibility.annual_use.unless)


def _charge_faults(version: Version, charge: shapes.Charge) -> Faults:
    yield from _condition(version, ("when",), charge.when)
    if isinstance(charge, shapes.MonthlyMinimum | shapes.YearlyMinimum):
        codes = {item.code for item in items_of(version)}
        codes |= {part.code for demand in version.charges_of(shapes.DemandCharge) for part in demand.components}
        yield from ((("against",), f"there is no component {code!r}") for code in charge.against if code not in codes)
    match charge:
        case shapes.FixedCharge():
            yield from _fixed_faults(version, charge)
        case shapes.VolumetricCharge():
            yield from _volumetric_faults(version, charge)
        case shapes.DemandCharge():
            yield from _number_term(version, "per", charge.per)
            annual = sum((component.annual for component in charge.components), ZERO)
            if round_half_up(annual, charge.annual) != charge.annual:
                yield ("annual",), f"the components add up to {annual}, but the sheet prints {charge.annual}"
            if round_half_up(charge.annual / 12, charge.monthly) != charge.monthly:
                yield ("monthly",), f"{charge.monthly} is not a twelfth of {charge.annual}"
        case shapes.MonthlyMinimum() if charge.amounts.keys() != version.seasons.keys():
            yield ("amounts",), f"give an amount for each season: {', '.join(version.seasons)}"
        case shapes.YearlyMinimum(or_if_greater=rule) if rule:
            if all(other.label != rule.rates_of for other in version.charges_of(shapes.VolumetricCharge)):
                yield ("or_if_greater", "rates_of"), f"there is no volumetric charge {rule.rates_of!r}"
        case shapes.YearlyCredit():
            yield from _month_day(("season_starts",), charge.season_starts)
            yield from _month_day(("season_ends",), charge.season_ends)
        case shapes.InterruptionPenalty(firm=firm) if firm:
            yield from _number_term(version, "firm", firm)
        case shapes.InterruptibleVolumes():
            yield from _number_term(version, "above", charge.above)


def _fixed_faults(version: Version, charge: shapes.FixedCharge) -> Faults:
    if (charge.amount is None) != bool(charge.by) or bool(charge.by) != bool(charge.amounts):
        yield (), "give either `amount`, or `by` and `amounts`"
    elif charge.by:
        term = version.all_terms[charge.by]
        if set(term.choices) != charge.amounts.keys() or term.kind != "choice" or term.optional:
            yield ("amounts",), f"{charge.by} must be a required term with the choices {', '.join(charge.amounts)}"


def _volumetric_faults(version: Version, charge: shapes.VolumetricCharge) -> Faults:
    reached = ZERO
    for place, block in enumerate(charge.blocks):
        is_last = place == len(charge.blocks) - 1
        if block.over != reached:
            fault = "gap" if block.over > reached else "overlap"
            yield ("blocks", place), f"{fault} in blocks: this one begins at {block.over}, not at {reached:f}"
        if block.up_to is None and not is_last:
            yield ("blocks", place), "overlap in blocks: only the last may have no `up_to`"
            break
        if block.up_to is not None and block.up_to <= block.over:
            yield ("blocks", place), f"overlap in blocks: this one ends at {block.up_to}, not after it begins"
        elif block.up_to is not None and is_last:
            yield ("blocks", place), f"gap in blocks: nothing prices use over {block.up_to}"
        reached = block.up_to or ZERO
    if charge.weather_normalized and version.weather is None:
        yield ("weather_normalized",), "the version has no `weather` rule"
    misshapen: list[tuple[Where, str]] = []
    for place, component in enumerate(charge.components):
        misshapen += _shape(version, ("components", place, "rates"), component.rates, len(charge.blocks))
        if component.waived:
            yield from _condition(version, ("components", place, "waived"), component.waived.when)
    yield from misshapen
    if charge.subtotal and not misshapen:
        yield from _sums(version, "subtotal", charge.subtotal, [charge])


def _total_faults(version: Version) -> Faults:
    volumetric = [charge for charge in version.charges_of(shapes.VolumetricCharge) if not charge.when]
    if version.total_rate:
        blocked = [charge.blocks for charge in volumetric if len(charge.blocks) > 1]
        if any(blocks != blocked[0] for blocks in blocked):
            yield ("total_rate",), "a total rate needs the volumetric charges to share their blocks"
        else:
            yield from _sums(version, "total_rate", version.total_rate, volumetric)


def _sums(version: Version, key: str, printed: shapes.Rates, charges: Sequence[shapes.VolumetricCharge]) -> Faults:
    blocks = max((len(charge.blocks) for charge in charges), default=1)
    if misshapen := list(_shape(version, (key,), printed, blocks)):
        yield from misshapen
        return
    for season, figures in printed.items():
        rates = [component.rates[season] for charge in charges for component in charge.components]
        for block, figure in enumerate(figures):
            if (total := sum(rate[min(block, len(rate) - 1)] for rate in rates)) != figure:
                what = f"the {season} components of block {block + 1}"
                yield (key, season, block), f"{what} add up to {total}, but the sheet's {key} is {figure}"


def _shape(version: Version, where: Where, rates: shapes.Rates, blocks: int) -> Faults:
    for season in rates.keys() - version.seasons.keys():
        yield (*where, season), f"there is no season {season!r}; the seasons are {', '.join(version.seasons)}"
    for season in version.seasons:
        if len(rates.get(season, ())) != blocks:
            yield (*where, season), f"{season} needs a rate for each of {blocks} blocks"


def _repeats(version: Version) -> Faults:
    """Find charges that clash on a line. Only monthly charges may share one, and then not a code on it."""
    seen, labels = set(), [charge.label for charge in version.charges]
    for place, charge in enumerate(version.charges):
        if not isinstance(charge, _MONTHLY) and labels.count(charge.label) > 1:
            yield ("charges", place, "label"), f"a {charge.kind} charge needs a line of its own"
        for part in getattr(charge, "components", [charge]):
            identity = (charge.label, getattr(part, "code", ""), *charge.when.items())
            if identity in seen:
                yield ("charges", place), f"{charge.label} has the component {identity[1]!r} twice"
            seen.add(identity)


def _condition(version: Version, where: Where, wanted: Mapping[str, str]) -> Faults:
    for name, value in wanted.items():
        term = version.all_terms.get(name)
        if term is None:
            yield (*where, name), f"the term {name} is not declared under `terms`"
        elif term.choices and value not in term.choices:
            yield (*where, name), f"{name} is one of {', '.join(term.choices)}, never {value!r}"


def _number_term(version: Version, key: str, name: str) -> Faults:
    term = version.all_terms.get(name)
    if term is None or term.kind != "number" or term.optional:
        yield (key,), f"{name} must be declared under `terms` as a number that is not optional"


def _month_day(where: Where, text: str) -> Faults:
    try:
        date.fromisoformat(f"2001-{text}")
    except ValueError:
        yield where, f"{text} is not a day of every year; write it as MM-DD"


def faults_in_book(book: RateBook, version: Version) -> Faults:
    """Check a version against those before and after it, and against the schedules that it names."""
    for other in book.schedules:
        if other != version.schedule and other.casefold().strip(".") == version.schedule.casefold().strip("."):
            yield ("schedule",), f"{version.schedule!r} would be a new schedule beside {other!r}; spell them alike"
    for earlier, later in pairwise(book.timeline(version.schedule)):
        if earlier.until and earlier.until != later.effective and version.title in (earlier.title, later.title):
            fault = "gap" if earlier.until < later.effective else "overlap"
            where = ("until",) if version.title == earlier.title else ("effective",)
            yield where, f"{fault} in dates: {earlier.title} ends on {earlier.until}, and the next is {later.title}"
    for place, charge in enumerate(version.charges):
        if isinstance(charge, shapes.InterruptibleVolumes) and charge.rates_of not in book.schedules:
            yield ("charges", place, "rates_of"), f"there is no schedule {charge.rates_of!r}"
    for schedule in version.eligibility.instead if version.eligibility else ():
        if schedule not in book.schedules:
            yield ("eligibility", "instead"), f"there is no schedule {schedule!r}"


def factor_faults(book: RateBook) -> Faults:
    """Find the factors that no charge takes or that repeat another's date: either leaves the wrong one in force."""
    codes = sorted({charge.code for version in book.versions for charge in version.charges_of(shapes.FactorCharge)})
    seen: set[object] = set()
    for place, factor in enumerate(book.factors):
        if factor.code not in codes:
            yield (place, "code"), f"no schedule has a factor {factor.code!r}; they have {', '.join(codes) or 'none'}"
        for schedule in sorted(set(factor.schedules) - set(book.schedules)):
            yield (place, "schedules"), f"there is no schedule {schedule!r}"
        if factor.until and factor.until <= factor.effective:
            yield (place, "until"), f"the factor ends on {factor.until}, which is not after it begins"
        terms = frozenset(factor.terms.items())
        payers = {(factor.code, factor.effective, schedule, terms) for schedule in factor.schedules or [""]}
        if payers & seen:
            yield (place, "effective"), f"overlap in dates: {factor.code} is stated twice from {factor.effective}"
        seen |= payers


def tax_faults(book: RateBook) -> Faults:
    for key, place in book.jurisdictions.items():
        wider = _wider(book.jurisdictions, key)
        if place.within and (place.within not in book.jurisdictions or key in wider):
            yield (key, "within"), f"{place.within!r} is not a wider jurisdiction"
        narrower = [other for other in book.jurisdictions if key in _wider(book.jurisdictions, other)]
        earlier = [tax for other in narrower for tax in book.jurisdictions[other].taxes]
        for number, tax in enumerate(place.taxes):
            causes = _tax_faults(book, tax, place.taxes[:number], earlier)
            yield from (((key, "taxes", number), cause) for cause in causes)


def _tax_faults(book: RateBook, tax: Tax, before: Sequence[Tax], narrower: Sequence[Tax]) -> Iterator[str]:
    if (tax.percent is None) == (tax.per_unit is None) or (tax.per_unit is None) != (tax.unit is None):
        yield "give either `percent`, or `per_unit` and `unit`"
    if tax.per_unit is not None and (tax.gross_up or tax.also_on):
        yield "only a percentage can be grossed up, or be charged on other taxes"
    for code in sorted({*tax.also_on, *tax.less} - {other.code for other in (*before, *narrower)}):
        yield f"no tax {code!r} comes before this one"
    for schedule in sorted({*tax.schedules, *tax.except_schedules} - set(book.schedules)):
        yield f"there is no schedule {schedule!r}"
    for other in before:
        first = max(tax.effective or date.min, other.effective or date.min)
        if other.code == tax.code and tax.in_force(first) and other.in_force(first):
            payers = ((s, c) for s in book.schedules for c in ("residential", "commercial", "industrial"))
            if any(tax.covers(*payer) and other.covers(*payer) for payer in payers):
                yield f"overlap in dates: {tax.code} is stated twice for the same customers; end one with `until`"


def _wider(jurisdictions: Mapping[str, Jurisdiction], key: str) -> list[str]:
    found: list[str] = []
    while key in jurisdictions and (within := jurisdictions[key].within) and within not in found:
        found.append(key := within)
    return found
