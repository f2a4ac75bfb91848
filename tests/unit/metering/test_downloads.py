"""Made-up files, in the layouts that other utilities' and NOAA's downloads have."""

import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal as D

import pytest
import xlsxwriter

from citygate_metering.formats import read_usage
from citygate_metering.formats.summary import summarize
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.formats.weather_table import read_weather
from citygate_schemas.errors import Refusal
from citygate_schemas.units import Unit
from tests.support.usage_files import DENVER, feed, periods

BILLS = [("2024-12-14", "2025-01-15", 120), ("2025-01-15", "2025-02-13", 90)]
MONTHS = [("2024-12-01", "2025-01-01", 120), ("2025-01-01", "2025-02-01", 90)]
DECEMBER_14, JANUARY_15, FEBRUARY_13 = 1734134400, 1736899200, 1739404800  # midnight UTC
HOUR, DAY = 3600, 86_400


@pytest.fixture
def saved(tmp_path):
    def source(content, **hints):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(tmp_path / "file", "file", Hints(DENVER, **hints))

    return source


@pytest.fixture
def of(saved):
    def read(content, **hints):
        source = saved(content, **hints)
        return summarize(source, read_usage(source)), source

    return read


@pytest.mark.parametrize(
    ("heading", "cells", "unit"),
    [
        ("Units Consumed (CCF)", "{}", "ccf"),
        ("Gas Consumption (m³)", "{}", "m3"),
        ("Natural Gas (therms)", "{}", "therm"),
        ("TotalThermsUsed", "{}", "therm"),
        ("Usage (hundreds of cubic feet)", "{}", "ccf"),
        ("$/Therm,Therms ($),Therms per Day,Daily Therms,Therms Last Year,Therms", "1,2,3,4,5,{}", "therm"),
        ("BTU,Daily Therms,Usage,Usage Units", "1037,4,{},Dth", "dth"),
        ("Usage/Quantity,Usage Units", "{},kcf (thousand cubic feet)", "mcf"),
        ("Usage", "{} CCF", "ccf"),
        ("Usage (x100 cf)", "{}", "ccf"),
        ("Usage (cf x 100)", "{}", "ccf"),
        ("Usage (100s of cubic feet)", "{}", "ccf"),
        ("Usage Ccf (100 cubic feet)", "{}", "ccf"),
        ("Usage (1000 cf)", "{}", "mcf"),
        ("Volume (1000 m3)", "0.{:03}", "m3"),
        ("Volume (10³m³)", "0.{:03}", "m3"),
        ("Therms (000s)", "0.{:03}", "therm"),
        ("Usage (thousands of therms)", "0.{:03}", "therm"),
        ("Usage (therms; last 24 months)", "{}", "therm"),
        ("Therms (Previous),Therms (Current)", "7,{}", "therm"),
        ("Volume (CCF) Uncorrected,Volume (CCF) Corrected", "7,{}", "ccf"),
        ("Total Consumption (ft3),Consumption (ft3)", "9000,{}", "ft3"),
        ("bill_total_unit,bill_total_volume", "therms,{}", "therm"),
        ("Usage (kWh),Usage (Mcf)", "700,{}", "mcf"),
        ("Energy Use (kBtu)", "{}00", "therm"),
    ],
)
def test_a_column_of_gas_is_known_by_its_words(of, heading, cells, unit):
    rows = [f"{start},{end},{cells.format(used)}" for start, end, used in BILLS]
    found, source = of("\n".join([f"Date From,Date To,{heading}", *rows]))
    assert (periods(found), found.unit, source.problems) == (BILLS, unit, [])


@pytest.mark.parametrize(
    "content",
    [
        "From,To,Electricity (kWh),Usage (kWh),Gas (kWh)\n{0},1,2,{1}",
        "From,To,Gas Usage Wh\n{0},{1}e3",
        "Service,Natural Gas\nFrom,To,Consumption (kWh)\n{0},{1}",
        "Gas usage in kWh\nFrom,To,Usage\n{0},{1}",
        "Fuel,From,To,kWh\nElectricity,{0},7\n,{0},8\nGas,{0},{1}",
        "Type,From,To,Usage,Units\nElectric usage,{0},7,kWh\nNatural gas usage,{0},{1},kWh",
        "Gas usage\nFrom,To,Usage,Units\n{0},100,therms\n{0},7,kWh",
        "MEPMD01,20080501,HE,UT:1,7,R7,202503010000,M,OK,G,KWH,1,01000000,1,202502010700,,{1}",
        feed((1, "<uom>72</uom><powerOfTenMultiplier>3</powerOfTenMultiplier>", ["{1}"]), (0, "<uom>72</uom>", [9])),
        feed((1, "<uom>72</uom><commodity>1</commodity>", [9]), (1, "<uom>169</uom>", [100])),
        feed((1, "<uom>72</uom>", [9]), (1, "<uom>169</uom>", [100]))
        .replace('"UsagePoint/1"', '"UsagePoint/0"')
        .replace("UsagePoint/1/MeterReading/1", "UsagePoint/0/MeterReading/2"),
    ],
)
def test_kilowatt_hours_become_therms_only_where_the_file_says_that_they_are_gas(of, content):
    found, source = of(content.format("2025-01-01,2025-02-01", "2930.7107"))  # a therm is 29.307107 kWh
    assert (round(found.quantity, 5), found.unit, source.problems) == (100, "therm", [])


def test_weather_may_have_its_date_in_three_columns_and_its_scale_under_the_header(saved):
    source = saved("YEAR,MO,DY,TMAX,TMIN\n,,,°C,°C\n2025,2,1,10,0\n2025,2,30,10,0")
    assert read_weather(source, None).stations == {"": {date(2025, 2, 1): 24}}  # 65 - (50 + 32) / 2
    assert source.problems == ["line 4: DY: '2025-2-30' is not a date"]
    for content, cause in (("2025-02-01,50,32", "no header.*DATE,TMAX,TMIN"), ("DATE,TMAX,TMIN", "no rows under")):
        with pytest.raises(Refusal, match=cause):
            read_weather(saved(content), None)


def test_gigajoules_become_therms(of):
    found, _ = of("From Date,To Date,Billed GJ\n14/12/2024,14/01/2025,10.5505585262\n", unit=Unit.DTH)
    assert (round(found.quantity, 9), found.unit) == (100, "therm")  # a therm is 105.505585262 MJ


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Bill Date,Billing Period,Ccf\n1/20/25,12/14/24-1/15/25,120\n2/18/25,1/15/25-2/13/25,90", BILLS),
        ('Date,Ccf\n"Dec 14 – Jan 15, 2025",120\n"Jan 15 – Feb 13, 2025",90', BILLS),
        ("Billing Period,# of Days,Ccf\n1/15/2025,32 days,120\n2/13/2025,29 days,90", BILLS),
        ("Read Date,Days,Prior Read (Ccf),Present Read (Ccf)\n1/15/25,32,10,130\n2/13/25,29,130,220", BILLS),
        ("Service,Natural Gas\nUOM,CCF\n\nDate,Days,Consumption\n1/15/25,32,120\n2/13/25,29,90", BILLS),
        ("Name,A\nEnd,Days,Ccf\n1/15/25,32,120\nName,B\nEnd,Days,Ccf\n2/13/25,29,90\nAverage,30,105", BILLS),
        ("Date,Ccf\n2024-12,120\n2025-01,90", MONTHS),
        ("Year,Month,Day,Days,Ccf\n2025,1,15,32,120\n25,Feb,13,29,90", BILLS),
        ("Read Date,Days,Usage\n,-,(Ccf)\n1/15/25,32,120\n2/13/25,29,90", BILLS),
        ("Year,Month,Ccf\n2024,December,120\n2025,1,90", MONTHS),
        ('Bill Month,Ccf\n"Dec, 2024",120\nJan-25,90', MONTHS),
    ],
)
def test_periods_may_be_written_in_many_ways(of, content, expected):
    found, source = of(content)
    assert (periods(found), found.unit, source.problems) == (expected, "ccf", [])


def test_the_first_row_of_a_table_of_weeks_is_a_week(of):
    found, _ = of("Date,Ccf\n2025-01-08,1\n2025-01-15,1\n2025-01-22,1")
    assert periods(found) == [("2025-01-01", "2025-01-22", 3)]


def test_counts_of_days_settle_the_order_of_day_and_month(of):
    found, _ = of("Read Date,Days,Ccf\n1/5/2025,31,1\n2/5/2025,31,2\n3/5/2025,28,3")
    assert periods(found)[-1] == ("2025-02-05", "2025-03-05", 3)


@pytest.mark.parametrize(
    "content",
    [
        "Timestamp (UTC),Ccf\n2025-01-15 07:00,1\n2025-01-15 08:00,2",
        f"Timestamp,Ccf\n{JANUARY_15 + 7 * HOUR},1\n{JANUARY_15 + 8 * HOUR}000,2",
        'Date,Start Time,Ccf\n1/15/2025,"Jan 15, 2025 12:00 AM",1\n1/15/2025,"Jan 15, 2025 1:00 AM",2',
        "Day,Month,Year,Hour,Ccf\n15,1,25,0,1\n15,1,25,1,2",
        "Date,Hour,Ccf\n" + "\n".join(f"2025-01-15,{hour},{hour}" for hour in range(1, 25)),
    ],
)
def test_hours_may_be_written_in_many_ways(saved, content):
    first = next(read_usage(saved(content)))
    assert (first.at, first.seconds) == (JANUARY_15 + 8 * HOUR, HOUR)


@pytest.mark.parametrize(
    ("heading", "hours", "total"),
    [
        ("Hour", dict.fromkeys(range(6), 1), 6),  # a meter that keeps standard time
        ("Hour", {0: 1, 1: 1, 2: 0, 3: 1, 4: 1}, 4),
        ("Hour Ending", dict.fromkeys((1, 3, 4, 5), 1), 4),
    ],
)
def test_no_hour_is_lost_on_the_night_that_clocks_go_forward(of, heading, hours, total):
    found, source = of(f"Date,{heading},Ccf\n" + "".join(f"2025-03-09,{h},{used}\n" for h, used in hours.items()))
    assert (found.readings, found.quantity, source.problems) == (total, total, [])


def test_a_meter_on_standard_time_has_24_hours_in_every_day(of):
    hours = [f"2025-03-{day:02d},{hour},1" for day in (9, 10) for hour in range(24)]
    (period,) = of("\n".join(["Date,Hour,Ccf", *hours]))[0].periods
    assert period.daily == {date(2025, 3, 9): 24, date(2025, 3, 10): 24}


def test_a_workbook_may_have_a_sheet_for_each_year_and_others_for_electricity_and_totals(of):
    file, head = io.BytesIO(), ["Start", "End", "Usage"]
    sheets = {
        "Electric": [[*head, "Notes"], [*BILLS[0][:2], 900]],
        "2024": [head, BILLS[0]],
        "2025": [head, BILLS[1], ["soon", "later", 1]],
        "By month": [["Month", "Usage"], ["Jan 2025", 100]],
    }
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    found, source = of(file.getvalue(), unit=Unit.CCF)
    assert (periods(found), source.problems) == (BILLS, ["line 3: on sheet '2025', Start: 'soon' is not a date"])
    assert "'By month' is left out" in source.warnings[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Date,Usage (kWh),Cost\n2025-01-15,5,1", r"'Usage \(kWh\)' is taken as electricity; if it is gas"),
        ("Date,Cost\n2025-01-15,5", "no column of gas usage.*line 1 has 'Date', 'Cost'"),
        ("Pacific Gas and Electric\nDate,kWh\n2025-01-15,5", "taken as electricity"),
        ("Southwest Gas\nDate,Usage,Units\n2025-01-15,5,kWh", "only 1 rows of another commodity"),
        ("Date,Usage\n,kWh\n2025-01-15,5", "taken as electricity"),
        ("2025-01-15,120\n2025-02-13,90", "has no header; add a first line .* Read Date,Usage"),
        ("My bills\nGas;15.01.2025;120,5\nGas;13.02.2025;90", "has no header"),
        ("UOM,kWh\nDate,Consumption\n2025-01-15,5", "its title says kWh"),
        ("<!DOCTYPE html>\n<html><table></table></html>", "save it as CSV"),
    ],
)
def test_a_download_that_is_not_a_table_of_gas_says_what_it_is(of, content, cause):
    with pytest.raises(Refusal, match=cause):
        of(content, unit=Unit.THERM)


def point(service):
    return f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>"


def kind(uom, power=0, more=""):
    return f"<ReadingType><powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>{uom}</uom>{more}</ReadingType>"


def block(*spans):
    reading = "<timePeriod><start>{}</start><duration>{}</duration></timePeriod><value>{}</value>"
    readings = (f"<IntervalReading>{reading.format(*span)}</IntervalReading>" for span in spans)
    return f"<IntervalBlock>{''.join(readings)}</IntervalBlock>"


def unlinked(*resources):
    return f"<feed>{''.join(f'<entry><content>{resource}</content></entry>' for resource in resources)}</feed>"


def summary(start, days, **figures):
    names = {"last": "overallConsumptionLastPeriod", "current": "currentBillingPeriodOverAllConsumption"}
    stated = "<{0}><powerOfTenMultiplier>-3</powerOfTenMultiplier><uom>169</uom><value>{1}000</value></{0}>"
    period = f"<billingPeriod><duration>{days * DAY}</duration><start>{start}</start></billingPeriod>"
    return f"<UsageSummary>{period}{''.join(stated.format(names[n], v) for n, v in figures.items())}</UsageSummary>"


TWO_BILLS = block((DECEMBER_14, 32 * DAY, 120), (JANUARY_15, 29 * DAY, 90))
ELECTRICITY = (point(0), kind(72), block((DECEMBER_14, 32 * DAY, 900)))


@pytest.mark.parametrize(
    "content",
    [
        unlinked(*ELECTRICITY, point(1), TWO_BILLS, kind(169)),
        unlinked(point(1), kind(72), kind(169), TWO_BILLS),
        unlinked(point(1) + kind(169) + TWO_BILLS),
        f"<Data><title>Gas & Light</title>{kind(169)}{TWO_BILLS}</Data>",
        unlinked(*ELECTRICITY, point(1), summary(JANUARY_15, 29, last=90), summary(DECEMBER_14, 32, last=120)),
        unlinked(summary(DECEMBER_14, 32, last=7, current=120), summary(JANUARY_15, 29, last=120, current=90)),
        unlinked(kind(169), TWO_BILLS, summary(DECEMBER_14, 32, last=500)),
        unlinked(kind(169), block((DECEMBER_14 * 1000, 32 * DAY - 1, 120), (JANUARY_15 * 1000, 29 * DAY - 1, 90))),
    ],
    ids=["mixed", "unused type", "one entry", "no entry", "summaries", "lagging summaries", "both", "milliseconds"],
)
def test_green_button_without_links_or_without_readings(of, content):
    found, source = of(content)
    assert (periods(found), found.unit, source.problems) == (BILLS, "therm", [])


def test_green_button_readings_that_could_be_of_either_type_are_refused_whatever_unit_is_given(of):
    with pytest.raises(Refusal, match="several ReadingTypes"):
        of(unlinked(kind(72), kind(169), TWO_BILLS), unit=Unit.THERM)


def test_green_button_readings_with_no_time_follow_one_another_from_the_start_of_their_block(of):
    readings = "".join(f"<IntervalReading><value>{value}</value></IntervalReading>" for value in (1, 2, 3))
    days = f"<IntervalBlock><interval><start>{JANUARY_15}</start></interval>{readings}</IntervalBlock>"
    found, _ = of(unlinked(kind(169, more=f"<intervalLength>{DAY}</intervalLength>"), days))
    assert periods(found) == [("2025-01-15", "2025-01-18", 6)]


def test_green_button_gas_in_joules_becomes_therms(of):
    found, _ = of(unlinked(point(1), kind(31, -3), block((JANUARY_15, HOUR, 105_505_585_262))))
    assert (round(found.quantity, 9), found.unit) == (1, "therm")


@pytest.mark.parametrize("hours_behind", [5, 8])
def test_days_of_another_zone_are_not_counted_beside_the_bills_that_hold_them(of, hours_behind):
    days = block(*((start + hours_behind * HOUR, DAY, 3) for start in range(DECEMBER_14, FEBRUARY_13, DAY)))
    assert of(unlinked(kind(169), TWO_BILLS, days))[0].quantity == 210


def cmep(*records):
    return "".join(f"MEPMD01,20080501,HE,UT:1,7,R7,202503010000,{record}\n" for record in records)


@pytest.mark.parametrize(
    "record",
    [
        "M1,OK,G,THERM,1,01000000,3,202412140700,,0,202501150700,,120,202502130700,,90",
        "M1,OK,G,BTU,1E5,01000000,3,202412140700,,0,202501150700,,120,202502130700,,90",
        ",M1,OK,G,GASREG,1,00000000,3,202412140700,R0,10,202501150700,R0,130,202502130700,R0,220",
    ],
)
def test_cmep_monthly_reads_run_from_one_to_the_next(of, record):
    found, source = of(cmep(record), unit=Unit.THERM)
    assert (periods(found)[-2:], found.meters, source.problems) == (BILLS, ["M1"], [])


def test_an_adjusted_read_outranks_a_raw_one_which_outranks_an_estimate_and_of_equals_the_first_stands(of):
    reads = [("0100", "R,1"), ("0100", "A,2"), ("0200", "E,10"), ("0200", "R,20"), ("0300", "R,200"), ("0300", "R,100")]
    found, source = of(cmep(*(f"M1,OK,G,CF,1,00000100,1,20250115{at},{read}" for at, read in reads)))
    assert (found.quantity, source.problems) == (222, ["line 6: line 5 gives another quantity for the same time"])


def test_the_low_bits_of_an_scm_plus_type_tell_water_from_gas(saved):
    heard = {"Time": datetime(2025, 1, 15, tzinfo=UTC).isoformat(), "Type": "SCM+"}
    messages = [{"EndpointID": code, "EndpointType": code, "Consumption": 5} for code in (0x9C, 0xBC, 0x1B, 0xAB)]
    source = saved("\n".join(json.dumps(heard | {"Message": message}) for message in messages))
    assert [reading.meter for reading in read_usage(source)] == ["156", "188"]


def dly(element, *figures):
    return f"USW00000001202502{element}" + "".join(f"{figure:>8}" for figure in (*figures, *["-9999   "] * 29))


@pytest.mark.parametrize(
    "content",
    [
        "USW00000001,20250201,TMAX,100,,,W,\nUSW00000001,20250202,TMAX,999,,X,W,\nUSW00000001,20250201,PRCP,3,,,W,\n"
        "USW00000001,20250201,TMIN,-50,,,W,2400\nUSW00000001,20250202,TMIN,0,,,W,\n",
        "\n".join([dly("TMAX", "100  W", "999 XW"), dly("TMIN", "-50  W", "0  W"), dly("PRCP", "3  W", "0  W")]),
        "STATION,DATE,DailyMaximumDryBulbTemperature (F),DailyMinimumDryBulbTemperature (F)\n"
        "USW00000001,2025-02-01T00:53:00,,\nUSW00000001,2025-02-01T23:59:00,50s,23\nUSW00000001,2025-02-02T00:53:00,,",
    ],
    ids=["by station", "dly", "local climatological data"],
)
def test_noaas_other_daily_files_give_degree_days(saved, content):
    source = saved(content)
    found = read_weather(source, None)
    assert found.stations == {"USW00000001": {date(2025, 2, 1): D("28.5")}}  # 65 - (50 + 23) / 2
    assert (found.incomplete, source.problems) == (1, [])


def test_a_figure_before_its_unit_is_no_part_of_the_unit(of):
    found, _ = of("Date,Usage\n2025-01-13,5100 cf\n2025-01-14,21000 cf\n2025-01-15,100 cf")
    assert (found.quantity, found.unit) == (26_200, Unit.FT3)
    found, _ = of("Total usage,100 therms\nDate,Usage\n2025-01-13,40\n2025-01-14,60")
    assert (found.quantity, found.unit) == (100, Unit.THERM)


@pytest.mark.parametrize(
    "content",
    [
        "Last Read Date,Billing Days,Gas Usage (Therms)\n2/13/2025,29,90\n1/15/2025,32,120",
        "Read Date,Days,Meter Read (Previous),Meter Read (Current)\n1/15/2025,32,1000,1120\n2/13/2025,29,1120,1210",
        "Utility,Read Date,Days,Usage\nWater,1/15/2025,32,7\nGas,1/15/2025,32,120\nGas,2/13/2025,29,90",
        "Service Type,Read Date,Days,Usage\nW,1/15/2025,32,7\nG,1/15/2025,32,120\nG,2/13/2025,29,90",
        "Utility,Read Date,Days,Usage\nAny Gas and Electric,1/15/2025,32,120\nAny Gas and Electric,2/13/2025,29,90",
        "Read Date,Days,Usage,Status\n1/15/2025,32,150,Cancelled\n1/15/2025,32,120,Billed\n2/13/2025,29,90,Billed",
        "Account,Read Date,Days,Usage\n7,1/15/2025,32,120\n7,2/13/2025,29,90\nTotal,,61,210",
    ],
    ids=["last read", "brackets", "water", "codes", "a company", "cancelled", "one account"],
)
def test_a_history_of_bills_gives_the_gas_that_was_billed(of, content):
    found, source = of(content, unit=Unit.CCF)
    assert (periods(found), found.meters, source.problems) == (BILLS, [], [])


def test_a_count_of_days_shows_that_an_end_date_is_the_last_day(of):
    found, source = of("Start Date,End Date,Days,Therms\n12/14/2024,1/14/2025,32,120")
    assert (periods(found), source.warnings) == (BILLS[:1], [])


@pytest.mark.parametrize("heading", ["Meter Name", "Service Point", "Premise ID", "Account #"])
def test_rows_of_two_premises_are_not_taken_for_one_meters(of, heading):
    found, source = of(f"{heading},Read Date,Days,Therms\nA,1/15/2025,32,120\nB,1/15/2025,32,120")
    assert (found.quantity, found.meters, source.names_meters) == (240, ["A", "B"], False)


@pytest.mark.parametrize(
    "content",
    [
        "Day,Hour of Day,Hourly Total,Daily Total,Unit\n1/13/2025,12:00 AM,2,4,CCF\n1/13/2025,1:00 AM,2,4,CCF",
        "Gas Day,HE,Ccf\n1/13/2025,1,2\n1/13/2025,2,2",
        "Time Period,Ccf\n2025-01-13 00:00 to 2025-01-13 01:00,2\n2025-01-13 01:00 to 2025-01-13 02:00,2",
    ],
)
def test_two_hours_of_equal_use_are_both_counted(of, content):
    found, source = of(content)
    assert (found.readings, found.quantity, source.warnings) == (2, 4, [])


def test_rows_that_only_an_unknown_column_tells_apart_bring_a_warning(of):
    _, source = of("Date,Slot,Ccf\n1/13/2025,1,2\n1/13/2025,2,2\n1/14/2025,1,2")
    assert "count once" in source.warnings[0]


@pytest.mark.parametrize("heading", ["Actual/Estimated", "Read Method", "Type of Read"])
@pytest.mark.parametrize("mark", ["Estimated", "CALCULATED READING"])
def test_an_estimate_is_marked(of, heading, mark):
    found, _ = of(f"Read Date,Days,Therms,{heading}\n1/15/2025,32,120,{mark}\n2/13/2025,29,90,Actual")
    assert [period.estimated for period in found.periods] == [True, False]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Service,Water\nRead Date,Days,Usage (CCF)\n1/15/2025,32,7", "its title says water"),
        ("Read Date,Days,Daily Therms\n1/15/2025,32,3.75", "is a day's use"),
        ("{Time:2025-01-13T00:00:00.100 SCM:{ID:5 Type:12 Consumption:100}}", "-format=json"),
        ("2025-01-13T00:00:00.1-07:00,0,0,5,12,0x0,0x0,100,0xabcd", "-format=json"),
        ('{"time": "2025-01-13", "id": 5}', "neither a message from rtlamr"),
        ('{"Time": "2025-01-13T00:00:00Z", "Message": {"ID": 5, "Consumption": 9, "Leak": 0}}', "not gas meters"),
        ("MEPMD01,19970819,S,,R,,202501140000,M1,OK,G,CCF,0,00000100,1,202501130100,,1", "constant is zero"),
        ("MEPMD02,19970819,S,,R,,202501140000,M1,OK,G,CCF", "not MEPMD01 records"),
    ],
)
def test_a_file_that_would_give_a_wrong_quantity_is_refused_with_the_cause(of, content, cause):
    with pytest.raises(Refusal, match=cause):
        of(content, unit=Unit.CCF)


def test_an_idm_message_gives_its_register(of):
    heard = [(13, 12, 100), (13, 7, 5000), (14, 12, 120), (14, 7, 6000)]  # type 7 is electricity
    lines = [
        {
            "Time": f"2025-01-{day}T00:00:00-07:00",
            "Type": "IDM",
            "Message": {"ERTType": code, "ERTSerialNumber": code, "LastConsumptionCount": count},
        }
        for day, code, count in heard
    ]
    found, _ = of("\n".join(map(json.dumps, lines)), unit=Unit.CCF)
    assert (found.quantity, found.meters) == (20, ["12"])


@pytest.mark.parametrize(("prefer", "total"), [(Unit.DTH, 104), (Unit.CCF, 100)])
def test_of_cmep_records_in_both_volume_and_energy_the_billing_units_kind_is_read(of, prefer, total):
    record = "MEPMD01,19970819,S,,R,,202501140000,M1,OK,G,{},1,00010000,1,202501130700,,{}"
    found, source = of(f"{record.format('CCF', 100)}\n{record.format('THERM', 104)}", prefer=prefer)
    assert (found.quantity, source.problems) == (total, [])


@pytest.mark.parametrize(("scale", "divisor"), [("tenths-c", 1), ("c", 10)])
def test_a_mild_week_in_noaas_metric_figures_is_not_taken_for_fahrenheit(saved, scale, divisor):
    highs, lows = (56, 61, 67, 72, 78, 83, 89), (28, 33, 39, 44, 50, 56, 61)  # 42 to 48 F, and 37 to 43 F
    rows = [f"2025-01-{13 + n},{D(highs[n]) / divisor},{D(lows[n]) / divisor}" for n in range(7)]
    found = read_weather(saved("\n".join(["DATE,TMAX,TMIN", *rows])), None)
    assert (found.scale, sum(found.stations[""].values())) == (scale, 7 * (65 - D("42.5")))


@pytest.mark.parametrize("heading", ["HDD (°C)", "HDD (base 60)"])
def test_degree_days_of_another_base_are_refused(saved, heading):
    with pytest.raises(Refusal, match="base 65 F"):
        read_weather(saved(f"Date,{heading}\n2025-01-13,20"), None)


@pytest.mark.parametrize(
    "content",
    [
        "Date,HDD 65\n2025-01-13,25",
        "DATE,TAVG,TMAX,TMIN\n2025-01-13,40,,",
        "day,max_temp_f,min_temp_f\n2025-01-13,52,28",
    ],
)
def test_weather_is_taken_from_the_columns_that_are_filled(saved, content):
    assert read_weather(saved(content), "f").stations == {"": {date(2025, 1, 13): 25}}
