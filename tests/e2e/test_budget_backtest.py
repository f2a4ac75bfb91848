"""`citygate budget backtest`."""

import json
import math
from datetime import date
from decimal import Decimal as D

from citygate_schemas.periods import add_months
from tests.budget_plans import USUAL, g1_bill
from tests.harness import citygate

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
    (replayed,) = json.loads(citygate("budget", "backtest", file, *G1, "--rates-on", "2025-01-01", "--json").stdout)[
        "years"
    ]
    miss = sum(map(g1_bill, with_a_leak)) - 11 * math.ceil(sum(map(g1_bill, year)) / 11)
    assert (D(replayed["without_reviews"]), D(replayed["with_reviews"]), replayed["changes"]) == (miss, miss, 0)


def test_too_little_usage_for_a_backtest_is_refused(tmp_path):
    refused = citygate(
        "budget", "backtest", usage_file(tmp_path, [100] * 23), *G1, "--rates-on", "2025-01-01", check=False
    )
    assert "no household has a whole plan year with 12 months of usage before it" in refused.stderr


def test_reviews_halve_the_sample_households_median_settlement_with_at_most_two_changes(samples):
    files = [samples / "greenbutton/gas_nationalgrid_ma_billing.xml", *sorted((samples / "usage-csv").glob("*.csv"))]
    options = [*G1, "--rates-on", "2025-07-01", "--heat-content", "1000", "--json"]
    result = json.loads(citygate("budget", "backtest", *files, *options).stdout)
    assert len(result["years"]) == 4
    assert D(result["median_with_reviews"]) <= D(result["median_without_reviews"]) / 2
    assert result["most_changes"] <= 2
