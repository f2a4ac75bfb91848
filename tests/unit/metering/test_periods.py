"""A service line's periods, from reads alone: no store and no messages."""

from datetime import date, timedelta
from decimal import Decimal as D
from itertools import pairwise

import pytest
from hypothesis import given, settings, strategies as st

from citygate_metering.domain.cycles import midnight, next_close
from citygate_metering.domain.meters import FOUND, Installation
from citygate_metering.domain.periods.closing import settle, settle_in_full
from citygate_metering.domain.periods.service_line import DuePeriod, MeterRecord, Period, Run, ServiceLine
from citygate_metering.domain.reads import DAY, HOUR, MeterRead
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.periods import add_months
from citygate_tariff import load_utility

RULES = load_utility("enstar").rules
START = date(2025, 1, 1)


def at(day):
    return midnight(day, RULES.zone)


def account(start=START, **terms):
    agreed = [Terms(start=start, schedule="G1", values=terms)]
    return Account(account="A", customer="A", name="Made-up", premises="P", cycle=1, start=start, terms=agreed)


def close(reads, months=1, start=START, billed=(), history=(), multiplier=1, how=settle, **terms):
    """Close the next periods, with the reads as they stand on the last one's end."""
    served = account(start, **terms)
    meter = Installation("P", "M", FOUND, "M", "ccf", 4, D(multiplier))
    ends = [add_months(start, n) for n in range(len(billed), len(billed) + months + 1)]
    line = ServiceLine("P", "M", start, [meter], [served], list(history), list(billed), [])
    line.due = [DuePeriod(served, a, b) for a, b in pairwise(ends)]
    run = Run("enstar", RULES, ends[-1], "cycle")
    line.reopen(None, run)
    line.meters["M"] = MeterRecord(list(reads))
    return how(line, run)


def kinds(outcome):
    return sorted(finding.kind for finding in outcome.findings["M"])


def hourly(start, end, value):
    return [MeterRead(t + HOUR, HOUR, D(value)) for t in range(at(start), at(end), HOUR)]


def test_each_hour_of_a_23_hour_and_a_25_hour_day_counts_once_in_its_local_day():
    for first, odd_day, hours in ((date(2025, 3, 1), 9, 23), (date(2025, 11, 1), 2, 25)):
        reads = hourly(first, add_months(first, 1), 1)
        ((usage, *_),) = close(reads, start=first, daily_metered="yes").closed
        assert {v.day.day: v.quantity for v in usage.daily if v.quantity != 24} == {odd_day: hours}
        assert (usage.quantity, usage.peak_winter_day, usage.estimated) == (len(reads), max(hours, 24), False)


def test_a_gap_in_hourly_reads_is_filled_at_the_pace_of_the_rest_and_marked():
    reads = hourly(START, date(2025, 2, 1), "0.5")
    ((usage, *_),) = close(reads[:100] + reads[148:]).closed
    assert (usage.quantity, usage.estimated) == (31 * 24 / 2, True)


def test_the_register_is_billed_where_the_intervals_disagree_with_it():
    ends = [MeterRead(at(START), 0, D(0)), MeterRead(at(date(2025, 2, 1)), 0, D(400))]
    outcome = close(hourly(START, date(2025, 2, 1), "0.5") + ends)
    assert (outcome.closed[0].usage.quantity, kinds(outcome)) == (400, ["mismatch"])


def test_a_read_two_days_early_stands_for_the_cycle_date_and_one_five_days_early_does_not():
    for days, estimated in ((2, False), (5, True)):
        reads = [MeterRead(at(START), 0, D(0)), MeterRead(at(date(2025, 2, 1)) - days * DAY, 0, D(260))]
        ((usage, *_),) = close(reads).closed
        assert (usage.quantity, usage.estimated) == (310 if estimated else 260, estimated)  # 260 / 26 days x 31


def test_a_meter_that_stands_still_through_a_heating_month_is_queued_as_stuck():
    still = [MeterRead(at(START), 0, D(7)), MeterRead(at(date(2025, 2, 1)), 0, D(7))]
    last_year = [Period("", date(2024, 1, 1), date(2024, 2, 5), D(200), "actual")]
    assert kinds(close(still, history=last_year)) == ["stuck"]
    assert kinds(close(still)) == []


def test_the_third_estimate_in_a_row_warns_that_four_months_are_nearly_up():
    opening = [MeterRead(at(START), 0, D(0))]
    assert "read_overdue" not in kinds(close(opening, months=2))
    assert "read_overdue" in kinds(close(opening, months=3))


def test_on_a_bimonthly_route_the_month_between_is_estimated_without_an_exception():
    outcome = close([MeterRead(at(START), 0, D(0))], read_every_months="2")
    assert (outcome.closed[0].usage.estimated, kinds(outcome)) == (True, [])
    assert next_close(account(bill_every_months="2"), START) == date(2025, 3, 1)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(1, 24 * 40), st.integers(0, 60)), max_size=12),
    st.sampled_from([1, 10]),
    st.randoms(),
)
def test_every_cubic_foot_is_billed_once_whenever_and_in_whatever_order_the_meter_is_read(steps, multiplier, random):
    last = at(date(2025, 7, 1))
    reads, moved = [MeterRead(at(START), 0, D(9900))], 0
    for hours, used in steps:
        if reads[-1].at + hours * HOUR < last:
            moved += min(used, hours // 24)
            reads.append(MeterRead(reads[-1].at + hours * HOUR, 0, D((9900 + moved) % 10_000)))
    reads.append(MeterRead(last, 0, D((9900 + moved + 1) % 10_000)))
    billed = []
    for month in range(1, 7):
        known = [read for read in reads if read.at < at(add_months(START, month) + timedelta(days=1))]
        jumbled = random.sample(known * 2, 2 * len(known))
        plain, outcome = (close(r, billed=billed, multiplier=multiplier) for r in (known, jumbled))
        billed = outcome.line.billed
        assert billed == plain.line.billed
    assert all(period.quantity >= 0 and period.basis != "estimated" for period in billed)
    assert sum(period.quantity for period in billed) == (moved + 1) * multiplier


@settings(max_examples=60)
@given(st.lists(st.integers(0, 9999), min_size=3, max_size=3), st.integers(-80, 80), st.booleans())
def test_the_short_way_for_an_ordinary_month_agrees_with_the_full_one(values, hours_late, has_history):
    instants = at(START), at(date(2025, 2, 1)) + hours_late * HOUR, at(date(2025, 3, 1)) - hours_late * HOUR
    reads = [MeterRead(instant, 0, D(value), 0, "c") for instant, value in zip(instants, sorted(values), strict=True)]
    history = [Period("", date(2024, 1, 1), START, D(9000), "actual")] * has_history
    results = []
    for how in (settle, settle_in_full):
        first = close(reads[:2], history=history, multiplier="1.5", how=how)
        second = close(reads, billed=first.line.billed, history=history, multiplier="1.5", how=how)
        usages = [closed.usage.model_dump_json(exclude={"id"}) for closed in first.closed + second.closed]
        results.append((usages, second.line.billed, kinds(first), kinds(second), second.meters[0].valid.ceiling))
    assert results[0] == results[1]


@pytest.mark.parametrize("days", [-2, 2])
def test_an_interval_meters_first_register_read_near_the_cycle_date_neither_doubles_nor_loses_gas(days):
    february, march = date(2025, 2, 1), date(2025, 3, 1)
    first = MeterRead(at(february) + days * DAY, 0, D(1000))
    last = MeterRead(at(march), 0, first.value + (at(march) - first.at) // HOUR)
    reads = [*hourly(START, march, 1), first, last]
    billed = close(reads, billed=close(reads).line.billed).line.billed
    assert [period.quantity for period in billed] == [31 * 24, 28 * 24]


@pytest.mark.parametrize(
    ("hour", "missed", "has_intervals"), [(0, [31], False), (0, [31], True), (0, [30, 31], False), (6, [], False)]
)
def test_a_read_off_the_cycle_date_does_not_pile_gas_into_a_daily_meters_peak_day(hour, missed, has_intervals):
    hours = [24 * day + hour for day in range(-1, 60) if day not in missed]
    reads = [MeterRead(at(START) + n * HOUR, 0, D(100 + n)) for n in hours]  # one Ccf an hour
    reads += hourly(START, date(2025, 3, 1), 1) * has_intervals
    outcome = close(reads, months=2, daily_metered="yes")
    usages = [closed.usage for closed in outcome.closed]
    assert [(usage.quantity, usage.peak_winter_day) for usage in usages] == [(31 * 24, 24), (28 * 24, 24)]
