"""Shows the working behind each line of a bill: quantity, rate, days, rounding, version and tariff section."""

from collections.abc import Iterator
from decimal import Decimal

from pydantic import Field

from citygate_schemas.fields import Record
from citygate_schemas.money import ZERO, Money, dollars, plain
from citygate_tariff.bill import BillingInput, LineKind, PricedLine, Step
from citygate_tariff.pricing.bands import Band
from citygate_tariff.pricing.extras import Extras
from citygate_tariff.pricing.levies import Levied, levy_on
from citygate_tariff.pricing.plan import PricingPlan
from citygate_tariff.pricing.price import extras_of, price
from citygate_tariff.pricing.rounding import NOISE, to_cents
from citygate_tariff.pricing.slots import Limit
from citygate_tariff.rate_book import RateBook
from citygate_tariff.version import ALL_YEAR

_VOLUMES = {"normalized": "weather-normalized volume", "firm": "firm volume", "interruptible": "above firm demand"}


class ExplainedLine(Record):
    label: str
    kind: LineKind
    amount: Money
    unrounded: Decimal = Field(description="The sum of the steps")
    rounding: Decimal = Field(description="What rounding half up to the cent added")
    components: dict[str, Money]
    steps: list[Step]


class Explanation(Record):
    days: int
    months: Decimal = Field(description="What fixed charges, block limits, caps and minimums were scaled by")
    total: Money
    lines: list[ExplainedLine]
    versions: list[str]
    notes: list[str]
    assumed: list[str]


def explain(book: RateBook, period: BillingInput) -> Explanation:
    bill = price(book, period)
    plan = PricingPlan(book, period)  # its own, since a shared plan holds another period's dates
    extras = extras_of(book, plan, period)
    monthly = [*_band_steps(plan, extras), *_limit_steps(plan, period, extras)]
    groups = [[step for step in monthly if step.line == line.label] for line in plan.lines]
    groups = [
        steps
        for line, steps in zip(plan.lines, groups, strict=True)
        if not line.only_if_due or any(printed.label == line.label for printed in bill.lines)
    ]
    groups += _by_line(extras.steps)
    charges = sum((line.amount for line in bill.lines[: len(groups)]), ZERO)
    groups += [list(_levy_steps(each, period)) for each in levy_on(plan.levies, charges, period.usage, to_cents)]
    groups += _by_line(extras.credits)
    return Explanation(
        days=(period.end - period.start).days,
        months=_tidy(plan.months),
        total=bill.total,
        lines=[explained(line, steps) for line, steps in zip(bill.lines, groups, strict=True)],
        versions=list(bill.versions),
        notes=bill.notes,
        assumed=bill.assumed,
    )


def explained(line: PricedLine, steps: list[Step]) -> ExplainedLine:
    unrounded = _tidy(sum((step.amount for step in steps), ZERO))
    figures = ("quantity", "rate", "amount")
    tidied = [
        step.model_copy(update={name: _tidy(value) for name in figures if (value := getattr(step, name)) is not None})
        for step in steps
    ]
    return ExplainedLine(
        label=line.label,
        kind=line.kind,
        amount=line.amount,
        unrounded=unrounded,
        rounding=plain(line.amount - unrounded),
        components=line.components,
        steps=tidied,
    )


def _tidy(value: Decimal) -> Decimal:
    return plain(value.quantize(NOISE))


def _by_line(steps: list[Step]) -> list[list[Step]]:
    groups: dict[tuple[str, str], list[Step]] = {}
    for step in steps:
        groups.setdefault((step.line, step.component), []).append(step)
    return list(groups.values())


def _amount(band: Band, extras: Extras) -> Decimal:
    return band.quantity(extras.volumes[band.measure]) * band.rate


def _band_steps(plan: PricingPlan, extras: Extras) -> Iterator[Step]:
    for band in plan.bands:
        quantity = band.quantity(extras.volumes[band.measure])
        if band.low and not quantity:
            continue
        segment, item = band.segment, band.item
        season = item.version.season_on(segment.start) if item.component else ALL_YEAR
        adjusted = extras.volumes[band.measure] != extras.volumes["metered"]
        yield Step(
            line=band.line,
            component=band.code,
            name=band.name,
            start=segment.start,
            end=segment.end,
            days=(segment.end - segment.start).days,
            quantity=quantity,
            unit=band.unit,
            rate=band.rate,
            amount=quantity * band.rate,
            version=item.version.title,
            season="" if season == ALL_YEAR else season,
            applies_by=item.basis,
            source=item.charge.source,
            note="; ".join(filter(None, [band.note, _VOLUMES[band.measure] if adjusted else ""])),
        )


def _limit_steps(plan: PricingPlan, period: BillingInput, extras: Extras) -> Iterator[Step]:
    exact, places = plan.amounts(extras.volumes), list(plan.slots)

    def step(limit: Limit, slot: int, amount: Decimal, name: str, note: str) -> Step:
        return Step(
            line=places[slot][0],
            component=places[slot][1],
            name=name,
            start=period.start,
            end=period.end,
            days=(period.end - period.start).days,
            amount=amount,
            version=", ".join(dict.fromkeys(band.item.version.title for band in limit.bands)),
            applies_by=limit.item.basis,
            source=limit.item.charge.source,
            note=note,
        )

    for cap in plan.caps:
        for slot in cap.slots:
            uncapped = sum(_amount(band, extras) for band in plan.bands if (band.line, band.code) == places[slot])
            if _tidy(uncapped - exact[slot]):
                name = f"{cap.bands[0].name} cap"
                yield step(cap, slot, exact[slot] - uncapped, name, f"the charge stops at {dollars(cap.amount)}")
    for minimum in plan.minimums:
        counted = sum((_amount(band, extras) for band in minimum.bands), ZERO)
        if counted < minimum.amount:
            names = ", ".join(dict.fromkeys(band.name for band in minimum.bands))
            note = f"a minimum of {dollars(minimum.amount)}, less {_tidy(counted)} of {names}"
            yield step(minimum, minimum.slots[0], minimum.amount - counted, minimum.item.charge.label, note)


def _levy_steps(levied: Levied, period: BillingInput) -> Iterator[Step]:
    levy = levied.levy
    gross = Step(
        line=levy.label,
        component=levy.code,
        name=levy.label,
        start=period.start,
        end=period.end,
        days=(period.end - period.start).days,
        quantity=levied.base,
        unit=levy.unit,
        rate=levy.rate,
        amount=levied.base * levy.rate,
        version=levy.version,
        applies_by=levy.applies_by,
        source=levy.cited.source,
        note=levy.note,
    )
    yield gross
    if levied.credit:
        credit = {"name": "Credit", "note": f"for {', '.join(levy.less)}", "amount": -levied.credit}
        yield gross.model_copy(update={**credit, "quantity": None, "unit": "", "rate": None})
