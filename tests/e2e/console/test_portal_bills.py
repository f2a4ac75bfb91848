"""Each kind of bill, as a page and as a PDF. The figures are worked out from Utah's winter GS rates (§2.02)."""
# ruff: noqa: F811

import re
from contextlib import closing
from datetime import date
from decimal import Decimal as D
from itertools import pairwise

import pytest

from citygate_api import budget, metering, payments, rating
from citygate_schemas.messages.gas_cost import Factor, FactorsFiled
from citygate_schemas.periods import add_months
from tests.support.browser import Visitor, add_login, site  # noqa: F401
from tests.support.budget_plans import household
from tests.support.harness import bills_of, midnight, open_account, read_meter
from tests.support.portal import rows_of, section, skip_through, text_of
from tests.support.statements import pages_of

START = date(2024, 11, 1)
ACCOUNTS = ["TAXED", "UNREAD", "LEVEL"]


@pytest.fixture(scope="module")
def utah(embedded):
    """Each account has a year of imported use at 20 Dth a month, and uses 30 in November and 60 in December.

    Nobody pays. UNREAD has no December read, LEVEL is on a budget plan, and TAXED has December corrected to 40.
    """
    api = embedded.load("enbridge-utah", START)
    year = [midnight(api, add_months(START, months)) for months in range(-12, 1)]
    for account in ACCOUNTS:
        place = {"service_address": "42 Example Street, Sample City, UT 00000", "terms": {"bsf_category": "1"}}
        open_account(api, account, START, "GS", jurisdiction="sample-city" if account == "TAXED" else "", **place)
        history = [{"start": start, "at": end, "value": 20} for start, end in pairwise(year)]
        api.json(metering.post_reads([{"meter": f"M-{account}", "kind": "interval", "reads": history}]))
        december = {} if account == "UNREAD" else {"2025-01-01": 90}
        read_meter(api, f"M-{account}", {START: 0, "2024-12-01": 30, **december})
    skip_through(embedded, api, START)
    api.json(budget.enroll_in_budget_plan("LEVEL", {"signed_by": "Made-up LEVEL"}))
    for last in ("2024-12-01", "2025-01-01", "2025-01-06"):
        skip_through(embedded, api, last)
    december = bills_of(api, "TAXED")[-1]["bill_id"]
    api.json(rating.rebill_bill("TAXED", december, {"reason": "Misread on 2025-01-01", "usage": 40}))
    api.settle()
    return api


@pytest.fixture(scope="module")
def customer(utah, site):
    with closing(Visitor(site, add_login(utah, "customer", ACCOUNTS))) as visitor:
        yield visitor


def bill(customer, account, number):
    """The page, and the text of the PDF."""
    path = f"/portal/{account}/bills/{account}-S{number:04d}"
    return customer.get(path).raise_for_status().text, " ".join(pages_of(customer.get(f"{path}/pdf").content))


def test_a_taxed_bill_shows_the_rate_sheets_own_rates_and_all_that_makes_each_line(customer):
    page, printed = bill(customer, "TAXED", 2)
    assert dict(rows_of(page, "Charges")) == {
        "Basic Service Fee": D("6.75"),
        "Distribution Non-Gas 45 Dth × $3.25974 15 Dth × $2.0559": D("177.53"),
        "Supplier Non-Gas 60 Dth × $0.74371": D("44.62"),
        "Commodity 60 Dth × $4.59173": D("275.50"),
        "Franchise Fee 2% of $504.40": D("10.09"),
        "Municipal Energy Tax 6% of $504.40 Less a credit for other fees: −$10.09": D("20.17"),
        "State Sales Tax 2% of $514.49": D("10.29"),
        "Local Sales Tax 1.25% of $514.49": D("6.43"),
        "New charges": D("551.38"),
    }
    assert "Basic Service Fee $6.75 Distribution Non-Gas 45 Dth × $3.25974 $177.53 15 Dth × $2.0559" in printed
    assert "Commodity 60 Dth × $4.59173 $275.50 Before taxes $504.40" in printed
    assert "Municipal Energy Tax 6% of $504.40 $20.17 Less a credit for other fees: −$10.09" in printed
    assert "Charges for this period $551.38" in printed
    assert "This bill has since been cancelled" in page


def test_a_corrected_bill_says_why_its_use_is_not_the_meters(customer):
    """40 Dth is 6.75 + 130.39 + 29.75 + 183.67 = 350.56, with taxes of 7.01 + 14.02 + 7.15 + 4.47."""
    page, printed = bill(customer, "TAXED", 3)
    assert rows_of(page, "Charges")[-3:] == [
        ("Charges for this period", D("383.21")),
        ("Cancelled: Dec 1, 2024 to Jan 1, 2025", D("-551.38")),
        ("New charges", D("-168.17")),
    ]
    assert "Measured 60 Dth Gas billed 40 Dth" in text_of(page)
    assert "Page 1 of 1" in printed  # its reads and notices have moved to the other column
    assert "Meter M-TAXED 60 Dth Read 30 to 90. Multiplier × 1, pressure × 1 Use billed 40 Dth" in printed
    for shown in (text_of(page), printed):
        assert "Misread on Jan 1, 2025" in shown
        assert "Usage is corrected from the 60 Dth that were metered." in shown


def test_a_past_due_amount_is_not_said_to_be_due_later(customer):
    """November's bill, due on December 23, is $264.60 and $24.65 of taxes."""
    home = text_of(customer.get("/portal/TAXED").text)
    assert "Part of it was due by Dec 23, 2024" in home
    assert "$289.25 is past due. If you cannot pay it all, please call us at 202-555-0110" in home
    assert "$289.25 is past due. Pay that now." in bill(customer, "TAXED", 2)[1]


def test_an_estimated_bill_is_marked_wherever_it_shows(customer):
    page, printed = bill(customer, "UNREAD", 2)
    assert "This bill is an estimate." in page
    assert "ESTIMATED BILL" in printed
    for path in ("", "/bills", "/usage"):
        assert "estimated" in text_of(customer.get(f"/portal/UNREAD{path}").text).lower(), path


def test_a_budget_bill_asks_for_the_level_amount_and_shows_what_is_put_off(customer):
    """Twenty Dth is $178.65 in five winter months and $159.04 in seven: $2,006.53 a year, so $168 a month.

    November's 30 Dth cost $264.60, and December's 60 cost $504.40.
    """
    page, printed = bill(customer, "LEVEL", 2)
    assert rows_of(page, "Charges")[-3:] == [
        ("Charges for this period", D("504.40")),
        ("Put off by your budget plan", D("-336.40")),
        ("New charges", D("168.00")),
    ]
    assert "Deferred balance $433.00 used, not yet billed" in text_of(page)
    assert "you pay $168.00 this month either way" in page
    assert "Monthly budget amount $168.00 Deferred balance $433.00" in printed


def test_every_summary_and_every_comparison_adds_up_to_the_cent(customer, utah):
    statements = utah.rows(payments.list_all_statements())
    assert len(statements) == 7
    for statement in statements:
        page = customer.get(f"/portal/{statement['account']}/bills/{statement['statement_id']}").text
        *carried, forward, new, due = (amount for _, amount in rows_of(page, "Summary"))
        assert (sum(carried), forward + new) == (forward, due)
        assert new == rows_of(page, "Charges")[-1][1]
        if not statement["statement_id"].endswith("1"):
            now, difference, before = map(D, re.findall(r"\$([0-9.]+[0-9])", section(page, "Why"))[:3])
            assert sum(amount for _, amount in rows_of(page, "Why")) == now - before
            assert difference == abs(now - before)


def test_the_printed_chart_reaches_back_into_imported_use(customer):
    _, printed = bill(customer, "TAXED", 2)
    assert "Dec 2023 20 Jan 20" in printed
    assert "Oct 20 Nov 30 Dec 2024 60" in printed
    assert "a year ago 0.65 Dth" in printed


def test_no_page_shows_a_date_as_a_machine_writes_it(customer):
    for path in ("", "/notices", "/pay/activity", "/plans/budget", "/bills/TAXED-S0002", "/bills/TAXED-S0003"):
        assert not re.findall(r"\d{4}-\d\d-\d\d", text_of(customer.get(f"/portal/TAXED{path}").text)), path
    assert "At the rates of Jan 7, 2025" in customer.get("/portal/TAXED/plans/budget").text


def test_a_budget_quote_warns_of_a_rise_that_is_already_filed(embedded, site, customer):
    """The rates of July 1, 2025 add $6.35 to the last bill: 4 Mcf at $1.5828 more, and 9 days of a 0.13% charge.

    Gas at $3 more an Mcf until then adds $0.30 a Ccf to the 1,350 Ccf that are billed from November to June.
    """
    api = embedded.load("enstar", "2024-06-20")
    household(embedded, api, "A", "2024-06-10")
    dearer = Factor(code="gca", rate="11.5263", unit="mcf", effective="2024-11-01", source="assumed: a test")
    with closing(Visitor(site, add_login(api, "customer", ["A"]))) as visitor:
        before = text_of(visitor.get("/portal/A/plans/budget").text)
        embedded.publish(FactorsFiled(utility=api.utility, filing="F", mechanism="gca", factors=[dearer]))
        api.settle()
        after = text_of(visitor.get("/portal/A/plans/budget").text)
    assert "Rates already filed will add about $6.35 to your bills through Jul 2025" in before
    assert "Rates already filed will add about $411.35 " in after
    assert "Rates are going up" not in customer.get("/portal/TAXED/plans/budget").text
