import tracemalloc
from datetime import date, timedelta
from decimal import Decimal as D
from xml.etree import ElementTree

import pytest

from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit
from citygate_tariff import parse_versions
from citygate_tariff.what_if import Proposal, Study, chart
from tests.support.tariffs import book_of, flat_rate, made_up_book, period_of, terms_of


def study_of(*usages, fee="8.00", rate="1.10"):
    """From $10 + $1.00 a therm."""
    study = Study(made_up_book(flat_rate()), Proposal(parse_versions({"new": flat_rate("2026-01-01", rate, fee)})))
    for usage in usages:
        study.add(f"A{usage}", period_of(terms_of("R"), usage, unit=Unit.THERM))
    return study


def test_past_usage_shows_a_future_versions_change_by_class_component_and_bill():
    report = study_of(0, 20, 90, 290).report()
    assert (report.current, report.proposed, report.percent) == (440, 472, D("7.27"))
    assert [(row.schedule, row.bills, row.change) for row in report.classes] == [("R", 4, 32)]
    assert {row.component: row.change for row in report.components} == {"fee": -8, "gas": 40}
    spread = {row.impact: row.bills for row in report.spread if row.bills}
    assert spread == {"Down 10 to 20%": 1, "No change": 1, "Up 5 to 10%": 2}
    assert [(bill.account, bill.change) for bill in report.largest_increases] == [("A290", 27), ("A90", 7)]
    assert {row.usage: row.change for row in report.typical_bills} == {
        25: D("0.5"),
        50: 3,
        100: 8,
        150: 13,
        200: 18,
        300: 28,
    }


def test_taxes_are_no_revenue_but_are_part_of_a_bills_impact():
    study = Study(book_of("enstar"), Proposal(schedule="G3"))
    august = ("2025-08-01", "2025-08-31")
    study.add("A", period_of(terms_of("G2"), 0, august, Unit.CCF, jurisdiction="sample-city"))
    report = study.report()
    # 43.75 and 138.00, each with 0.130% for the regulator; the city's 3% goes from 1.31 to 4.15.
    assert (report.current, report.proposed) == (D("43.81"), D("138.18"))
    assert sum(row.change for row in report.components) == report.change
    assert sum(row.change for row in report.spread) == report.change + D("2.84")
    assert "taxes, which change by $2.84" in report.notes[0]


def test_another_schedule_is_priced_and_a_bill_that_cannot_be_is_counted_apart():
    study = Study(book_of(), Proposal(schedule="FS", terms={"bsf_category": "2"}))
    assert study.add("A", period_of(terms_of("GS", bsf_category=1), 100))[1] == D("917.15")
    assert isinstance(study.add("B", period_of(terms_of("GS"), 100)), Refusal)
    report = study.report()
    assert (report.bills, report.skipped) == (1, 1)
    assert "B, 2025-01-01 to 2025-01-31: GS needs the term bsf_category" in report.problems[0]


@pytest.mark.parametrize(
    ("proposal", "cause"),
    [
        (Proposal(), "nothing is proposed"),
        (Proposal(schedule="XX"), "no schedule"),
        (Proposal(terms={"bsf": "1"}), "no term"),
    ],
)
def test_a_proposal_that_makes_no_sense_is_refused(proposal, cause):
    with pytest.raises(Refusal, match=cause):
        Study(book_of(), proposal)


def test_the_chart_has_a_bar_for_each_bracket_with_bills_and_keeps_text_as_text():
    report = study_of(0, 90, 290).report().model_copy(update={"proposal": "<script>&"})
    svg = ElementTree.fromstring(chart(report))
    assert [bar.get("width") for bar in svg.findall("{*}rect")[1:]] == ["200", "400"]
    assert "<script>&" in svg.find("{*}title").text


def test_memory_does_not_grow_with_the_number_of_bills():
    study, terms = study_of(), terms_of("R")

    def add(count):
        for number in range(count):
            start = date(2025, 1, 1) + timedelta(number % 28)
            study.add(f"A{number}", period_of(terms, number, (start, start + timedelta(30)), Unit.THERM))

    add(100)
    tracemalloc.start()
    add(3000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100_000
