"""Finds, in an account's bills, the contract years that end and the credits that fall due on a new one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from citygate_rating.domain.inputs import IssuedBill, rates_on
from citygate_schemas.messages.accounts import Terms
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import ZERO, plain, round_half_up
from citygate_schemas.periods import ONE_DAY, add_months
from citygate_schemas.units import QUANTITY_STEP
from citygate_tariff import ContractYear, RateBook, Version
from citygate_tariff.charges import YearlyCredit, YearlyMinimum
from citygate_tariff.terms import agreed_terms


@dataclass
class _Contract:
    """An unbroken run of billed days on one schedule.

    `anchor` is the day that its years count from. A renewal moves it on, and `first_anchor` is the earliest it was.
    """

    start: date
    end: date
    anchor: date
    terms: Terms
    first_anchor: date = date.max


def has_yearly_minimum(book: RateBook, schedule: str) -> bool:
    return any(version.charges_of(YearlyMinimum) for version in book.timelines.get(schedule, ()))


def years_ending(book: RateBook, new: IssuedBill, others: Sequence[IssuedBill]) -> list[ContractYear]:
    """The contract years that end in a new bill: on an anniversary, on leaving the schedule, or with service.

    `others` are the account's other live bills.
    """
    usage = new.inputs.usage
    bills = [*sorted((each for each in others if each.bill.end <= usage.start), key=lambda each: each.bill.start), new]
    tested = max((year.end for each in bills[:-1] for year in each.inputs.years), default=date.min)
    years = []
    for contract in _contracts(bills):
        if contract.end < usage.start or not has_yearly_minimum(book, contract.terms.schedule):
            continue
        has_ended = contract.end < usage.end or usage.final
        for first, anniversary in _years_of(contract):
            start, end = max(first, contract.start, contract.first_anchor, tested), min(anniversary, contract.end)
            is_due = usage.start < anniversary if anniversary <= contract.end else has_ended
            if is_due and start < end:
                years.append(_year(book, contract, start, end, (anniversary - first).days, bills))
    return years


def _contracts(bills: Sequence[IssuedBill]) -> list[_Contract]:
    contracts: list[_Contract] = []
    for issued in bills:
        usage = issued.inputs.usage
        starts = [usage.start, *(min(max(terms.start, usage.start), usage.end) for terms in usage.terms[1:])]
        for terms, (start, end) in zip(usage.terms, pairwise([*starts, usage.end]), strict=True):
            if not contracts or contracts[-1].terms.schedule != terms.schedule:
                contracts.append(_Contract(start, end, min(terms.start, start), terms))
            contract = contracts[-1]
            contract.end, contract.terms = end, terms
            if agreed := terms.values.get("contract_start", "").strip():
                contract.anchor = date.fromisoformat(agreed)
            contract.first_anchor = min(contract.first_anchor, contract.anchor)
    return contracts


def _years_of(contract: _Contract) -> Iterator[tuple[date, date]]:
    for count in range(contract.start.year - contract.anchor.year - 1, contract.end.year - contract.anchor.year + 1):
        yield add_months(contract.anchor, 12 * count), add_months(contract.anchor, 12 * count + 12)


def _year(
    book: RateBook, contract: _Contract, start: date, end: date, full_days: int, bills: Sequence[IssuedBill]
) -> ContractYear:
    """Total a contract year's use and charges. A bill that straddles one of its ends counts by its share of days."""
    within = [(issued, issued.share_of(start, end)) for issued in bills if issued.overlaps(start, end)]
    billed: dict[str, Decimal] = defaultdict(Decimal)
    for issued, share in within:
        for line in issued.bill.lines:
            for code, amount in line.components.items():
                billed[code] += amount * share
    version = book.nearest_version(contract.terms.schedule, end - ONE_DAY)
    return ContractYear(
        schedule=version.schedule,
        start=start,
        end=end,
        full_days=full_days,
        usage=_rounded(sum((issued.bill.usage * share for issued, share in within), ZERO)),
        billed={code: _rounded(amount) for code, amount in billed.items()},
        peak_winter_day=peak_winter_day(version, contract.terms, [issued.inputs.usage for issued, _ in within]),
    )


def _rounded(value: Decimal) -> Decimal:
    return plain(round_half_up(value, QUANTITY_STEP))


def peak_winter_day(version: Version, terms: Terms, periods: Sequence[UsageClosed]) -> Decimal | None:
    """The peak winter day's use: metering's figure for the last year, else the highest daily read, else the term."""
    winter = version.eligibility.winter_months if version.eligibility else ()
    if periods and (peak := max(periods, key=lambda usage: usage.end).peak_winter_day) is not None:
        return peak
    peaks = [day.quantity for usage in periods for day in usage.daily if day.day.month in winter]
    stated = terms.values.get("peak_winter_day", "").strip()
    return max(peaks, default=Decimal(stated) if stated else None)


def credits_offered(book: RateBook, usage: UsageClosed) -> list[YearlyCredit]:
    terms = usage.terms[-1]
    version = book.nearest_version(terms.schedule, rates_on(usage) or usage.end - ONE_DAY)
    credits = version.charges_of(YearlyCredit)
    if not credits:
        return []
    agreed = agreed_terms(version, terms.values)
    return [credit for credit in credits if credit.when.items() <= agreed.items()]


def credits_due(offered: Sequence[YearlyCredit], read_on: date, others: Sequence[IssuedBill]) -> list[str]:
    """The codes of the credits that no other live bill of the heating season carries (Utah §2.02)."""
    due = []
    for credit in offered:
        season = _season_of(credit, read_on)
        given = (_season_of(credit, each.bill.end) for each in others if credit.code in each.inputs.credits)
        if season is not None and season not in given:
            due.append(credit.code)
    return due


def _season_of(credit: YearlyCredit, read_on: date) -> int | None:
    """The year in which the season began that the last day before this read falls in."""
    last_day = read_on - ONE_DAY
    day, first, end = last_day.isoformat()[5:], credit.season_starts, credit.season_ends
    if first < end:
        return last_day.year if first <= day < end else None
    return last_day.year if day >= first else last_day.year - 1 if day < end else None
