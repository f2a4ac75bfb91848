"""The annual review: who no longer qualifies for a schedule, and for what instead."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from citygate_rating.domain.inputs import BillInputs
from citygate_rating.domain.yearly import peak_winter_day
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.messages.metering import PastUsage, UsageClosed
from citygate_schemas.money import ZERO, plain, round_half_up
from citygate_schemas.periods import add_months
from citygate_schemas.records.rating import EligibilityReview, EligibilityStatus
from citygate_schemas.units import Unit, convert
from citygate_tariff import RateBook, Version
from citygate_tariff.version import AnnualUse, Eligibility, LoadFactor

_WORST_LAST: tuple[EligibilityStatus, ...] = ("qualifies", "unknown", "grace", "does_not_qualify")
_YEAR_DAYS = 365
# Gas use is seasonal, so a year with more than about a month missing is not scaled up.
_ENOUGH_DAYS = 330


class UnmetCondition(NamedTuple):
    """A condition of a schedule that an account fails, or is not known to meet."""

    what: str
    status: EligibilityStatus
    reason: str


@dataclass(frozen=True)
class UseHistory:
    """An account's use, in the billing unit. `periods` do not overlap; `metered` are those billed here."""

    account: Account
    terms: Terms
    unit: Unit
    periods: Sequence[PastUsage]
    metered: Sequence[UsageClosed]

    def used(self, end: date, years: int) -> tuple[Decimal, int]:
        """The use, and the days that it is known for, in the years before `end`."""
        start, used, days = add_months(end, -12 * years), ZERO, 0
        for period in self.periods:
            if (within := (min(end, period.end) - max(start, period.start)).days) > 0:
                used += period.quantity * within / (period.end - period.start).days
                days += within
        return used, days

    def annual_use(self, end: date, unit: Unit) -> Decimal | None:
        used, days = self.used(end, 1)
        if days < _ENOUGH_DAYS:
            return None
        heat_content = next((usage.heat_content for usage in self.metered if usage.heat_content), None)
        return convert(used * max(_YEAR_DAYS, days) / days, self.unit, unit, heat_content)

    def load_factor(self, end: date, version: Version, rule: LoadFactor) -> Decimal | None:
        """Average daily use / peak winter day (Utah §2.03(1), §4.02(3)), on whatever of those years is known."""
        used, days = self.used(end, rule.years)
        start = add_months(end, -12)
        peak = peak_winter_day(version, self.terms, [each for each in self.metered if start < each.end <= end])
        if days < _ENOUGH_DAYS or peak is None:
            return None
        return 100 * used / (min(days, _YEAR_DAYS * rule.years) * peak) if peak else Decimal(100)


def use_history(
    account: Account, on: date, unit: Unit, billed: Sequence[BillInputs], imported: Sequence[PastUsage]
) -> UseHistory:
    """The account's billed periods, after the imported ones of its premises that end before them."""
    first = min((inputs.usage.start for inputs in billed), default=date.max)
    periods = [period for period in imported if period.end <= first]
    periods += [PastUsage(start=each.usage.start, end=each.usage.end, quantity=each.quantity) for each in billed]
    return UseHistory(account, account.terms_on(on), unit, periods, [inputs.usage for inputs in billed])


def review(book: RateBook, history: UseHistory, on: date) -> EligibilityReview | None:
    """Test the year that ends with the last read by `on` against the schedule's conditions. None if it sets none."""
    version = book.nearest_version(history.terms.schedule, on)
    rule = version.eligibility
    if rule is None:
        return None
    end = max((period.end for period in history.periods if period.end <= on), default=on)
    found = list(_with_grace_spent(version, rule, history, end))
    status = max((unmet.status for unmet in found), key=_WORST_LAST.index, default="qualifies")
    use = history.annual_use(end, version.unit)
    factor = history.load_factor(end, version, rule.load_factor) if rule.load_factor else None
    return EligibilityReview(
        account=history.account.account,
        schedule=version.schedule,
        status=status,
        year_ending=end,
        annual_use=None if use is None else plain(round_half_up(use)),
        unit=version.unit,
        load_factor=None if factor is None else round_half_up(factor),
        reasons=[unmet.reason for unmet in found],
        instead=_instead(book, rule, history, end, on) if status in ("grace", "does_not_qualify") else None,
        source=rule.source,
    )


def _with_grace_spent(version: Version, rule: Eligibility, history: UseHistory, end: date) -> Iterator[UnmetCondition]:
    """The unmet conditions. A grace band holds for only one year (Utah §2.03(1), §5.05(11), §5.06)."""
    year_ago = add_months(end, -12)
    was_here = history.account.terms_on(year_ago).schedule == version.schedule
    short_then = {unmet.what for unmet in _unmet(version, history, year_ago) if unmet.status != "unknown" and was_here}
    for unmet in _unmet(version, history, end):
        if unmet.status != "grace":
            yield unmet
        elif unmet.what in short_then:
            yield UnmetCondition(unmet.what, "does_not_qualify", f"{unmet.reason}, and its year of grace has passed")
        else:
            yield UnmetCondition(unmet.what, "grace", f"{unmet.reason}; it may stay until {add_months(end, 12)}")


def _instead(book: RateBook, rule: Eligibility, history: UseHistory, end: date, on: date) -> str | None:
    versions = (book.nearest_version(schedule, on) for schedule in rule.instead)
    return next((version.schedule for version in versions if not any(_unmet(version, history, end))), None)


def _unmet(version: Version, history: UseHistory, end: date) -> Iterator[UnmetCondition]:
    rule = version.eligibility
    if rule is None:
        return
    if rule.classes and history.account.service_class not in rule.classes:
        yield UnmetCondition(
            "class", "does_not_qualify", f"{version.schedule} is for {' or '.join(rule.classes)} service"
        )
    if rule.annual_use:
        yield from _annual_use(rule.annual_use, history.annual_use(end, version.unit), history.terms, version.unit)
    if rule.load_factor:
        yield from _load_factor(rule.load_factor, history.load_factor(end, version, rule.load_factor))


def _annual_use(rule: AnnualUse, use: Decimal | None, terms: Terms, unit: Unit) -> Iterator[UnmetCondition]:
    given = {name: value.strip().casefold() for name, value in terms.values.items()}
    if rule.unless and all(given.get(name) == value.casefold() for name, value in rule.unless.items()):
        return
    if use is None:
        yield UnmetCondition("use", "unknown", "less than a year of use is known")
        return
    distance = (rule.per_mile or ZERO) * Decimal(given.get("pipeline_miles") or 0)
    stated = f"annual use of {use:,.0f} {unit.label}"
    floor = plain((rule.at_least or rule.above or ZERO) + distance)
    if use < floor or (rule.above is not None and use == floor):
        status: EligibilityStatus = (
            "grace" if rule.grace_from is not None and use >= rule.grace_from else "does_not_qualify"
        )
        miles = f" at {given['pipeline_miles']} miles from a pipeline" if distance else ""
        yield UnmetCondition(
            "use", status, f"{stated} is {'under' if rule.above is None else 'not above'} {floor:,}{miles}"
        )
    elif rule.at_most is not None and use > rule.at_most:
        yield UnmetCondition("size", "does_not_qualify", f"{stated} is over {rule.at_most:,}")
    elif rule.below is not None and use >= rule.below:
        yield UnmetCondition("size", "does_not_qualify", f"{stated} is not under {rule.below:,}")
    elif rule.per_mile and not given.get("pipeline_miles"):
        yield UnmetCondition("use", "unknown", "the term pipeline_miles is not set")


def _load_factor(rule: LoadFactor, percent: Decimal | None) -> Iterator[UnmetCondition]:
    if percent is None:
        yield UnmetCondition(
            "load", "unknown", "a load factor needs a year of use, and daily reads or the term peak_winter_day"
        )
    elif percent < rule.at_least:
        status: EligibilityStatus = (
            "grace" if rule.grace_from is not None and percent >= rule.grace_from else "does_not_qualify"
        )
        yield UnmetCondition("load", status, f"a load factor of {percent:.2f}% is under {rule.at_least}%")
