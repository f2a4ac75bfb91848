"""The rating service's rules over an account's bills: corrections, make-up bills, contract years and credits."""

from datetime import date, timedelta
from decimal import Decimal as D

from hypothesis import given, settings, strategies as st

from citygate_rating.domain.account_bills import AccountBills, needs_of
from citygate_rating.domain.billing import explanation
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.periods import add_months
from tests.support.harness import day
from tests.support.tariffs import amounts, book_of, flat_rate, made_up_book, terms_of

SHORTFALL, CREDIT = "Minimum Yearly Charge Shortfall", "Energy Assistance Credit"
MAKE_UP = {"make_up": {"limit_months": 6, "late_after_days": 35, "source": "§705a(2)"}}
TOWN = {"town": {"name": "Town", "taxes": [{"code": "tax", "label": "Tax", "percent": "10", "source": "a statute"}]}}
TSS = terms_of("TSS", "2024-09-01", bsf_category=1, firm_demand_dth=0)
FLAT = terms_of("R")


def close(bills, terms, start, end, quantity, bill_date=None, **fields):
    terms = terms if isinstance(terms, list) else [terms]
    unit = bills.book.timeline(terms[0].schedule)[0].unit
    dates = {"start": start, "end": end, "bill_date": bill_date or end, "service_start": terms[0].start}
    usage = UsageClosed(
        utility="u", account="A", premises="P", terms=terms, quantity=quantity, unit=unit, **dates, **fields
    )
    done = len(bills.changes)
    bills.close(usage, needs_of(bills.book, usage))
    return bills.changes[done].new and bills.changes[done].new.bill


def months(bills, terms, first, count, quantity):
    starts = (add_months(day(first), month) for month in range(count))
    return [close(bills, terms, start, add_months(start, 1), quantity) for start in starts]


def with_make_up():
    """$10 a month and $1 a therm."""
    return AccountBills(made_up_book(flat_rate(), rating=MAKE_UP, taxes=TOWN), 1)


def test_a_correction_keeps_the_gas_cost_of_its_own_period():
    bills, g2 = AccountBills(book_of("enstar"), 1), terms_of("G2")
    close(bills, g2, "2025-05-20", "2025-06-20", 100)
    again = close(bills, g2, "2025-05-20", "2025-06-20", 200, "2025-08-01", cause="edit")
    assert (again.bill_date, amounts(again)["Gas Cost Adjustment"]) == (day("2025-08-01"), D("170.53"))  # 20 x 8.5263


def test_a_period_replaces_every_live_bill_that_it_overlaps_and_a_void_one_only_cancels():
    bills = with_make_up()
    months(bills, FLAT, "2025-01-01", 3, 50)
    close(bills, FLAT, "2025-02-01", "2025-04-01", 0, void=True)
    assert (bills.changes[-1].net, [each.bill.end for each in bills.live]) == (-120, [day("2025-02-01")])


def test_a_bill_on_time_is_no_make_up_and_a_late_one_gets_as_long_to_pay_as_it_went_unbilled():
    assert close(with_make_up(), FLAT, "2025-01-01", "2025-01-31", 90, "2025-03-07").make_up_days is None
    late = close(with_make_up(), FLAT, "2025-01-01", "2025-01-31", 90, "2025-05-01")
    assert (late.total, late.make_up_days) == (100, 120)


def test_service_over_six_months_old_is_written_off_by_days_with_its_tax():
    bills = with_make_up()
    late = close(bills, FLAT, "2025-01-01", "2025-01-31", 90, "2025-07-13", jurisdiction="town")
    assert [(line.amount, line.components) for line in late.lines[3:]] == [
        (-40, {"fee": -4, "gas": -36}),  # 12 days in 30 are before January 13
        (-4, {"tax": -4}),
    ]
    working = explanation(bills.book, bills.live[0].inputs)
    assert (working.total, working.lines[3].steps[0].source) == (66, "§705a(2)")


def test_an_old_bill_cannot_rise_but_can_fall():
    bills = with_make_up()
    close(bills, FLAT, "2025-01-01", "2025-01-31", 90)
    bills.rebill(1, day("2025-09-01"), "misread", D(190))
    bills.rebill(2, day("2025-09-01"), "misread", D(40))
    assert [(change.net, change.new.bill.make_up_days) for change in bills.changes[1:]] == [(0, None), (-50, None)]


def test_corrected_usage_holds_until_metering_closes_another_quantity():
    bills = AccountBills(made_up_book(flat_rate()), 1)
    close(bills, FLAT, "2025-01-01", "2025-01-31", 90)
    bills.rebill(1, day("2025-02-05"), "misread", D(40))
    again = [close(bills, FLAT, "2025-01-01", "2025-01-31", metered, cause="edit").usage for metered in (90, 45)]
    assert again == [40, 45]


def test_meter_tests_and_true_ups_are_excepted_from_the_make_up_rule():
    bills = with_make_up()
    close(bills, FLAT, "2025-01-01", "2025-01-31", 90)
    tested = close(bills, FLAT, "2025-01-01", "2025-01-31", 190, "2025-09-01", cause="meter_test")
    assert (tested.total, tested.make_up_days) == (200, None)


def test_splitting_an_old_period_writes_off_nothing_that_was_already_billed():
    bills = with_make_up()
    close(bills, FLAT, "2025-01-01", "2025-03-02", 180)
    for start, end in (("2025-01-01", "2025-01-31"), ("2025-01-31", "2025-03-02")):
        assert close(bills, FLAT, start, end, 90, "2026-01-01", cause="edit").total == 100


def test_every_bill_of_a_retroactive_rate_gets_the_whole_span_to_pay():
    bills = with_make_up()
    months(bills, FLAT, "2025-01-01", 3, 100)
    bills.book = made_up_book(flat_rate(), flat_rate("2025-02-01", rate="1.10"), rating=MAKE_UP)
    for _ in range(2):
        bills.rebill_changed(day("2025-01-01"), None, None, day("2025-05-01"), "a retroactive order")
    assert [(change.net, change.new.bill.make_up_days) for change in bills.changes[3:]] == [(10, 89), (10, 89)]


@settings(max_examples=60)
@given(st.decimals(0, 5000, places=2), st.integers(1, 70), st.integers(0, 260), st.integers(0, 260), st.booleans())
def test_a_cancellation_and_an_identical_rebill_net_to_zero(quantity, days, late, later, in_utah):
    bills, start = AccountBills(book_of("enbridge-utah" if in_utah else "enstar"), 1), date(2025, 6, 10)
    end = start + timedelta(days)
    first = close(
        bills,
        TSS if in_utah else terms_of("G2"),
        start,
        end,
        quantity,
        end + timedelta(late),
        final=True,
        jurisdiction="sample-city",
    )
    bills.rebill(1, end + timedelta(late + later), "again")
    assert (bills.changes[-1].net, bills.live[0].bill.lines) == (0, first.lines)


def test_the_yearly_minimum_falls_on_the_anniversary_bill_and_follows_a_correction():
    bills = AccountBills(book_of(), 1)
    year = months(bills, TSS, "2024-09-01", 13, 100)
    assert [amounts(bill).get(SHORTFALL) for bill in year] == [*[None] * 11, 1700 - 12 * D("112.69"), None]
    close(bills, TSS, "2024-10-01", "2024-11-01", 200, "2025-10-02", cause="edit")
    assert amounts(bills.changes[-1].new.bill)[SHORTFALL] == 1700 - 13 * D("112.69")
    assert len(bills.live) == 13


def test_an_anniversary_inside_a_period_counts_that_bill_by_days():
    terms = terms_of("TSS", "2024-09-01", bsf_category=1, firm_demand_dth=0, contract_start="2023-09-16")
    bill = close(AccountBills(book_of(), 1), terms, "2024-09-01", "2024-10-01", 100)
    assert amounts(bill)[SHORTFALL] == round(D(1700) * 15 / 366 - D("112.69") / 2, 2)


def test_a_contract_renewed_inside_a_period_still_has_its_old_year_tested():
    bills = AccountBills(book_of(), 1)
    close(bills, TSS, "2024-09-01", "2025-08-15", 0)
    renewed = terms_of("TSS", "2025-09-01", bsf_category=1, firm_demand_dth=0, contract_start="2025-09-01")
    assert amounts(close(bills, [TSS, renewed], "2025-08-15", "2025-09-15", 0)).get(SHORTFALL) == 1700


def test_service_before_the_first_contract_begins_has_no_minimum():
    terms = terms_of("TSS", "2024-09-01", bsf_category=1, firm_demand_dth=0, contract_start="2024-09-16")
    assert SHORTFALL not in amounts(close(AccountBills(book_of(), 1), terms, "2024-09-01", "2024-10-01", 0))


def test_a_part_year_is_tested_once_when_service_ends_or_the_schedule_changes():
    ending = close(AccountBills(book_of(), 1), TSS, "2024-09-01", "2024-11-13", 0, final=True)
    assert amounts(ending)[SHORTFALL] == 340  # 73 days
    leaving = AccountBills(book_of(), 1)
    close(leaving, TSS, "2024-09-01", "2024-11-13", 0)
    after = months(leaving, terms_of("GS", "2024-11-13", bsf_category=1), "2024-11-13", 2, 0)
    assert [amounts(bill).get(SHORTFALL) for bill in after] == [340, None]


def test_the_energy_assistance_credit_comes_once_a_heating_season_through_rebills_and_moves():
    bills, terms = AccountBills(book_of(), 1), terms_of("GS", bsf_category=1, energy_assistance="yes")
    credited = [bill.end for bill in months(bills, terms, "2024-09-01", 16, 10) if CREDIT in amounts(bill)]
    assert credited == [day("2024-12-01"), day("2025-12-01")]
    for number in (3, 4):
        bills.rebill(number, day("2026-01-02"), "again")
        assert bills.changes[-1].net == 0
    moved = AccountBills(book_of(), 1, before_move=bills.live)
    assert CREDIT not in amounts(close(moved, terms, "2026-01-01", "2026-02-01", 10))
