"""The eight Utah schedules against their sheets. Expected figures are read from the sheets, or worked from them."""

from datetime import date
from decimal import Decimal as D
from random import Random

import pytest

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import Weather
from citygate_schemas.periods import add_months
from citygate_schemas.units import Unit
from citygate_tariff import ContractYear, GasDay, explain, price
from tests.support import pysam_peer
from tests.support.tariffs import JANUARY, amounts, book_of, period_of, terms_of, utah

JULY = ("2025-07-01", "2025-07-31")
GS, FS = terms_of("GS", bsf_category=1), terms_of("FS", bsf_category=2)
IS = terms_of("IS", bsf_category=4)
TSM = terms_of("TSM", bsf_category=3, firm_demand_dth=150)
TBF = terms_of("TBF", bsf_category=4, firm_demand_dth=1000)

# Each block's first Dth, and the Total Rate there from September 2024 and from July 2024.
TOTAL_RATES = {
    ("GS", JULY): [(0, "7.61437", "7.62176"), (45, "6.41053", "6.41390")],
    ("GS", JANUARY): [(0, "8.59518", "8.60471"), (45, "7.39134", "7.39685")],
    ("FS", JULY): [(0, "6.86780", "6.87155"), (200, "6.33812", "6.34040"), (2000, "5.78055", "5.78126")],
    ("FS", JANUARY): [(0, "7.45079", "7.45603"), (200, "6.92112", "6.92487"), (2000, "6.36355", "6.36574")],
    ("NGV", JANUARY): [(0, "14.72375", "14.75500")],
    ("IS", JANUARY): [(0, "5.63310", "5.63554"), (2000, "4.87145", "4.87178"), (20000, "4.81573", "4.81591")],
    ("TBF", JANUARY): [
        (0, "0.52197", "0.52384"),
        (10000, "0.49561", "0.49739"),
        (122500, "0.37841", "0.37972"),
        (600000, "0.16170", "0.16218"),
    ],
    ("TSS", JANUARY): [(0, "1.16006", "1.16473"), (200, "0.68841", "0.69118"), (2000, "0.19191", "0.19268")],
    ("TSM", JANUARY): [(0, "1.15695", "1.15977"), (2000, "0.59829", "0.59968")],
    ("TSL", JANUARY): [
        (0, "0.66555", "0.66704"),
        (10000, "0.63199", "0.63340"),
        (122500, "0.48264", "0.48372"),
        (600000, "0.20650", "0.20696"),
    ],
}


@pytest.mark.parametrize(
    ("terms", "dth", "unrounded"), [(FS, 100, "917.152"), (IS, 25000, "123291.70"), (TSM, 5000, "4882.27")]
)
def test_the_worked_bills_of_january_2025(terms, dth, unrounded):
    assert utah(terms, dth).unrounded == D(unrounded)


@pytest.mark.parametrize(("schedule", "dates"), TOTAL_RATES)
def test_the_first_dth_of_every_block_costs_the_sheets_total_rate_in_both_versions(schedule, dates):
    terms = terms_of(schedule, bsf_category=1, firm_demand_dth=0)

    def before_limits(dth, rates_on):
        working = explain(book_of(), period_of(terms, dth, dates, rates_on=rates_on))
        return sum(step.amount for line in working.lines for step in line.steps if step.rate is not None)

    for first, september, july in TOTAL_RATES[schedule, dates]:
        for rates_on, total_rate in ((date(2024, 9, 1), september), (date(2024, 7, 1), july)):
            assert before_limits(first + 1, rates_on) - before_limits(first, rates_on) == D(total_rate)


@pytest.mark.parametrize(
    ("schedule", "july", "september"),
    [("TBF", "210", "209"), ("TSS", "341", "340"), ("TSM", "341", "340"), ("TSL", "341", "340")],
)
def test_firm_demand_is_billed_at_the_monthly_equivalent(schedule, july, september):
    terms = terms_of(schedule, bsf_category=1, firm_demand_dth=100)
    assert amounts(utah(terms, 0, ("2024-07-01", "2024-07-31")))["Firm Demand Charge"] == D(july)
    assert amounts(utah(terms, 0))["Firm Demand Charge"] == D(september)


@pytest.mark.parametrize(("terms", "blocks", "low", "high"), [(GS, "GS", 0, 300), (FS, "FS", 200, 5000)])
def test_a_year_of_calendar_months_agrees_with_pysam_to_the_cent(terms, blocks, low, high):
    """FS stays above its minimum and under the Energy Assistance cap, which PySAM cannot state."""
    draw = Random(2025)
    model = pysam_peer.model_of(getattr(pysam_peer, blocks), 6.75 if blocks == "GS" else 18.25)
    for _ in range(15):
        year = [D(draw.randrange(low * 1000, high * 1000)) / 1000 for _ in range(12)]
        for month, peer in enumerate(pysam_peer.monthly_bills(model, pysam_peer.hourly_load(year))):
            start = date(pysam_peer.YEAR, month + 1, 1)
            assert float(utah(terms, year[month], (start, add_months(start, 1))).unrounded) == pytest.approx(
                peer, abs=1e-4
            )


def test_each_block_is_priced_at_its_own_rate():
    assert utah(GS, 60).unrounded == D("6.75") + 45 * D("8.59518") + 15 * D("7.39134")


@pytest.mark.parametrize(
    ("days", "months"), [(15, D("0.5")), (24, D("0.8")), (25, 1), (35, 1), (36, D("1.2")), (60, 2)]
)
def test_fees_and_block_limits_scale_outside_25_to_35_days(days, months):
    start = date(2025, 1, 1)
    bill = utah(GS, 100, (start, date.fromordinal(start.toordinal() + days)))
    assert bill.unrounded == D("6.75") * months + 45 * months * D("8.59518") + (100 - 45 * months) * D("7.39134")


def test_energy_assistance_stops_at_50_dollars_once_for_a_period_that_crosses_seasons():
    bill = utah(GS, 10_000, ("2024-10-17", "2024-11-16"))
    assert bill.lines[1].components["energy_assistance"] == 50


def test_a_qualified_customer_pays_no_energy_assistance_and_the_credit_is_untaxed():
    terms = terms_of("GS", bsf_category=1, energy_assistance="Yes")
    bill = utah(terms, 10, credits=["energy_assistance_credit"], jurisdiction="utah")
    charges = D("6.75") + 10 * (D("8.59518") - D("0.01176"))
    assert bill.unrounded == charges * D("1.02") - 91
    assert amounts(bill)["Energy Assistance Credit"] == -91


def test_the_credit_is_refused_to_a_customer_who_does_not_qualify():
    with pytest.raises(Refusal, match="gives no credit"):
        utah(GS, 10, credits=["energy_assistance_credit"])


def test_declining_automated_reading_costs_20_dollars_a_month():
    assert utah(terms_of("GS", bsf_category=1, manual_read="yes"), 0).total == D("26.75")


@pytest.mark.parametrize(
    ("degree_days", "normal", "billed"),
    [(1000, 900, "9.2"), (800, 1000, "12"), (100, 1000, "15"), (1000, 0, "5"), (29, 60, "10"), (0, 0, "10")],
)
def test_weather_moves_the_distribution_volume_alone_within_bounds(degree_days, normal, billed):
    bill = utah(GS, 10, weather=Weather(degree_days=degree_days, normal_degree_days=normal, base_load=2))
    assert bill.unrounded == D("6.75") + D(billed) * D("3.25974") + 10 * (D("0.74371") + D("4.59173"))
    assert bool(bill.notes) == bool(bill.assumed) == (billed != "10")


@pytest.mark.parametrize(
    ("dth", "dates", "shortfall"),
    [
        (0, JANUARY, "359.00"),
        (100, JULY, "117.63"),  # 275 - 157.367
        (175, JANUARY, None),  # 359.06 of Base DNG
        (100, ("2024-10-17", "2024-11-16"), "135.73"),  # half of each season: 317 - 181.272
    ],
)
def test_the_fs_minimum_is_tested_once_against_base_dng_alone(dth, dates, shortfall):
    assert amounts(utah(FS, dth, dates)).get("Minimum Charge Shortfall") == (shortfall and D(shortfall))


def test_a_change_of_schedule_splits_the_bill_and_the_fs_minimum_covers_only_its_own_days():
    bill = utah([GS, terms_of("FS", "2025-01-16", bsf_category=2)], 100)
    whole_month_of_gs = D("6.75") + 45 * D("8.59518") + 55 * D("7.39134")
    assert bill.unrounded == (whole_month_of_gs + D("917.152")) / 2


def test_ngv_has_the_rin_credit_and_pays_excise_only_where_taxes_are_given():
    ngv = terms_of("NGV")
    assert utah(ngv, 100).lines[-1].components["rin_credit"] == D("-132.55")
    assert "Federal Excise Tax" not in amounts(utah(ngv, 100))
    taxed = amounts(utah(ngv, 100, jurisdiction="sample-city"))
    assert taxed["Federal Excise Tax"] == D("144.47")
    assert "Municipal Energy Tax" not in taxed


def year_of(schedule, billed, usage=0, days=365, peak=None):
    end = date(2025, 1, 31)
    start = date.fromordinal(end.toordinal() - days)
    figures = {"usage": usage, "billed": billed, "peak_winter_day": peak}
    return [ContractYear(schedule=schedule, start=start, end=end, full_days=365, **figures)]


@pytest.mark.parametrize(("schedule", "minimum"), [("TBF", 174000), ("TSS", 1700), ("TSM", 27900), ("TSL", 159400)])
def test_a_yearly_minimum_counts_base_dng_and_is_prorated_for_a_part_year(schedule, minimum):
    terms, label = terms_of(schedule, bsf_category=1, firm_demand_dth=0), "Minimum Yearly Charge Shortfall"
    billed = {"base_dng": 300, "basic_service_fee": 81, "step": -5}
    assert amounts(utah(terms, 0, years=year_of(schedule, billed)))[label] == minimum - 300
    assert amounts(utah(terms, 0, years=year_of(schedule, billed, days=73)))[label] == minimum // 5 - 300
    assert label not in amounts(utah(terms, 0, years=year_of(schedule, {"base_dng": minimum})))


@pytest.mark.parametrize(
    ("peak", "shortfall"),
    [
        (100, "2000.00"),  # 5,500 Dth is less than was used, so $3,000 less the $1,000 billed is the greater
        (400, "13086.30"),  # (22,000 - 7,000) x 0.87242
        (1000, "23596.56"),  # 24,000 x 0.87242 + 24,000 x 0.11077
    ],
)
def test_the_is_minimum_is_the_greater_of_3000_dollars_and_the_volume_not_taken(peak, shortfall):
    bill = utah(IS, 0, years=year_of("IS", {"base_dng": 1000}, usage=7000, peak=peak))
    assert amounts(bill)["Minimum Yearly Charge Shortfall"] == D(shortfall)


def test_imbalance_is_charged_beyond_5_percent_of_the_nomination_after_fuel_in_kind():
    # 1,000 nominated delivers 985, so 935 to 1,035 is free.
    used = {1: 935, 2: 1035, 3: 1135, 4: 835}
    days = [GasDay(day=date(2025, 1, day), used=dth, nominated=1000) for day, dth in used.items()]
    bill = utah(TSM, 3940, gas_days=days)
    assert bill.unrounded - utah(TSM, 3940).unrounded == 200 * D("0.07008")
    assert "taken in kind: 60 Dth" in bill.notes[0]  # 4,000 delivered for 3,940
    assert "26 days" in bill.notes[1]


def test_the_penalty_is_on_use_above_firm_demand_or_above_what_was_allowed():
    days = [
        GasDay(day=date(2025, 1, 1), used=160, interrupted=True),
        GasDay(day=date(2025, 1, 2), used=500),
        GasDay(day=date(2025, 1, 3), used=205, interrupted=True, allowed=200),
    ]
    assert amounts(utah(TSM, 865, gas_days=days))["Failure to Interrupt Penalty"] == (10 + 5) * 40
    assert amounts(utah(IS, 865, gas_days=days))["Failure to Interrupt Penalty"] == (160 + 5) * 40


def test_tbf_volumes_above_firm_demand_pay_transportation_rates():
    days = [GasDay(day=date(2025, 1, day), used=1500 if day < 5 else 900) for day in range(1, 11)]
    bill = amounts(utah(TBF, 11_400, gas_days=days))
    assert bill["Interruptible Transportation"] == 2000 * D("0.66555")
    assert bill["Distribution Non-Gas"] == round(9400 * D("0.52197"), 2)


def test_therms_and_ccf_with_a_heat_content_price_as_their_dth():
    assert utah(GS, 600, unit=Unit.THERM).lines == utah(GS, 60).lines
    by_volume = terms_of("GS", bsf_category=1, heat_content=1037)
    assert utah(by_volume, 1000, unit=Unit.CCF).lines == utah(GS, "103.7").lines


@pytest.mark.parametrize(
    ("period", "cause"),
    [
        (period_of(GS, -1), "usage must be zero or more"),
        (period_of(GS, "NaN"), "usage must be zero or more"),
        (period_of(GS, "1e15"), "under 1,000,000,000,000"),
        (period_of(GS, 1, JANUARY[::-1]), "must end after it starts"),
        (period_of(GS, 1, ("2025-01-01", "9999-01-01")), "3660 days at most"),
        (period_of(terms_of("GS"), 1), "needs the term bsf_category"),
        (period_of(terms_of("GS", bsf_category=5), 1), "one of 1, 2, 3, 4, not '5'"),
        (period_of(terms_of("TSM", bsf_category=1), 1), "needs the term firm_demand_dth"),
        (period_of(terms_of("TSM", bsf_category=1, firm_demand_dth="NaN"), 1), "must be a number"),
        (period_of(terms_of("NGV", heat_content="1.037"), 1, unit=Unit.CCF), "in Btu per cubic foot, from 500"),
        (period_of(GS, 1, unit=Unit.CCF), "without a heat content"),
        (period_of(GS, 1, ("2024-06-15", "2024-07-15")), "no rate was in force for GS on 2024-06-15"),
        (period_of(terms_of("XX"), 1), "there is no schedule 'XX'"),
        (period_of(GS, 1, jurisdiction="atlantis"), "there is no jurisdiction 'atlantis'"),
        (period_of(TSM, 1, gas_days=[GasDay(day=date(2025, 2, 1))]), "outside the period"),
    ],
)
def test_bad_input_names_its_cause(period, cause):
    with pytest.raises(Refusal, match=cause):
        price(book_of(), period)
