from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal as D

from hypothesis import given, settings, strategies as st

from citygate_schemas.messages.metering import Weather
from citygate_schemas.money import CENT, apportion
from citygate_tariff import GasDay, explain, price
from citygate_tariff.comparison import effects
from citygate_tariff.pricing.plan import PricingPlan
from citygate_tariff.pricing.price import price_in_full
from citygate_tariff.pricing.rounding import shares_of, to_cents
from tests.support.tariffs import book_of, period_of, terms_of

quick = settings(max_examples=150)
volumes = st.one_of(st.decimals(0, 300, places=3), st.decimals(0, 900_000, places=1))


@st.composite
def periods(draw):
    start = draw(st.dates(date(2024, 7, 1), date(2025, 12, 1)))
    days = draw(st.integers(1, 100))
    terms = [
        terms_of(
            draw(st.sampled_from(book_of().schedules)),
            start + timedelta(offset),
            bsf_category=draw(st.integers(1, 4)),
            firm_demand_dth=draw(st.sampled_from([0, 150, "33.3"])),
            energy_assistance=draw(st.sampled_from(["yes", "no"])),
        )
        for offset in sorted({0, draw(st.integers(0, days - 1)) if draw(st.booleans()) else 0})
    ]
    usage = draw(volumes)
    weather = st.builds(Weather, degree_days=st.integers(0, 900), normal_degree_days=st.just(500), base_load=st.just(2))
    gas_day = GasDay(day=start, used=usage / 2, nominated=draw(volumes), interrupted=draw(st.booleans()))
    return period_of(
        terms,
        usage,
        (start, start + timedelta(days)),
        jurisdiction=draw(st.sampled_from(["", "sample-city"])),
        weather=draw(st.none() | weather),
        gas_days=draw(st.sampled_from([(), (gas_day,)])),
    )


@quick
@given(periods())
def test_lines_add_up_to_the_total_and_components_to_their_line(period):
    bill = price(book_of(), period)
    assert sum(line.amount for line in bill.lines) == bill.total
    for line in bill.lines:
        assert sum(line.components.values()) == line.amount
        assert all(amount.as_tuple().exponent == -2 for amount in (line.amount, *line.components.values()))
    assert abs(bill.total - bill.unrounded) <= CENT * len(bill.lines)


@quick
@given(periods())
def test_the_explained_steps_account_for_every_line(period):
    for line in explain(book_of(), period).lines:
        assert line.steps
        assert abs(line.rounding) <= CENT / 2 + D("1e-9")
        for step in line.steps:
            assert step.rate is None or abs(step.quantity * step.rate - step.amount) < D("1e-5")
        for code, amount in line.components.items():
            assert abs(sum(step.amount for step in line.steps if step.component == code) - amount) <= CENT


@quick
@given(periods())
def test_a_shared_plan_and_the_short_way_give_the_cents_of_the_general_way(period):
    bill, in_full = price(book_of(), period), price_in_full(book_of(), PricingPlan(book_of(), period), period)
    assert (bill.lines, bill.assumed, bill.versions) == (in_full.lines, in_full.assumed, in_full.versions)


@quick
@given(periods(), st.integers(1, 99))
def test_a_new_version_with_identical_rates_changes_no_unrounded_total(period, offset):
    day, book = period.start + timedelta(offset), book_of()
    again = book.with_versions(
        book.version_on(each, day).model_copy(update={"effective": day}) for each in book.schedules
    )
    assert abs(price(again, period).unrounded - price(book, period).unrounded) <= D("1e-12")


@given(st.lists(st.decimals(-1000, 1000, places=4), min_size=2, max_size=9))
def test_a_line_is_shared_out_by_the_one_rounding_policy(parts):
    amount = to_cents(sum(parts))
    assert list(shares_of(amount, [str(n) for n in range(len(parts))], parts).values()) == apportion(amount, parts)


@settings(max_examples=40)
@given(periods(), periods())
def test_the_effects_between_two_bills_add_up_to_their_difference(old, new):
    old, new, book = replace(old, gas_days=()), replace(new, gas_days=()), book_of()
    assert abs(sum(effects(book, old, book, new)) - (price(book, new).unrounded - price(book, old).unrounded)) < D(
        "1e-9"
    )
