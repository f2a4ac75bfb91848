"""Workpapers, as a commission's analyst opens them."""

import csv
import io
import subprocess
from decimal import Decimal as D

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

from citygate_api import gas_cost
from citygate_schemas.errors import Refusal
from local_cluster.install import CannotStart, require
from tests.support.gas_books import (
    ENSTAR_FORECAST,
    GSRA_FORECAST,
    allocator,
    charges,
    close,
    draft,
    enter,
    entry,
    file,
    forecast,
    rate,
    sales,
)
from tests.support.harness import unavailable

LIKE_A_FORMULA = "=1+1"
ODD_TEXT = "<b>Müller & Søn</b> Газ 北"


@pytest.fixture(scope="module")
def filings(embedded):
    """A determination for each mechanism and both reports, each with its utility's client."""
    enstar = embedded.load("enstar", "2025-06-01")
    enter(
        enstar,
        entry("2025-01", "opening_inventory", "1000.00", volume=123),
        entry("2025-02", "withdrawal", volume=50, note="<r>1 < 2</r>"),
        entry("2025-02", "purchase", "777.77", volume=91, supplier=LIKE_A_FORMULA, invoice="@A1", note=ODD_TEXT),
        entry("2025-03", "withdrawal", volume=-7, service_month="2025-02"),
        entry("2025-03", "interruption", 5000, note="+SUM(A1:A9)"),
    )
    close(enstar, "2025-01", "2025-02", "2025-03")
    forecast(
        enstar, "2025-07", *ENSTAR_FORECAST, {"item": "base_supply", "name": LIKE_A_FORMULA, "volume": 7, "amount": 50}
    )

    pga = embedded.load("wa-rule19", "2025-10-01")
    enter(
        pga,
        entry("2025-07", "commodity", "54321.09"),
        entry("2025-08", "capacity_release", 999),
        entry("2025-08", "rng", 7000, paid_on="2025-08-16"),
        allocators=allocator("demand", "2025-01", RS=7, CS=3, IS=1),
    )
    close(pga, "2025-07", "2025-08", "2025-09")
    costs = [
        {"item": "commodity", "volume": 987_654, "unit_cost": "0.41234"},
        {"item": "pipeline_demand", "amount": 123_456},
    ]
    forecast(
        pga,
        "2025-11",
        *costs,
        {"item": "rng_offset", "volume": 1000, "unit_cost": "0.5"},
        *sales(RS=600_001, CS=300_002, IS=87_651),
    )

    gsra = embedded.load("washington-gas", "2025-11-01")
    enter(
        gsra,
        entry("2025-08", "opening_balance", 1234, customer_class="residential"),
        entry("2025-08", "refund", 456_789, customer_class="residential"),
        entry("2025-08", "supplier_default", 1400, security=400, supplier="Gone Gas", customer_class="residential"),
    )
    embedded.publish(charges(gsra, "B1", "2025-08-20", "1", gsra_current="73", gsra_reconciliation="20"))
    gsra.settle()
    close(gsra, "2025-08")
    forecast(gsra, "2025-12", *GSRA_FORECAST)

    rge = embedded.load("rge", "2025-04-01")
    enter(
        rge,
        entry("2025-03", "embedded_revenue", "8765.43"),
        entry("2025-03", "waived_fees", "23456.78"),
        allocators=allocator("uncollectible", "2025-01", SC1="0.93", SC3="0.07"),
        interest_rates=[
            rate("deposit", "2025-03", "2025-05", "3.1"),
            rate("cost_of_capital", "2025-03", "2025-05", "8.3"),
        ],
    )
    embedded.publish(
        charges(rge, "B1", "2025-03-20", "SC15", customer_charge="100", delivery="500"),
        charges(rge, "B2", "2025-03-20", "SC1", non_firm="7", lpco="3"),
    )
    rge.settle()
    close(rge, "2025-03")
    forecast(rge, "2025-05", *sales(SC1=777_777, SC3=33_333), mechanism="non_firm")
    forecast(rge, "2025-05", *sales(SC1=777_777, SC3=33_333), {"item": "waived_fees", "amount": 100}, mechanism="lpco")
    file(rge, draft(rge, "revision", "2025-04-10", mechanism="lpco", forecast="2025-05"))  # bills in the annual's gap

    return {
        "gca": (enstar, draft(enstar, "annual", "2025-07-01")),
        "gca report": (enstar, draft(enstar, "report", narrative=f"{LIKE_A_FORMULA}\n{'A long dispute. ' * 600}")),
        "pga": (pga, draft(pga, "annual", "2025-11-01", amortization_months=24)),
        "gsra": (gsra, draft(gsra, "annual", "2025-12-01")),
        "gsra report": (gsra, draft(gsra, "report")),
        "non_firm": (rge, draft(rge, "annual", "2025-05-01", mechanism="non_firm")),
        "lpco": (rge, draft(rge, "annual", "2025-05-01", mechanism="lpco")),
    }


def workpapers(api, filing, form):
    endpoint = {"xlsx": gas_cost.get_filing_workbook, "pdf": gas_cost.get_filing_pdf}[form]
    return io.BytesIO(api.download(endpoint(filing["filing"])))


def cells(book):
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row]


@pytest.fixture(scope="module")
def recalculated(filings, tmp_path_factory):
    """Each workbook as LibreOffice computes it. openpyxl drops our stored results first, so none can be reused."""
    try:
        soffice = require("soffice", "libreoffice-calc")
    except CannotStart as error:
        unavailable(str(error))
    folder = tmp_path_factory.mktemp("workbooks")
    books = {name: load_workbook(workpapers(*filed, "xlsx")) for name, filed in filings.items()}
    books["what if"] = load_workbook(workpapers(*filings["gsra"], "xlsx"))
    books["what if"]["Determination"]["D5"] = 0.2
    books["disallowed"] = load_workbook(workpapers(*filings["pga"], "xlsx"))
    (invoice,) = (cell for cell in cells(books["disallowed"]) if cell.value == 54321.09)
    invoice.value = 0
    for name, book in books.items():
        book.save(folder / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        soffice,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "out",
        *folder.glob("*.xlsx"),
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return {name: load_workbook(folder / "out" / f"{name}.xlsx", data_only=True) for name in books}


def test_libreoffice_recalculates_each_workbook_to_our_figures(filings, recalculated):
    for name, (api, filing) in filings.items():
        theirs = recalculated[name]
        ours = load_workbook(workpapers(api, filing, "xlsx"), data_only=True)
        formulas = [cell for cell in cells(load_workbook(workpapers(api, filing, "xlsx"))) if cell.data_type == "f"]
        assert len(formulas) >= 5, name
        for cell in formulas:
            sheet, place = cell.parent.title, cell.coordinate
            assert theirs[sheet][place].value == pytest.approx(ours[sheet][place].value, abs=1e-7, rel=0), (
                name,
                sheet,
                place,
            )
        for line, row in zip(filing["lines"], theirs.worksheets[0].iter_rows(min_row=5, values_only=True), strict=True):
            expected = [line[cell] and D(line[cell]) for cell in ("volume", "rate", "amount")]
            assert [None if value is None else round(D(value), 6) for value in row[2:5]] == expected, (name, line)


def test_changing_an_input_moves_the_result(recalculated):
    rates = {row[1]: row[3] for row in recalculated["what if"]["Determination"].iter_rows(min_row=5, values_only=True)}
    assert rates["Current factor, residential"] == pytest.approx(0.0100)  # $0.0080 at a tax of 20%


def test_disallowing_an_invoice_carries_through_the_interest_to_the_factor(recalculated):
    rows = {row[1]: row for row in recalculated["disallowed"]["Determination"].iter_rows(min_row=5, values_only=True)}
    # $7,000 is left, with FERC's .0064 for 15 of August's 31 days and its .0062 for September.
    assert rows["Balance of 191-commodity at 2025-09-30"][4] == pytest.approx(7000 + 21.68 + 43.40)
    assert rows["Commodity surcharge or refund"][3] == pytest.approx(0.00358)  # over twice 987,654 therms


def test_a_report_shows_what_was_booked_and_adds_up_to_its_balance(filings):
    amounts = {line["label"]: D(line["amount"] or 0) for line in filings["gsra report"][1]["lines"]}
    assert amounts["Supplier default, beyond its security"] == 1000
    assert amounts["Total costs and credits"] == 1000 - 456_789 + D("1.86")  # with 2% tax on the $93 billed
    assert amounts["Total balance"] == 1234 + amounts["Total costs and credits"] - 93


def test_users_text_stays_text_in_a_workbook(filings, recalculated):
    book = load_workbook(workpapers(*filings["gca report"], "xlsx"))
    texts = [cell.value for cell in cells(book) if cell.data_type == "s"]
    assert texts.count(LIKE_A_FORMULA) == 3
    assert {"@A1", "+SUM(A1:A9)", "<r>1 < 2</r>", ODD_TEXT} <= set(texts)
    assert LIKE_A_FORMULA in [cell.value for cell in cells(recalculated["gca report"])]


def test_a_class_name_like_a_formula_cannot_reach_the_csv(embedded):
    rules = {
        "name": "Made up",
        "source": "assumed: a test",
        "unit": "therm",
        "places": 6,
        "notice_days": 3,
        "annual_month": 5,
    }
    lpco = {**rules, "component": "lpco", "allocator": "uncollectible"}
    with pytest.raises(Refusal, match="classes"):
        embedded.load("rge", "2025-02-01", {"gas_cost.yaml": {"lpco": {**lpco, "classes": {LIKE_A_FORMULA: ["SC1"]}}}})
    api = embedded.load("rge", "2025-02-01", {"gas_cost.yaml": {"lpco": {**lpco, "classes": {"homes": ["SC1"]}}}})
    enter(api, entry("2025-01", "opening_balance", -5, customer_class="SC1"))
    close(api, "2025-01")
    (row,) = csv.DictReader(io.StringIO(embedded.cli("export", "deferrals", "--utility", api.utility).stdout))
    assert (row["subaccount"], row["closing"]) == ("homes", "-5.00")


def text_of(api, filing):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(workpapers(api, filing, "pdf")).pages).split())


def test_each_pdf_holds_its_figures_and_says_that_it_is_a_draft(filings):
    for api, filing in filings.values():
        text = text_of(api, filing)
        assert "DRAFT" in text
        assert all(each["rate"] in text for each in filing["factors"])
        assert all(f"{D(line['amount']):,f}" in text for line in filing["lines"] if line["amount"])


def test_a_pdf_loses_none_of_a_users_text(filings):
    text = text_of(*filings["gca report"])
    assert "<b>Müller & Søn</b> Газ [U+5317]" in text
    assert text.count("dispute.") == 600
