"""A projection at normal weather, from a weather file and meter reads to the plan."""

from datetime import date
from decimal import Decimal as D
from itertools import accumulate, pairwise

from citygate_api import TableOptions, Upload, budget, metering
from citygate_schemas.periods import add_months, each_day
from tests.support.budget_plans import enroll, g1_bill, plan
from tests.support.harness import close_days, open_account, read_meter

READS = [add_months(date(2023, 7, 1), months) for months in range(14)]
MILD, COLD = 4, 6


def degree_days(day, severity):
    return severity * (1 + abs(day.month - 7))


def burned(start, end, severity):
    """The made-up house burns 1 Ccf a day, and half a Ccf for each degree day."""
    return sum(1 + D(degree_days(day, severity)) / 2 for day in each_day(start, end))


def weather_file(start, end, severity):
    rows = (f"{day},{65 - degree_days(day, severity)}\n" for day in each_day(start, end))
    return ("date,tavg\n" + "".join(rows)).encode()


def test_a_cold_years_history_is_projected_at_the_stations_normal_weather(embedded):
    api = embedded.load("enstar", "2024-07-31")
    open_account(api, "A", READS[12], "G1", weather_station="HOME")
    registers = list(accumulate((burned(start, end, COLD) for start, end in pairwise(READS)), initial=0))
    read_meter(api, "M-A", dict(zip(READS[:13], registers, strict=False)))
    before = enroll(api, "A")["projection"]
    assert (before["normal_weather"], D(before["months"][5]["usage"])) == (False, 31 * (1 + 6 * COLD // 2))

    # Every day of the year is on record as often mild as cold.
    for start, end, severity in [(date(2021, 7, 1), date(2021, 8, 1), MILD), (date(2022, 7, 1), READS[0], MILD)]:
        weather = Upload(weather_file(start, end, severity))
        api.json(metering.import_weather(weather, TableOptions(), station="HOME", scale="f"))
    weather = Upload(weather_file(READS[0], READS[13], COLD))
    api.json(metering.import_weather(weather, TableOptions(), station="HOME", scale="f"))
    api.settle()
    projection = plan(api, "A")["projection"]
    january = projection["months"][5]  # December's gas: 31 days of 30 degree days
    assert (projection["normal_weather"], D(january["usage"]), D(january["cost"])) == (True, 496, g1_bill(496))
    assert (before["large"], projection["large"]) == (False, True)
    assert "at normal weather" in embedded.cli("budget", "show", "A", "--utility", api.utility).stdout

    # A cold month's bill adds to the deferred balance, but does not mark the house as a heavier user.
    read_meter(api, "M-A", {READS[13]: registers[13]})
    close_days(api, READS[13])
    billed = plan(api, "A")
    assert D(billed["deferred_balance"]) == g1_bill(124) - D(billed["amount"])
    assert (D(billed["projection"]["trend"]), D(billed["projection"]["months"][4]["usage"])) == (1, 496)
    assert [row["account"] for row in api.rows(budget.list_large_budget_settlements())] == ["A"]
    reviewed = api.json(budget.review_budget_plan("A"))
    assert D(reviewed["amount"]) < D(billed["amount"])
    assert -10 < D(reviewed["projection"]["miss"]) <= 0  # ten payments, each rounded up by under a dollar
