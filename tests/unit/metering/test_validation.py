from decimal import Decimal as D

import pytest

from citygate_metering.domain.meters import Dials
from citygate_metering.domain.reads import ADJUSTED, DAY, ESTIMATED, FUTURE, HOUR, TAMPER, Edit, MeterRead
from citygate_metering.domain.validation import FlowLimits, validate

MONTH = 30 * DAY
FOUR_DIALS = Dials(4, D(25))


def registers(*values, every=MONTH):
    return [MeterRead(every * (n + 1), 0, D(value)) for n, value in enumerate(values)]


def hours(*values):
    return [MeterRead(HOUR * (n + 1), HOUR, D(value)) for n, value in enumerate(values)]


def check(reads, edits=(), **limits):
    valid = validate(reads, edits, FlowLimits(FOUR_DIALS, **{"spike_factor": D(50), "spike_floor": D("2.5"), **limits}))
    return [read.value for read in valid.registers + valid.intervals], [(f.kind, f.value) for f in valid.findings]


def test_four_dials_going_from_9985_to_0042_is_57_units():
    assert FOUR_DIALS.advance(D(9985), D(42)) == 57
    assert check(registers(9900, 9985, 42)) == ([9900, 9985, 42], [])


def test_5120_to_5118_is_an_exception_and_not_9998_units():
    assert check(registers(5000, 5120, 5118)) == ([5000, 5120], [("backward", 5118)])


def test_a_slip_back_across_the_rollover_is_backward_too():
    assert check(registers(9900, 1, 9999)) == ([9900, 1], [("backward", 9999)])


@pytest.mark.parametrize(
    ("values", "kept", "held"),
    [
        ((100, 1300, 210), [100, 210], ("spike", 1300)),
        ((100, 1300, 210, 320), [100, 210, 320], ("spike", 1300)),
        ((1300, 100, 210), [100, 210], ("spike", 1300)),
        ((100, 200, 120, 400), [100, 200, 400], ("backward", 120)),
        ((100, 200, 20, 400), [100, 200, 400], ("backward", 20)),
    ],
)
def test_the_read_that_its_neighbours_contradict_is_the_one_held(values, kept, held):
    assert check(registers(*values)) == (kept, [held])


def test_uneven_and_very_large_months_are_not_held():
    assert check(registers(0, 1, 1, 9000, 9001))[1] == []


def test_an_hour_of_a_years_gas_is_held_but_a_furnace_lighting_is_not():
    assert check(hours("0.01", "0.01", "0.01", "0.01", 800)) == ([D("0.01")] * 4, [("spike", 800)])
    assert check(hours("0.01", "0.01", "0.01", "0.01", "1.2"))[1] == []


def test_flow_at_the_meters_capacity_passes_and_above_it_is_held():
    assert check(hours("2.5", "2.51"), capacity=D("2.5")) == ([D("2.5")], [("over_capacity", D("2.51"))])


def test_a_month_far_above_history_is_queued_and_held_only_if_the_utility_says_so():
    assert check(registers(0, 1000), high_use=D(1)) == ([0, 1000], [("high_use", 1000)])
    assert check(registers(0, 1000), high_use=D(1), hold_high_use=True)[0] == [0]


def test_two_values_for_one_instant_are_both_held_until_one_is_chosen():
    reads = [*registers(100, 200), MeterRead(2 * MONTH, 0, D(205))]
    assert check(reads) == ([100], [("conflict", 200)])
    assert check(reads, [Edit(2 * MONTH, 2 * MONTH, 0, D(205))]) == ([100, 205], [])


def test_an_adjusted_read_outranks_an_actual_one_and_that_an_estimate():
    estimate, actual, adjusted = (MeterRead(HOUR, HOUR, D(v), f) for v, f in ((1, ESTIMATED), (2, 0), (3, ADJUSTED)))
    assert check([estimate, actual]) == ([2], [])
    assert check([adjusted, actual, estimate]) == ([3], [])


def test_a_read_from_the_future_is_held_until_it_is_accepted_or_comes_again_in_its_time():
    early = MeterRead(MONTH, 0, D(5), FUTURE)
    assert check([early]) == ([], [("future", 5)])
    assert check([early], [Edit(MONTH, MONTH, 0, None, accepts=True)]) == ([5], [])
    assert check([early, early._replace(flags=0)]) == ([5], [])


def test_a_run_of_tamper_flags_is_one_exception_and_holds_nothing():
    assert check([read._replace(flags=TAMPER) for read in hours(1, 1, 1)]) == ([1, 1, 1], [("tamper", 1)])


def test_overlapping_intervals_are_never_counted_twice():
    day, inside, across = (
        MeterRead(DAY, DAY, D(24)),
        MeterRead(HOUR, HOUR, D(1)),
        MeterRead(DAY + 12 * HOUR, DAY, D(20)),
    )
    assert check([day, inside, across]) == ([24], [("overlap", 20)])


def test_an_accepted_read_outranks_the_higher_one_before_it_but_not_all_before_it():
    accept = [Edit(3 * MONTH, 3 * MONTH, 0, None, accepts=True)]
    assert check(registers(5000, 5120, 5118), accept) == ([5000, 5118], [("spike", 5120)])
    assert check(registers(5000, 5120, 51), accept) == ([5000, 5120], [("backward", 51)])
