"""`citygate budget backtest`."""

import json
import math
from datetime import date
from decimal import Decimal as D

from citygate_schemas.periods import add_months
from tests.support.budget_plans import USUAL, g1_bill
from tests.support.harness import citygate

G1 = ["--utility", "enstar", "--schedule", "G1", "--unit", "ccf"]


def usage_file(folder, quantities):
    """Monthly periods, the first of which ends on 2020-08-10."""
    reads = [add_months(date(2020, 7, 10), months) for months in range(len(quantities) + 1)]
    rows = (f"{reads[n]},{reads[n + 1]},{quantity}\n" for n, quantity in enumerate(quantities))
    (folder / "usage.csv").write_text("start,end,usage\n" + "".join(rows))
    return folder / "usage.csv"


def test_a_backtest_cannot_see_use_that_comes_after_the_last_review(tmp_path):
    year = [USUAL[month] for month in (*range(8, 13), *range(1, 8))]
    with_a_leak = [*year[:10], year[10] + 300, year[11]]
    file = usage_file(tmp_path, year + with_a_leak)
    result = json.loads(citygate("budget", "backtest", file, *G1, "--rates-on", "2025-01-01", "--json").stdout)
    replayed, *joined_later = result["years"]
    miss = sum(map(g1_bill, with_a_leak)) - 11 * math.ceil(sum(map(g1_bill, year)) / 11)
    assert (D(replayed["without_reviews"]), D(replayed["with_reviews"]), replayed["changes"]) == (miss, miss, 0)
    # One who joins in September to June pays the cost through July in the months left less one (§705e(6)(c)).
    amounts = [math.ceil(sum(map(g1_bill, year[gone:])) / (11 - gone)) for gone in range(1, 11)]
    assert [D(plan["amount"]) for plan in joined_later] == amounts
    assert (result["plans"], result["settlements"], result["whole_years"]["plans"]) == (11, 1, 1)


def test_too_little_usage_for_a_backtest_is_refused(tmp_path):
    refused = citygate(
        "budget", "backtest", usage_file(tmp_path, [100] * 23), *G1, "--rates-on", "2025-01-01", check=False
    )
    assert "no household has 12 months of usage, and then two or more up to a plan year's end" in refused.stderr


def test_a_household_with_too_little_usage_is_named_and_none_is_counted_twice(tmp_path):
    (tmp_path / "new").mkdir()
    enough, too_little = usage_file(tmp_path, [100] * 24), usage_file(tmp_path / "new", [100] * 13)
    printed = citygate("budget", "backtest", enough, too_little, *G1, "--rates-on", "2025-01-01").stdout
    assert f"Too little usage for any plan: {too_little}" in printed
    refused = citygate("budget", "backtest", enough, enough, *G1, "--rates-on", "2025-01-01", check=False)
    assert "give each household once" in refused.stderr


def test_reviews_halve_the_sample_households_median_settlement_with_at_most_two_changes(samples):
    files = [samples / "greenbutton/gas_nationalgrid_ma_billing.xml", *sorted((samples / "usage-csv").glob("*.csv"))]
    options = [*G1, "--rates-on", "2025-07-01", "--heat-content", "1000", "--json"]
    result = json.loads(citygate("budget", "backtest", *files, *options).stdout)
    whole = result["whole_years"]
    assert (result["households"], result["plans"], whole["plans"]) == (4, 58, 4)
    for plans in (result, whole):
        assert D(plans["median_with_reviews"]) <= D(plans["median_without_reviews"]) / 2
    assert result["most_changes"] <= 2
