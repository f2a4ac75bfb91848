"""Reads to bills, through the services. ENSTAR bills in Ccf."""

import gzip
import json
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal as D

import pytest

from citygate_api import TableOptions, Upload, accounts, metering, payments
from citygate_schemas.errors import Conflict, Forbidden, Refusal
from citygate_schemas.messages.metering import ReadsTaken
from tests.support.harness import (
    assert_audit_passes,
    bills_of,
    citygate,
    close_days,
    midnight,
    open_account,
    read_meter,
)

JULY, AUGUST, SEPTEMBER, OCTOBER = "2025-07-01", "2025-08-01", "2025-09-01", "2025-10-01"


def billed(api, account="A"):
    """Each live bill's end, usage, and whether it is marked as estimated."""
    bills = sorted(bills_of(api, account), key=lambda bill: bill["end"])
    return [(bill["end"], D(bill["usage"]), bill["estimated"]) for bill in bills]


def queue(api):
    api.settle()
    return api.rows(metering.list_read_exceptions())


def resolve(api, exception, action, **value):
    order = {"action": action, "reason": "checked on site", **value}
    api.json(metering.resolve_read_exception(exception["exception_id"], order))
    api.settle()


def enstar(system, today, reads=None, start=JULY, rules=None, **fields):
    api = system.load("enstar", today, rules and {"metering.yaml": rules})
    open_account(api, "A", start, "G2", **fields)
    if reads:
        read_meter(api, "M-A", reads)
    return api


def hourly(api, start, end, value):
    first, last = (midnight(api, day).astimezone(UTC) for day in (start, end))
    hour = timedelta(hours=1)
    return [
        {"start": first + n * hour, "at": first + (n + 1) * hour, "value": value} for n in range((last - first) // hour)
    ]


def test_hourly_reads_in_any_order_and_repeated_bill_once_and_late_ones_correct_the_bill(system):
    api = enstar(system, AUGUST, start="2025-06-20", cycle=20)
    reads = hourly(api, "2025-06-20", "2025-07-20", "0.25")
    late = [{**read, "value": "1.25"} for read in reads[100:124]]
    jumbled = random.Random(4).sample((reads[:100] + reads[124:]) * 2, 2 * 696)
    sent = {"utility": api.utility, "meter": "M-A", "kind": "interval"}
    system.publish(*(ReadsTaken(**sent, reads=jumbled[n : n + 50]) for n in range(0, len(jumbled), 50)))
    api.settle()
    close_days(api, AUGUST)
    assert billed(api) == [("2025-07-20", 180, True)]
    assert [exception["kind"] for exception in queue(api)] == ["missing_read"]

    system.publish(ReadsTaken(**sent, reads=late))
    assert queue(api) == []
    assert billed(api) == [("2025-07-20", 180 + 24, False)]
    (period,) = api.rows(metering.list_usage("A"))
    assert (period["revision"], api.json(metering.summarize_metering())["reads"]) == (2, 720)
    assert len(api.rows(metering.list_reads("M-A").page(limit=500))) == 720
    assert_audit_passes(api)


def test_a_conflict_changes_no_bill_until_a_clerk_settles_it_and_the_raw_reads_stay(system):
    api = enstar(system, AUGUST, {JULY: 100, AUGUST: 200})
    close_days(api, AUGUST)
    read_meter(api, "M-A", {AUGUST: 190})
    (conflict,) = queue(api)
    assert (conflict["kind"], conflict["account"], billed(api)) == ("conflict", "A", [(AUGUST, 100, False)])

    where = ["--utility", api.utility]
    system.cli("exceptions", "correct", conflict["exception_id"], "--value", "190", "--reason", "photo", *where)
    assert (queue(api), billed(api)) == ([], [(AUGUST, 90, False)])
    (edit,) = json.loads(system.cli("reads", "edits", "M-A", "--json", *where).stdout)
    assert (edit["value"], edit["reason"], bool(edit["made_by"])) == ("190", "photo", True)
    assert [read["value"] for read in api.rows(metering.list_reads("M-A"))] == ["200", "190", "100"]
    assert_audit_passes(api)


def test_1020_ccf_on_a_meter_2_percent_fast_is_refunded_to_1000_and_the_deposit_returned(system):
    api = enstar(system, AUGUST, {JULY: 0, AUGUST: 1020})
    close_days(api, AUGUST)
    customer = api.using(system.token("customer", api.utility, ["A"]))
    test = customer.json(metering.request_meter_test("A", {}))
    api.settle()
    owed = D(api.json(payments.get_balance("A"))["balance"])
    with pytest.raises(Forbidden):
        customer.json(metering.record_meter_test(test["test_id"], {"accuracy_percent": 102}))
    result = api.json(metering.record_meter_test(test["test_id"], {"accuracy_percent": 102}))
    api.settle()

    # 20 Ccf x 0.11830 + 2 Mcf x 10.1091 = 22.58, and 0.130% of that is 0.03
    assert (test["due_on"], result["outcome"], result["deposit_returned"]) == ("2025-08-17", "refund", True)
    assert abs(D(result["adjustment"]) + D("22.61")) <= D("0.02")
    assert billed(api) == [(AUGUST, 1000, False)]
    assert D(api.json(payments.get_balance("A"))["balance"]) == owed + D(result["adjustment"]) - 50
    assert result["report"] in [notice["text"] for notice in api.rows(payments.list_account_notices("A"))]
    assert_audit_passes(api)


def order_test(api, **result):
    test = api.json(metering.order_meter_test({"account": "A"}))
    found = api.json(metering.record_meter_test(test["test_id"], result))
    api.settle()
    return found


@pytest.mark.parametrize(
    ("registered", "outcome", "usage"), [("40.8", "under_minimum", "40.8"), ("51", "refund", "50")]
)
def test_a_refund_under_a_dollar_is_not_made(embedded, registered, outcome, usage):
    api = enstar(embedded, AUGUST, {JULY: 0, AUGUST: registered})  # a Ccf costs $1.13
    close_days(api, AUGUST)
    assert (order_test(api, accuracy_percent=102)["outcome"], billed(api)) == (outcome, [(AUGUST, D(usage), False)])


@pytest.mark.parametrize(
    ("service_class", "accuracy", "outcome"),
    [
        ("residential", "101", "no_adjustment"),
        ("residential", "101.01", "refund"),
        ("residential", "75", "no_adjustment"),
        ("residential", "74.99", "back_bill"),
        ("commercial", "98", "no_adjustment"),
        ("commercial", "97.99", "back_bill"),
    ],
)
def test_a_bill_is_adjusted_only_past_each_threshold_of_accuracy(embedded, service_class, accuracy, outcome):
    """§702b."""
    api = enstar(embedded, AUGUST, {JULY: 0, AUGUST: 1000}, service_class=service_class)
    close_days(api, AUGUST)
    assert order_test(api, accuracy_percent=accuracy)["outcome"] == outcome
    ((_, usage, _),) = billed(api)
    assert abs(usage - (1000 if outcome == "no_adjustment" else 100_000 / D(accuracy))) < 1


def test_a_slow_residential_meter_is_back_billed_three_months_and_no_further(embedded):
    months = ["2025-05-01", "2025-06-01", JULY, AUGUST, SEPTEMBER]
    api = enstar(embedded, SEPTEMBER, dict(zip(months, range(0, 300, 60), strict=True)), start=months[0])
    close_days(api, SEPTEMBER)
    order_test(api, accuracy_percent=60, tested_on=SEPTEMBER, error_since=months[0])
    assert [usage for _, usage, _ in billed(api)] == [60, 100, 100, 100]


def test_months_count_back_from_the_removal_of_a_meter_that_is_tested_later_and_has_been_set_elsewhere(embedded):
    months = ["2025-04-01", "2025-05-01", "2025-06-01", JULY, AUGUST]
    api = enstar(embedded, OCTOBER, dict(zip(months, range(0, 300, 60), strict=True)), start=months[0])
    api.json(metering.exchange_meter("M-A", {"on": AUGUST, "new_meter": "NEW", "old_reading": 240, "new_reading": 0}))
    read_meter(api, "NEW", {SEPTEMBER: 70, OCTOBER: 150})
    open_account(api, "B", OCTOBER, "G2", meter=None)
    api.json(metering.set_meter({"meter": "M-A", "premises": "B", "on": OCTOBER, "reading": 0}))
    close_days(api, OCTOBER)
    test = api.json(metering.order_meter_test({"account": "A", "meter": "M-A"}))
    result = api.json(metering.record_meter_test(test["test_id"], {"accuracy_percent": 60, "tested_on": SEPTEMBER}))
    api.settle()
    assert (result["adjust_from"], result["outcome"]) == ("2025-05-01", "back_bill")
    assert [usage for _, usage, _ in billed(api)] == [60, 100, 100, 100, 70, 80]


def test_a_mistyped_reading_at_a_meters_setting_is_put_right_by_an_edit(embedded):
    api = enstar(embedded, AUGUST, {JULY: 810})
    with pytest.raises(Refusal, match="more than a year after today"):
        api.json(metering.exchange_meter("M-A", {"on": "2052-07-20", "new_meter": "NEW"}))
    exchange = {"on": "2025-07-20", "new_meter": "NEW", "old_reading": 840, "new_reading": 4900}
    api.json(metering.exchange_meter("M-A", exchange))
    read_meter(api, "NEW", {AUGUST: 5025})
    close_days(api, AUGUST)
    assert billed(api) == [(AUGUST, 155, False)]
    api.json(metering.edit_read("NEW", {"at": midnight(api, "2025-07-20"), "value": 5000, "reason": "work order"}))
    assert (queue(api), billed(api)) == ([], [(AUGUST, 55, False)])


def test_a_meter_that_does_not_register_gets_an_average_bill(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 0, AUGUST: 93, SEPTEMBER: 93})
    close_days(api, SEPTEMBER)
    assert [exception["kind"] for exception in queue(api)] == ["stuck"]
    order_test(api, accuracy_percent=0, tested_on=SEPTEMBER, error_since=AUGUST)
    assert [usage for _, usage, _ in billed(api)] == [93, 93]


def test_an_estimate_that_was_too_high_is_trued_up_at_the_next_read(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 0, AUGUST: 310})
    close_days(api, SEPTEMBER)
    assert billed(api) == [(AUGUST, 310, False), (SEPTEMBER, 310, True)]
    read_meter(api, "M-A", {OCTOBER: 371})
    close_days(api, OCTOBER)
    assert billed(api) == [(AUGUST, 310, False), (SEPTEMBER, 31, False), (OCTOBER, 30, False)]
    assert queue(api) == []
    assert_audit_passes(api)


def test_a_read_that_jumps_by_a_years_use_is_never_billed(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 100, AUGUST: 1400, SEPTEMBER: 162})
    close_days(api, SEPTEMBER)
    assert [usage for _, usage, _ in billed(api)] == [31, 31]
    assert [(exception["kind"], exception["holds"]) for exception in queue(api)] == [("spike", True)]


def test_a_billed_jump_is_taken_back_when_the_next_read_contradicts_it(embedded):
    api = enstar(embedded, AUGUST, {JULY: 100, AUGUST: 1400})
    close_days(api, AUGUST)
    read_meter(api, "M-A", {"2025-08-02": 164})
    assert [exception["kind"] for exception in queue(api)] == ["spike"]
    assert billed(api) == [(AUGUST, 64, False)]


def test_a_read_over_capacity_is_estimated_until_it_is_accepted(embedded):
    api = enstar(embedded, AUGUST, {JULY: 0})
    api.json(metering.correct_meter("M-A", {"capacity_cfh": 250, "reason": "nameplate"}))
    read_meter(api, "M-A", {AUGUST: 1861})  # 744 hours at 2.5 Ccf is 1,860
    (held,) = queue(api)
    close_days(api, AUGUST)
    assert billed(api) == [(AUGUST, 124, True)]  # 400 cubic feet a day, for want of history
    resolve(api, held, "accept")
    assert (queue(api), billed(api)) == ([], [(AUGUST, 1861, False)])


def test_an_exchange_from_810_to_840_and_5000_to_5025_is_55_units_and_the_new_meter_passes_on(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 810})
    order = ["M-A", "NEW", "--on", "2025-07-20", "--old-reading", "840", "--new-reading", "5000"]
    embedded.cli("meters", "exchange", *order, "--utility", api.utility)
    api.json(accounts.stop_service("A", {"end": AUGUST}))
    open_account(api, "B", AUGUST, "G2", premises="A", meter=None)
    read_meter(api, "NEW", {AUGUST: 5025, SEPTEMBER: 5065})
    close_days(api, SEPTEMBER)
    assert (billed(api), billed(api, "B")) == ([(AUGUST, 55, False)], [(SEPTEMBER, 40, False)])
    assert [meter["meter"] for meter in api.rows(metering.list_account_meters("B"))] == ["NEW"]
    assert [period["end"] for period in api.rows(metering.list_usage("B"))] == [SEPTEMBER]


def test_a_register_that_was_reset_is_an_exchange_of_the_meter_for_itself(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 810, AUGUST: 25, SEPTEMBER: 65})
    exchange = {"on": "2025-07-20", "new_meter": "M-A", "old_reading": 840, "new_reading": 0}
    api.json(metering.exchange_meter("M-A", exchange))
    close_days(api, SEPTEMBER)
    assert (queue(api), billed(api)) == ([], [(AUGUST, 55, False), (SEPTEMBER, 40, False)])


def test_an_exchange_that_was_dated_in_the_wrong_month_is_moved_with_its_edited_reading(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 810})
    exchange = {"on": "2025-08-20", "new_meter": "NEW", "old_reading": 840, "new_reading": 4900}
    api.json(metering.exchange_meter("M-A", exchange))
    api.json(metering.edit_read("NEW", {"at": midnight(api, "2025-08-20"), "value": 5000, "reason": "work order"}))
    read_meter(api, "NEW", {AUGUST: 5025, SEPTEMBER: 5065})
    close_days(api, SEPTEMBER)
    embedded.cli("meters", "amend", "NEW", "--on", "2025-07-20", "--reason", "July", "--utility", api.utility)
    assert (queue(api), billed(api)) == ([], [(AUGUST, 55, False), (SEPTEMBER, 40, False)])
    (edit,) = api.rows(metering.list_read_edits("M-A"))
    assert (edit["action"], edit["reason"]) == ("amend", "The removal moved from 2025-08-20 to 2025-07-20: July")
    assert_audit_passes(api)


def test_the_new_reading_of_a_meter_exchanged_for_itself_and_the_date_of_its_removal_are_amended(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 810, AUGUST: 25})
    exchange = {"on": "2025-07-20", "new_meter": "M-A", "old_reading": 840, "new_reading": 10}
    api.json(metering.exchange_meter("M-A", exchange))
    api.json(metering.remove_meter("M-A", {"on": "2025-07-25", "reading": 65}))
    api.json(metering.set_meter({"meter": "NEW", "premises": "A", "on": SEPTEMBER, "reading": 0}))
    close_days(api, SEPTEMBER)
    assert [usage for _, usage, _ in billed(api)] == [30 + 55, 0]

    def amend(**order):
        api.json(metering.amend_meter_change("M-A", {"reason": "work order", **order}))

    for order, cause in (
        ({"new_reading": 0}, "--recorded-on 2025-07-20 or 2025-07-25"),
        ({"recorded_on": "2025-07-25", "new_reading": 0}, "no meter was set"),
        ({"recorded_on": "2025-07-20", "on": "2025-07-25"}, "was removed on 2025-07-25"),
        ({"recorded_on": "2025-07-25", "on": "2025-09-02"}, "meter NEW was at premises A on 2025-09-01"),
    ):
        with pytest.raises(Refusal, match=cause):
            amend(**order)
    amend(recorded_on="2025-07-20", new_reading=0)
    amend(recorded_on="2025-07-25", on="2025-08-25")
    assert (queue(api), billed(api)) == ([], [(AUGUST, 30 + 25, False), (SEPTEMBER, 40, False)])


@pytest.mark.parametrize("is_set_elsewhere", [False, True])
def test_a_removed_meters_late_reads_correct_the_final_bill(embedded, is_set_elsewhere):
    api = enstar(embedded, "2025-07-11")
    batch = [{"meter": "M-A", "kind": "interval", "reads": hourly(api, JULY, "2025-07-10", "0.25")}]
    api.json(metering.post_reads(batch))
    api.json(metering.remove_meter("M-A", {"on": "2025-07-11"}))
    api.json(accounts.stop_service("A", {"end": "2025-07-11"}))
    if is_set_elsewhere:
        open_account(api, "B", JULY, "G2", meter=None)
        api.json(metering.set_meter({"meter": "M-A", "premises": "B", "on": "2025-07-20", "reading": 0}))
    close_days(api, "2025-07-21")
    assert billed(api) == [("2025-07-11", 60, True)]
    batch = [{"meter": "M-A", "kind": "interval", "reads": hourly(api, "2025-07-10", "2025-07-11", "1")}]
    api.json(metering.post_reads(batch))
    api.settle()
    assert billed(api) == [("2025-07-11", 54 + 24, False)]


@pytest.mark.parametrize("has_dials", [False, True])
def test_the_morning_before_an_exchange_of_interval_meters_is_billed_once(embedded, has_dials):
    api = enstar(embedded, AUGUST, {JULY: 0} if has_dials else None)
    hours, exchanged = hourly(api, JULY, AUGUST, "0.25"), 19 * 24 + 10
    hours[exchanged - 1]["value"] = "2.25"
    readings = {"old_reading": exchanged / 4 + 2, "new_reading": 0} if has_dials else {}
    api.json(metering.exchange_meter("M-A", {"on": "2025-07-20", "new_meter": "NEW", **readings}))
    for meter, reads in (("M-A", hours[:exchanged]), ("NEW", hours[exchanged:])):
        api.json(metering.post_reads([{"meter": meter, "kind": "interval", "reads": reads}]))
    close_days(api, AUGUST)
    assert (queue(api), billed(api)) == ([], [(AUGUST, 744 / 4 + 2, False)])


def test_the_morning_before_an_exchange_stays_in_its_own_day_for_a_daily_meter(embedded, published):
    api = enstar(embedded, AUGUST, {f"2025-07-{n + 1:02d}": 24 * n for n in range(20)}, terms={"daily_metered": "yes"})
    at_ten = {"old_reading": 24 * 19 + 10, "new_reading": 0}
    api.json(metering.exchange_meter("M-A", {"on": "2025-07-20", "new_meter": "NEW", **at_ten}))
    read_meter(api, "NEW", {f"2025-07-{21 + n}": 14 + 24 * n for n in range(11)} | {AUGUST: 14 + 24 * 11})
    close_days(api, AUGUST)
    assert [volume["quantity"] for volume in published("usage")[-1]["daily"]] == ["24"] * 31


def test_an_account_that_names_a_meter_already_billed_there_is_held(embedded):
    api = enstar(embedded, AUGUST, {JULY: 0})
    exchange = {"on": "2025-07-20", "new_meter": "M-B", "old_reading": 30, "new_reading": 0}
    api.json(metering.exchange_meter("M-A", exchange))
    open_account(api, "B", JULY, "G2", premises="A")
    read_meter(api, "M-B", {AUGUST: 25})
    close_days(api, "2025-08-02")
    assert (billed(api), billed(api, "B")) == ([(AUGUST, 55, False)], [])
    assert [(exception["kind"], exception["account"]) for exception in queue(api)] == [("cannot_bill", "B")]
    assert_audit_passes(api)


def test_a_corrected_closing_read_moves_the_next_opening_even_while_that_period_is_disputed(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 1000, AUGUST: 1100, "2025-08-15": 1200, SEPTEMBER: 1300})
    close_days(api, SEPTEMBER)
    read_meter(api, "M-A", {"2025-08-15": 1201})
    api.json(metering.edit_read("M-A", {"at": midnight(api, AUGUST), "value": 1150, "reason": "photo"}))
    api.settle()
    assert [usage for _, usage, _ in billed(api)] == [150, 150]


def test_each_account_of_a_removed_meter_meets_the_one_dollar_minimum_alone(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 0, AUGUST: "10.2"})
    api.json(accounts.stop_service("A", {"end": AUGUST}))
    open_account(api, "B", AUGUST, "G2", premises="A", meter=None, cycle=None)
    api.json(metering.remove_meter("M-A", {"on": SEPTEMBER, "reading": "520.2"}))
    api.json(accounts.stop_service("B", {"end": SEPTEMBER}))
    close_days(api, SEPTEMBER)
    test = api.json(metering.order_meter_test({"account": "B", "meter": "M-A"}))
    api.json(metering.record_meter_test(test["test_id"], {"accuracy_percent": 102}))
    api.json(metering.correct_meter("M-A", {"dials": 5, "reason": "has every period looked at again"}))
    api.settle()
    assert (billed(api), billed(api, "B")) == ([(AUGUST, D("10.2"), False)], [(SEPTEMBER, 500, False)])


def test_a_second_meter_is_added_to_the_first_only_with_approval_or_else_billed_apart(embedded):
    api = enstar(embedded, AUGUST, {JULY: 0, AUGUST: 100})
    second = {"meter": "M2", "premises": "A", "on": JULY, "reading": 0}
    with pytest.raises(Conflict, match="apart or combined"):
        api.json(metering.set_meter(second))
    with pytest.raises(Refusal, match="approval"):
        api.json(metering.set_meter(second | {"billing": "combined"}))
    api.json(metering.set_meter(second | {"billing": "combined", "approved_by": "General Manager", "multiplier": 10}))
    open_account(api, "B", JULY, "G2", premises="A")
    read_meter(api, "M2", {AUGUST: 3})
    read_meter(api, "M-B", {JULY: 0, AUGUST: 7})
    close_days(api, AUGUST)
    assert (billed(api), billed(api, "B")) == ([(AUGUST, 130, False)], [(AUGUST, 7, False)])


def test_one_meter_named_at_two_premises_is_billed_to_one(embedded):
    api = enstar(embedded, AUGUST, meter=None)
    api.json(metering.set_meter({"meter": "M-A", "premises": "A", "on": JULY, "reading": 0}))
    read_meter(api, "M-A", {AUGUST: 100})
    open_account(api, "B", JULY, "G2", meter="M-A")
    close_days(api, AUGUST)
    assert (billed(api), billed(api, "B")) == ([(AUGUST, 100, False)], [])
    assert [(e["account"], e["detail"]) for e in queue(api)] == [("B", "meter M-A serves another premises")]


def test_ccf_become_dth_only_through_pressure_and_the_zones_heat_content(embedded):
    api = embedded.load("enbridge-utah", "2024-12-01")
    open_account(api, "A", "2024-11-01", "GS", terms={"bsf_category": "1"}, meter_unit="ccf", zone="north")
    correction = {"delivery_psig": "2.13", "reason": "regulator"}
    api.json(metering.correct_meter("M-A", correction))  # (12.6 + 2.13) / 14.73 = 1
    read_meter(api, "M-A", {"2024-11-01": 0, "2024-12-01": 100})
    close_days(api, "2024-12-01")
    assert (billed(api), ["heat content" in exception["detail"] for exception in queue(api)]) == ([], [True])
    assert_audit_passes(api)
    values = [{"zone": "north", "start": day, "btu": btu} for day, btu in (("2024-01-01", 1000), ("2024-11-16", 1040))]
    api.json(metering.set_heat_contents(values))
    close_days(api, "2024-12-02")
    assert (billed(api), queue(api)) == ([("2024-12-01", D("10.2"), False)], [])
    correction = {"delivery_psig": "16.86", "reason": "wrong regulator"}
    api.json(metering.correct_meter("M-A", correction))  # twice the base pressure
    api.settle()
    assert billed(api) == [("2024-12-01", D("20.4"), False)]


def test_a_stop_dated_inside_billed_time_shortens_one_bill_voids_the_next_and_shows_vacant_use(embedded):
    api = enstar(embedded, SEPTEMBER, {JULY: 0, "2025-07-21": 40, AUGUST: 62, SEPTEMBER: 124})
    close_days(api, SEPTEMBER)
    api.json(accounts.stop_service("A", {"end": "2025-07-21"}))
    assert [exception["kind"] for exception in queue(api)] == ["vacant_use"]
    assert [(bill["end"], D(bill["usage"]), bill["final"]) for bill in bills_of(api, "A")] == [("2025-07-21", 40, True)]
    assert_audit_passes(api)


def test_estimates_wait_their_days_and_stop_at_the_utilitys_limit(embedded):
    rules = {"estimation": {"source": "assumed: a test", "wait_days": 2, "max_in_a_row": 1}}
    api = enstar(embedded, AUGUST, {"2025-06-01": 0}, start="2025-06-01", rules=rules)
    close_days(api, "2025-08-02")
    assert ([end for end, *_ in billed(api)], [e["kind"] for e in queue(api)]) == ([JULY], ["missing_read"])
    close_days(api, "2025-08-03")
    assert sorted(exception["kind"] for exception in queue(api)) == ["cannot_bill", "missing_read"]
    assert_audit_passes(api)


def test_reads_of_an_unknown_meter_or_from_the_future_are_kept_and_queued(embedded):
    api = enstar(embedded, AUGUST, {JULY: 0})
    read_meter(api, "M-B", {JULY: 0, AUGUST: 9})
    batch = [{"meter": "M-A", "reads": [{"at": datetime.now(UTC) + timedelta(days=30), "value": 5}]}]
    api.json(metering.post_reads(batch))
    assert sorted(exception["kind"] for exception in queue(api)) == ["future", "unknown_meter"]
    open_account(api, "B", JULY, "G2")
    read_meter(api, "M-B", {AUGUST: 9})
    assert [exception["kind"] for exception in queue(api)] == ["future"]
    close_days(api, AUGUST)
    assert billed(api, "B") == [(AUGUST, 9, False)]


def test_a_gzipped_batch_keeps_its_good_lines_and_adds_nothing_the_second_time(embedded, tmp_path):
    api = enstar(embedded, AUGUST)
    lines = [
        {"meter": "M-A", "reads": [{"at": f"2025-07-0{n}T00:00Z", "value": v}]} for n, v in enumerate((1, -2, 3.5), 1)
    ]
    (tmp_path / "batch.gz").write_bytes(gzip.compress("\n".join(map(json.dumps, lines)).encode()))
    file = Upload(tmp_path / "batch.gz")
    assert api.json(metering.import_reads(file, metering.UsageOptions(), dry_run=True))["added"] == 2
    for added in (2, 0):
        done = embedded.cli("reads", "import", tmp_path / "batch.gz", "--utility", api.utility, "--json", check=False)
        assert (done.returncode, json.loads(done.stdout)["added"]) == (1, added)
        assert "line 2: a value must be from 0" in done.stderr


@pytest.fixture
def published(embedded, monkeypatch):
    """The bodies that pass through the embedded transport, by topic."""
    transport, seen = embedded.deployment.transport, []
    send = transport.send
    monkeypatch.setattr(transport, "send", lambda envelopes: (seen.extend(envelopes), send(envelopes)))
    return lambda topic: [json.loads(envelope.body) for envelope in seen if envelope.topic == topic]


def test_history_and_usage_carry_weather_and_the_closing_reads_correlation(embedded, published):
    api = enstar(embedded, AUGUST, weather_station="HOME")
    file = Upload(b"Date,Reading\n2025-05-01,0\n2025-06-01,124\n2025-07-01,154\n")
    api.json(metering.import_reads(file, metering.UsageOptions(), meter="M-A"))
    api.settle()
    days = [f"2025-{month:02d}-{day:02d},{mean}" for month, mean in ((5, 50), (6, 70), (7, 60)) for day in range(1, 32)]
    file = Upload("\n".join(["date,tavg", *days]).encode())
    stored = api.json(metering.import_weather(file, TableOptions(), station="HOME", scale="f"))
    assert (stored["added"], stored["problems"]) == (92, ["line 63: date: '2025-06-31' is not a date"])
    embedded.publish(
        ReadsTaken(
            utility=api.utility, meter="M-A", correlation="c-1", reads=[{"at": midnight(api, AUGUST), "value": 216}]
        )
    )
    close_days(api, AUGUST)

    history = published("usage-history")[-1]["periods"]
    assert [(p["quantity"], p["weather"]["degree_days"]) for p in history] == [("124", "465"), ("30", "0")]
    assert published("weather-normals")[-1]["degree_days"]["07-04"] == "5"
    (usage,) = published("usage")
    assert usage["weather"] == {"degree_days": "155", "normal_degree_days": "155", "base_load": "31"}
    assert usage["correlation"] == "c-1"
    customer = api.using(embedded.token("customer", api.utility, ["A"]))
    assert [(p["billed"], p["degree_days"]) for p in customer.rows(metering.list_usage("A"))][:2] == [
        (True, "155"),
        (False, "0"),
    ]
    file = Upload(customer.download(metering.export_green_button("A")))
    assert api.json(metering.inspect_reads(file, metering.UsageOptions()))["quantity"] == "21600"


def test_reads_after_a_withdrawn_stop_order_are_ordinary_again(embedded, published):
    api = enstar(embedded, AUGUST, {JULY: 0})
    api.json(accounts.stop_service("A", {"end": AUGUST}))
    api.settle()
    api.json(accounts.withdraw_stop_order("A"))
    api.settle()
    read_meter(api, "M-A", {"2025-08-02": 60})
    assert published("metering-reviews") == []


def test_weather_that_comes_late_corrects_only_the_bills_that_it_normalizes(embedded):
    api = embedded.load("enbridge-utah", "2024-12-01")
    for account, schedule, station in (("A", "GS", "SLC"), ("B", "FS", "SLC"), ("C", "GS", "")):
        open_account(api, account, "2024-11-01", schedule, terms={"bsf_category": "1"}, weather_station=station)
        summer = {"2024-06-01": 0, "2024-07-01": 3, "2024-07-31": 6, "2024-08-30": 9}
        read_meter(api, f"M-{account}", summer | {"2024-11-01": 20, "2024-12-01": 33})
    close_days(api, "2024-12-01")

    def load_weather(*spells):
        days = [(datetime.fromisoformat(on) + timedelta(n), hdd) for on, count, hdd in spells for n in range(count)]
        rows = (f"{day.date()},{hdd}" for day, hdd in days)
        file = Upload("\n".join(["date,hdd", *rows]).encode())
        api.json(metering.import_weather(file, TableOptions(), station="SLC"))
        api.settle()

    def bills(account):
        return [(bill["bill_id"], bill["total"]) for bill in bills_of(api, account)]

    # 6.75 + 13 Dth x (3.25974 + 0.74371 + 4.59173) = 6.75 + 42.38 + 9.67 + 59.69
    assert bills("A") == [("A-0001", "118.49")]
    load_weather(("2023-11-01", 30, 30), ("2024-06-01", 90, 0), ("2024-11-01", 30, 20))
    # 600 degree days against a normal of 750: distribution is on 13 + (13 - 3) x 150 / 600 = 15.5 Dth, or 50.53
    assert (bills("A"), bills("B")[0][0], bills("C")) == ([("A-0002", "126.64")], "B-0001", [("C-0001", "118.49")])
    load_weather(("2022-11-01", 30, 25), ("2024-11-30", 1, 21))
    assert bills("A") == [("A-0002", "126.64")]
    load_weather(("2024-11-30", 1, 20))
    for station, total in (("SLC", "126.64"), ("", "118.49")):
        api.json(accounts.correct_account("C", {"weather_station": station}))
        api.settle()
        assert [amount for _, amount in bills("C")] == [total]
    assert_audit_passes(api)


def test_inspect_needs_no_store_and_bill_takes_an_hourly_file_in_cubic_feet(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = samples / "greenbutton/gas_dominion_sc_hourly_ft3.xml"
    found = json.loads(citygate("reads", "inspect", file, "--json").stdout)
    assert [found[name] for name in ("format", "readings", "quantity", "unit")] == ["green-button", 48, "216", "ft3"]
    gs = ["bill", file, "--utility", "enbridge-utah", "--schedule", "GS", "--set", "bsf_category=1", "--json"]
    assert "heat_content" in citygate(*gs, check=False).stderr
    (bill,) = json.loads(citygate(*gs, "--set", "heat_content=1000").stdout)["bills"]
    assert (bill["from"], bill["to"], bill["usage"], list(tmp_path.iterdir())) == (
        "2026-11-25",
        "2026-11-27",
        "0.216",
        [],
    )


def test_bill_leaves_a_gap_between_periods_unbilled(tmp_path):
    (tmp_path / "gap.csv").write_text("From,To,Ccf\n2025-07-01,2025-07-31,10\n2025-10-01,2025-10-31,9000\n")
    (tmp_path / "days.csv").write_text("DATE,TMAX,TMIN\n2025-07-01,30,10\n2025-07-02,warm,10\n")
    weather = ["--weather", tmp_path / "days.csv", "--scale", "c"]
    done = citygate("bill", tmp_path / "gap.csv", "--utility", "enstar", "--schedule", "G2", "--json", *weather)
    bills = json.loads(done.stdout)["bills"]
    assert "left out days.csv, line 3" in done.stderr
    assert [(bill["from"], bill["to"], bill["usage"]) for bill in bills] == [
        (JULY, AUGUST, "10"),
        (OCTOBER, "2025-11-01", "9000"),
    ]


def test_a_program_can_tell_metering_refusals_apart_by_their_codes(embedded):
    api = enstar(embedded, "2025-07-20", {JULY: 0})

    def code_of(request):
        with pytest.raises(Refusal) as refused:
            api.json(request)
        return refused.value.code, refused.value.status

    assert code_of(metering.close_period("A", {"end": JULY})) == ("period_out_of_range", 409)
    assert code_of(metering.close_period("A", {"end": "2025-07-19"})) == ("reads_incomplete", 409)
    assert code_of(metering.remove_meter("M-A", {"on": "2052-07-19"})) == ("meter_date_out_of_range", 422)
    api.json(metering.order_meter_test({"account": "A"}))
    assert code_of(metering.order_meter_test({"account": "A"})) == ("meter_test_pending", 409)
    api.json(metering.remove_meter("M-A", {"on": "2025-07-19"}))
    assert code_of(metering.remove_meter("M-A", {"on": "2025-07-19"})) == ("meter_already_removed", 409)
