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
from tests.unit.metering.test_formats import DENVER, feed, periods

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
