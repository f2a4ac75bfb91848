"""Eligibility, quotes and elections, through the API and the command line."""

import json
import math
from decimal import Decimal as D

import pytest

from citygate_api import accounts, budget
from citygate_schemas.errors import Conflict, Forbidden, NotFound
from citygate_tariff import utility_files
from tests.support.budget_plans import (
    USUAL,
    bill,
    enroll,
    entries,
    g1_bill,
    history,
    household,
    monthly,
    plan,
    reasons,
    stand,
)
from tests.support.harness import close_days, open_account
from tests.support.tariffs import flat_rate

YEAR = sum(map(g1_bill, USUAL.values()))


@pytest.fixture
def june(embedded):
    api = embedded.load("enstar", "2024-06-20")
    household(embedded, api, "A", "2024-06-10")
    return api


def test_a_quote_prices_each_month_and_shows_its_working(embedded, june):
    quote = june.json(budget.get_budget_quote("A"))
    assert [D(month["cost"]) for month in quote["months"]] == [g1_bill(USUAL[m]) for m in (*range(8, 13), *range(1, 8))]
    assert (D(quote["estimate"]), quote["payments"], D(quote["amount"])) == (YEAR, 11, math.ceil(YEAR / 11))
    printed = embedded.cli("budget", "quote", "A", "--utility", june.utility).stdout
    assert f"${YEAR:,} / 11" in printed
    assert "August 2024 to July 2025" in printed


@pytest.mark.parametrize(("one_more", "estimate", "amount"), [(0, "1650.00", 150), (1, "1650.01", 151)])
def test_one_cent_over_raises_the_quote_by_a_dollar(embedded, one_more, estimate, amount):
    """At $10 a month and a cent a therm, 12,750 therms cost $137.50."""
    rules = utility_files("enstar")["budget.yaml"].replace("[G1, G2, G3]", "[R]")
    api = embedded.load("rge", "2024-06-20", {"tariffs/r.yaml": flat_rate(rate="0.01"), "budget.yaml": rules})
    household(embedded, api, "A", "2024-06-10", "R", months=0)
    usage = dict.fromkeys(USUAL, 12_750) | {1: 12_750 + one_more}
    embedded.publish(history(api.utility, "A", "2024-06-10", usage=usage, unit="therm"))
    api.settle()
    quote = api.json(budget.get_budget_quote("A"))
    assert (D(quote["estimate"]), D(quote["amount"])) == (D(estimate), amount)


def test_a_year_of_thirteen_months_is_quoted_and_billed_with_twelve_level_bills(embedded):
    rules = utility_files("enstar")["budget.yaml"].replace("2017-07", "2024-07").replace("2018-07", "2025-07")
    api = embedded.load("enstar", "2024-06-20", {"budget.yaml": rules})
    household(embedded, api, "A", "2024-06-10")
    amount = math.ceil((YEAR + g1_bill(USUAL[7])) / 12)
    assert D(enroll(api, "A")["amount"]) == amount
    bill(embedded, api, "A", monthly("2024-07-10", [140] * 13))
    due = [(kind, billed) for kind, _, billed, _ in entries(api, "A")]
    assert due == [("level", amount)] * 12 + [("settlement", 13 * 140 - 12 * amount)]


def test_history_older_than_36_months_is_left_out(embedded):
    api = embedded.load("enstar", "2024-06-10")
    household(embedded, api, "A", "2024-06-10", months=36)
    embedded.publish(history(api.utility, "A", "2021-06-10", usage=dict.fromkeys(USUAL, 9000)))
    api.settle()
    quote = api.json(budget.get_budget_quote("A"))
    assert (quote["history_months"], D(quote["estimate"])) == (36, YEAR)


def test_history_imported_again_with_other_read_dates_replaces_what_it_overlaps(embedded):
    api = embedded.load("enstar", "2024-06-20")
    household(embedded, api, "A", "2024-06-10", months=0)
    embedded.publish(history(api.utility, "A", "2024-06-08", usage=dict.fromkeys(USUAL, 9000)))
    embedded.publish(history(api.utility, "A", "2024-06-10"))
    api.settle()
    quote = api.json(budget.get_budget_quote("A"))
    assert (quote["history_months"], D(quote["estimate"])) == (12, YEAR)


def test_every_reason_is_reported_at_once(embedded):
    api = embedded.load("enstar", "2024-09-01")
    household(embedded, api, "A", "2024-06-10", "G4", months=11)
    stand(embedded, api, "A", past_due="0.01", on_arrangement=True)
    assert reasons(api, "A") == ["schedule", "history", "past_due", "other_plan", "enrollment_closed"]
    refused = embedded.cli("budget", "enroll", "A", "--signed-by", "A", "--utility", api.utility, check=False)
    assert refused.returncode
    for cause in ("not G4", "and has 11", "$0.01 is past due", "another deferred", "opens again on 2025-05-01"):
        assert cause in refused.stderr


def test_the_history_is_the_locations_whoever_lived_there(embedded):
    api = embedded.load("enstar", "2024-06-20")
    household(embedded, api, "OLD", "2024-05-10", months=11, premises="P")
    api.json(accounts.stop_service("OLD", {"end": "2024-06-10"}))
    household(embedded, api, "NEW", "2024-06-10", months=0, premises="P")
    assert reasons(api, "NEW") == ["history"]
    bill(embedded, api, "OLD", {"2024-06-10": 60}, premises="P", final=True)
    assert reasons(api, "NEW") == []


def test_a_plan_elected_in_june_starts_with_the_august_bill(embedded, june):
    enrolled = enroll(june, "A")
    bill(embedded, june, "A", {"2024-07-10": 50, "2024-08-10": 55})
    amount = math.ceil(YEAR / 11)
    assert (enrolled["status"], plan(june, "A")["status"]) == ("pending", "active")
    assert entries(june, "A") == [("level", 55, amount, 55 - amount)]
    (election,) = june.rows(budget.list_account_budget_events("A"))
    assert "Written election of Made-up A" in election["detail"]
    with pytest.raises(Conflict, match="already on the budget plan"):
        enroll(june, "A")


def test_an_election_on_a_stale_quote_is_not_recorded(june):
    with pytest.raises(Conflict, match="the budget amount is now"):
        enroll(june, "A", quoted_amount="1")
    with pytest.raises(NotFound, match="never had a budget plan"):
        plan(june, "A")


def test_a_new_customer_joins_mid_year_for_the_months_left_less_one(embedded):
    api = embedded.load("enstar", "2025-01-12")
    household(embedded, api, "A", "2025-01-10")
    enrolled = enroll(api, "A")
    to_july = sum(g1_bill(USUAL[month]) for month in range(2, 8))
    assert (enrolled["first_month"], D(enrolled["amount"])) == ("2025-02", math.ceil(to_july / 5))


def test_moving_does_not_make_a_customer_new(embedded):
    api = embedded.load("enstar", "2025-01-12")
    household(embedded, api, "A", "2024-06-10")
    api.json(accounts.transfer_service("A", {"new_account": "B", "end": "2025-01-10"}))
    embedded.publish(history(api.utility, "B", "2025-01-10"))
    api.settle()
    assert reasons(api, "B") == ["enrollment_closed"]


def test_joining_with_one_month_left_is_refused_but_the_next_year_is_open(june):
    for attempt in (
        lambda: june.json(budget.get_budget_quote("A", mid_year=True)),
        lambda: enroll(june, "A", mid_year=True),
    ):
        with pytest.raises(Conflict, match="only one month is left in the plan year: the bill of July 2024"):
            attempt()
    assert enroll(june, "A")["first_month"] == "2024-08"


def test_only_a_clerk_may_approve_a_transfer_and_only_from_a_current_arrangement(embedded, june):
    transfer = {"reviewed_transfer": True, "reason": "Reviewed"}
    stand(embedded, june, "A", past_due=0, on_arrangement=True, arrangement_current=False)
    with pytest.raises(Conflict, match="is behind on it"):
        enroll(june, "A", **transfer)
    stand(embedded, june, "A", 2, past_due=0, on_arrangement=True)
    with pytest.raises(Forbidden, match="only a clerk"):
        enroll(june.using(embedded.token("customer", june.utility, ["A"])), "A", **transfer)
    assert enroll(june, "A", **transfer)["status"] == "pending"


def test_a_customer_manages_their_own_plan_and_no_other(embedded, june):
    household(embedded, june, "B", "2024-06-10")
    customer = june.using(embedded.token("customer", june.utility, ["A"]))
    assert enroll(customer, "A")["projection"]["months"][-1]["deferred_balance"] == "0.00"
    for request in [budget.enroll_in_budget_plan("B", {"signed_by": "A"}), budget.start_budget_review({})]:
        with pytest.raises(Forbidden):
            customer.json(request)
    with pytest.raises(Forbidden):
        customer.json(budget.set_budget_amount("A", {"amount": "1", "reason": "Less"}))
    assert customer.json(budget.leave_budget_plan("A", {"signed_by": "A"}))["status"] == "ended"
    assert {event["actor"] for event in customer.rows(budget.list_account_budget_events("A"))} == {""}
    assert reasons(customer, "A") == []  # it never billed, so there is no wait


def test_one_who_left_waits_for_the_next_enrollment_period_on_any_account(embedded):
    api = embedded.load("enstar", "2025-04-30")
    household(embedded, api, "A", "2025-04-15", cycle=1)
    household(embedded, api, "B", "2025-04-15", customer="A")
    enroll(api, "A")
    bill(embedded, api, "A", {"2025-05-01": 40}, start="2025-04-15")
    left = json.loads(
        embedded.cli("budget", "leave", "A", "--signed-by", "A", "--utility", api.utility, "--json").stdout
    )
    assert (left["may_return_on"], reasons(api, "B")) == ("2025-05-01", ["waiting_period"])
    assert enroll(api, "B", waive_wait=True, reason="Another house")["status"] == "pending"
    close_days(api, "2025-04-30")
    assert reasons(api, "A", mid_year=True) == ["waiting_period"]
    assert enroll(api, "A")["first_month"] == "2025-08"


def test_utah_enrolls_in_any_month_and_divides_by_twelve(embedded):
    api = embedded.load("enbridge-utah", "2024-12-05")
    open_account(api, "A", "2024-12-01", "GS", meter=None, terms={"bsf_category": "1"})
    embedded.publish(history(api.utility, "A", "2024-12-01", usage=dict.fromkeys(USUAL, "14.9"), unit="dth"))
    api.settle()
    quote = api.json(budget.get_budget_quote("A"))
    # 14.9 Dth in winter, from §2.02: 6.75 + 48.57 + 11.08 + 68.42
    assert (quote["months"][0]["cost"], quote["first_month"], quote["last_month"]) == ("134.82", "2025-01", "2025-12")
    assert D(enroll(api, "A")["amount"]) == math.ceil(sum(D(month["cost"]) for month in quote["months"]) / 12)


def test_a_utility_with_no_budget_rules_offers_no_plan(embedded):
    api = embedded.load("wa-rule19", "2025-06-01")
    open_account(api, "A", "2025-06-01", "RS", meter=None)
    assert reasons(api, "A") == ["not_offered"]
    with pytest.raises(Conflict, match="offers no budget plan"):
        enroll(api, "A")
    assert embedded.cli("export", "budget", "--utility", api.utility).stdout.count("\n") == 1
