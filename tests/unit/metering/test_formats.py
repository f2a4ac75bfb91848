import gzip
import io
import json
import tracemalloc
import zipfile
from datetime import date, datetime
from decimal import Decimal as D

import pytest
import xlsxwriter

from citygate_metering.formats import read_usage
from citygate_metering.formats.green_button_export import green_button
from citygate_metering.formats.summary import summarize
from citygate_metering.formats.usage_file import Hints, Source
from citygate_metering.formats.weather_table import read_weather
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.table_options import TableOptions
from citygate_schemas.units import Unit
from tests.support.usage_files import DENVER, feed, periods

TWO_MONTHS = [("2024-12-14", "2025-01-15", D("120.5")), ("2025-01-15", "2025-02-13", D(1100))]


def inspect(path, **hints):
    source = Source(path, path.name, Hints(DENVER, **hints))
    return summarize(source, read_usage(source)), source


@pytest.fixture
def of(tmp_path):
    def read(content, **hints):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return inspect(tmp_path / "file", **hints)

    return read


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "asked", "readings", "quantity", "unit"),
    [
        ("greenbutton/gas_nationalgrid_ma_billing.xml", None, 35, "3484", "therm"),
        ("greenbutton/gas_dominion_sc_hourly_ft3.xml", None, 48, "216", "ft3"),
        ("greenbutton/gas_seed_therms.xml", None, 2, "3.582", "therm"),
        ("greenbutton/gas_enbridge_m3.xml", None, 20, "999", "m3"),
        ("usage-csv/nationalgrid_billing.csv", None, 25, "1055", "therm"),
        ("usage-csv/eversource_alt.csv", None, 36, "5872", "therm"),
        ("usage-csv/eversource_alt.csv", Unit.CCF, 36, "5712", "ccf"),
        ("usage-csv/eversource.csv", Unit.THERM, 36, "3354", "therm"),
    ],
)
def test_each_sample_gives_its_known_total(samples, name, asked, readings, quantity, unit):
    found, source = inspect(samples / name, unit=asked)
    assert (found.readings, found.quantity, found.unit, source.problems) == (readings, D(quantity), unit, [])
    assert all(a.end == b.start for a, b in zip(found.periods, found.periods[1:], strict=False))
    assert ["moves 848" in warning for warning in source.all_warnings()] == ([True] if "enbridge" in name else [])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("greenbutton/gas_provider_no_uom.xml", "no unit.*all 36 readings start at the same instant"),
        ("usage-csv/eversource.csv", "--unit"),
        (
            "cmep/sensus_2011_water_electric.dat",
            "no gas readings, only 5 records with 125 reads of water and electricity",
        ),
    ],
)
def test_a_sample_that_cannot_be_used_is_refused_with_the_cause(samples, name, cause):
    with pytest.raises(Refusal, match=cause):
        inspect(samples / name)


@pytest.mark.parametrize(
    ("name", "scale", "incomplete", "total"),
    [("slc_daily_2015_2025.csv", "f", 3, "4932.5"), ("anchorage_daily_2012_2021.csv", "tenths-c", 0, "10620.5")],
)
def test_each_weather_sample_gives_the_degree_days_of_2021(samples, name, scale, incomplete, total):
    source = Source(samples / "weather" / name, name, Hints(DENVER))
    found = read_weather(source, None)
    (days,) = found.stations.values()
    assert (found.scale, found.incomplete, source.problems) == (scale, incomplete, [])
    assert sum(value for day, value in days.items() if day.year == 2021) == D(total)


def test_a_few_cool_days_could_be_on_any_scale(tmp_path):
    (tmp_path / "days").write_text("DATE,TMAX,TMIN\n2024-01-01,30,10\n2024-01-02,28,15\n")
    with pytest.raises(Refusal, match="--scale"):
        read_weather(Source(tmp_path / "days", "days", Hints(DENVER)), None)


@pytest.mark.parametrize(
    "content",
    [
        "start,end,usage,unit\n2024-12-14,2025-01-15,120.5,therm\n2025-01-15,2025-02-13,1100,therm\n",
        "Report\n\nFROM;TO;Therms Used\n15.01.2025;12.02.2025;1.100,0\n14.12.2024;14.01.2025;120,5\nTotal;;1.220,5\n",
        "Read Date\tDays\tUsage (therms)\nFeb 13, 2025\t29\t1,100.0\nJan 15, 2025\t32\t120.5\nAll figures unaudited\n",
        "Billing Period,Therms\n12/14/2024 - 1/15/2025,120.5\n1/15/2025 - 2/13/2025,1100\n",
        "Date,Meter Reading (therms)\n2025-01-15,220.5\n2024-12-14,100\n2025-02-13,1320.5\n2025-02-13,1320.5\n",
        "Type,Start Date,End Date,Usage,Units\nGas,12/14/24,1/15/25,120.5,Therms\nElectric,12/14/24,1/15/25,9,kWh\n"
        "Gas,1/15/25,2/13/25,110,Dth\n",
    ],
)
@pytest.mark.parametrize(
    "pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16")), lambda t: zipped(a_csv=t)]
)
def test_a_table_gives_the_same_periods_however_it_is_laid_out_or_packed(of, content, pack):
    found, source = of(pack(content))
    assert (periods(found), found.unit, source.problems) == (TWO_MONTHS, "therm", [])


def test_a_workbook_is_read_from_whichever_sheet_has_the_usage(of):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "m/d/yy"}) as book:
        book.add_worksheet().write(0, 0, "About this export")
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["Start Date", "End Date", "Usage (therms)"])
        for row, (start, end, used) in enumerate(TWO_MONTHS, 3):
            sheet.write_row(row, 1, [date.fromisoformat(start), date.fromisoformat(end), float(used)])
    assert periods(of(file.getvalue())[0]) == TWO_MONTHS


def test_dates_that_fit_either_order_ask_for_the_flag_and_those_that_fit_one_do_not(of):
    either = "Start,End,Therms\n01/01/2024,02/01/2024,5\n02/01/2024,03/01/2024,6\n"
    with pytest.raises(Refusal, match="--date-order"):
        of(either)
    assert periods(of(either, table=TableOptions(date_order="mdy"))[0])[1] == ("2024-02-01", "2024-03-01", 6)
    assert periods(of("Start,End,Therms\n12/01/2024,01/01/2025,5\n")[0]) == [("2024-12-01", "2025-01-01", 5)]


def test_a_bad_row_is_reported_by_line_and_costs_no_other(of):
    rows = [
        "Date,Therms",
        "2025-01-01,1",
        "2025-01-02,abc",
        '2025-01-03,"4',
        "2025-02-30,8",
        "2025-01-05,-1",
        "2025-01-06,32",
    ]
    found, source = of("\n".join(rows))
    assert found.quantity == 37
    assert [problem.split(":")[0] for problem in source.problems] == ["line 3", "line 5", "line 6"]


def test_the_hour_that_comes_twice_in_november_is_counted_twice(of):
    rows = [f"2024-11-03,{hour:02d}:00,{hour:02d}:59,1" for hour in (0, 1, 1, *range(2, 24))]
    found, source = of("\n".join(["DATE,START TIME,END TIME,USAGE (therms)", *rows]))
    assert (periods(found), source.problems) == ([("2024-11-03", "2024-11-04", 25)], [])


def test_a_register_file_rolls_over_and_leaves_out_a_spike(of):
    reads = zip(range(1, 6), (9900, 9985, 42, 1900, 100), strict=True)
    found, source = of("Date,Reading (Ccf)\n" + "".join(f"2025-0{month}-15,{value}\n" for month, value in reads))
    assert [quantity for *_, quantity in periods(found)] == [85, 57, 58]
    assert any("jumped to 1900" in warning for warning in source.warnings)


def test_cmep_times_end_their_intervals_and_a_read_with_no_value_is_not_a_zero(tmp_path):
    head = "MEPMD01,19970819,HE,1,UT,R7,202501020000"
    (tmp_path / "feed").write_text(
        f"{head},M1,OK,G,CCF,0.5,00000100,3,202501010100,,2,,N,0,,E,4,H1A2B\r\n"
        f"{head},,OK,G,CCFREG,,00000100,1,202501010000,R0,700\r\n{head},M1,OK,G,CCF,1,00000100,2,202501010400,,2\r\n"
    )
    source = Source(tmp_path / "feed", "feed", Hints(DENVER))
    midnight = int(datetime.fromisoformat("2025-01-01T00:00Z").timestamp())
    found = [(r.meter, (r.at - midnight) // 3600, r.seconds, r.value, r.flags) for r in read_usage(source)]
    assert found == [("M1", 1, 3600, 1, 0), ("M1", 3, 3600, 2, 1), ("R7", 0, 0, 700, 0)]
    assert source.problems == ["line 3: the record announces 2 reads, but holds 1"]


@pytest.mark.parametrize("separator", [";", "\t"])
def test_cmep_records_that_a_spreadsheet_saved_are_read(of, separator):
    record = "MEPMD01,19970819,HE,1,UT,R7,202501020000,M1,OK,G,CCF,0.5,00000100,2,202501010100,,2,,,5"
    found, source = of(record.replace(",", separator))
    assert (source.format, found.readings, found.quantity) == ("cmep", 2, D("3.5"))


def test_json_lines_may_spell_their_unit_any_way_and_follow_a_line_of_text(of):
    reads = ((1, "CCF", 10), (2, " Ccf.", 12), (3, "ccf", 17))
    lines = [{"meter": "M", "unit": u, "reads": [{"at": f"2025-01-0{n}T07:00Z", "value": v}]} for n, u, v in reads]
    found, source = of("\n".join(["# polled", *map(json.dumps, lines)]))
    assert (found.readings, found.quantity, source.problems) == (3, 7, ["line 1: this is not a JSON object"])


def test_rtlamr_counts_need_a_unit_and_other_commodities_are_left_out(of):
    def heard(hour, protocol, **message):
        return json.dumps({"Time": f"2025-01-01T0{hour}:00:00.123456789-07:00", "Type": protocol, "Message": message})

    lines = [heard(hour, "SCM", ID=11, Type=12, Consumption=count) for hour, count in ((1, 500), (1, 500), (2, 520))]
    lines += ['{"Time": "2025-01', heard(2, "SCM", ID=22, Type=7, Consumption=9)]
    lines += [heard(hour, "SCM+", EndpointID=33, EndpointType=156, Consumption=hour) for hour in (1, 4)]
    with pytest.raises(Refusal, match="--unit"):
        of("\n".join(lines))
    found, source = of("\n".join(lines), unit=Unit.FT3)
    assert (source.format, found.meters, found.readings, found.quantity) == ("rtlamr", ["11", "33"], 4, 23)
    assert source.problems == ["line 4: this is not a JSON object"]


def test_rtlamr_lines_that_a_script_saved_again_are_read(of):
    heard = (("SCM", 11, 12, 500), (" scm", "11", "12", "510"), ("SCM", 11.0, 12.0, 530.0), ("SCM", "22", "7", "9"))
    lines = [
        {"Time": f"2025-01-01T0{hour}:00:00Z", "Type": protocol, "Message": {"ID": ert, "Type": kind, "Consumption": n}}
        for hour, (protocol, ert, kind, n) in enumerate(heard)
    ]
    found, source = of("\n".join(map(json.dumps, lines)), unit=Unit.FT3)
    assert (found.meters, found.readings, found.quantity, source.problems) == (["11"], 3, 30, [])


def test_green_button_links_tell_gas_from_electricity_and_water_in_the_same_unit(of):
    mixed = feed(
        (0, "<uom>72</uom>", [900]),
        (2, "<uom>119</uom>", [70]),
        (1, "<uom>119</uom><powerOfTenMultiplier>2</powerOfTenMultiplier>", [3, 4]),
    )
    found, _ = of(zipped(usage_xml=mixed, style_xslt="<xsl/>", customer_xml="<feed/>"))
    assert (periods(found), found.unit) == ([("2025-01-01", "2025-01-03", 700)], "ft3")


def test_green_button_registers_are_not_summed(of):
    found, _ = of(feed((1, "<uom>169</uom><accumulationBehaviour>1</accumulationBehaviour>", [100, 103, 110])))
    assert found.quantity == 10


def test_an_export_reads_back_as_it_was(of):
    written = [(date.fromisoformat(a), date.fromisoformat(b), used / 10, used > 1000) for a, b, used in TWO_MONTHS]
    found, _ = of(green_button("u/A1", written, Unit.DTH, DENVER, date(2025, 3, 1)))
    assert (periods(found), [period.estimated for period in found.periods]) == (TWO_MONTHS, [False, True])


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        ('<!DOCTYPE feed [<!ENTITY a "aaaa">]><feed>&a;</feed>', Refusal, "entities are not expanded"),
        ("<a>" * 100, TooLarge, "more than 40 deep"),
        ("<feed><entry>", Refusal, "cut short"),
        ('{"a":' * 100_000, TooLarge, "nested too deeply"),
        ("x" * 2**21, TooLarge, "a line of over"),
        (gzip.compress(b" " * 2**25), TooLarge, "200 times"),
        (zipped(a_csv=zipped(b_csv="x")), Refusal, "another archive"),
        (b"", Refusal, "empty"),
    ],
    ids=range(8),
)
def test_a_file_past_a_limit_is_refused(of, content, kind, cause):
    with pytest.raises(kind, match=cause):
        of(content)


def test_a_damaged_file_is_refused_in_plain_words(of):
    with pytest.raises(Refusal, match=r"may be cut short: see line 2, column 10$"):
        of("<feed>\n<entry></feed>")
    with pytest.raises(Refusal, match="cannot be unpacked: it is damaged or cut short"):
        of(gzip.compress(b"Date,Therms")[:-9])


@pytest.mark.parametrize("form", ["xml", "csv"])
def test_memory_stays_flat_at_ten_times_the_file_size(tmp_path, form):
    peaks = []
    for count in (800, 8000):
        starts = range(1735689600, 1735689600 + 60 * count, 60)
        if form == "xml":
            period = "<timePeriod><duration>60</duration><start>{}</start></timePeriod>"
            reading = f"<IntervalReading>{period}<value>1</value></IntervalReading>"
            text = feed((1, "<uom>169</uom>", [])).replace(
                "</IntervalBlock>", "".join(map(reading.format, starts)) + "</IntervalBlock>"
            )
        else:
            text = "Timestamp,Therms\n" + "".join(f"{datetime.fromtimestamp(start, DENVER)},1\n" for start in starts)
        (tmp_path / "file").write_text(text)
        tracemalloc.start()
        quantity = inspect(tmp_path / "file", table=TableOptions(encoding="utf-8"))[0].quantity
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert quantity == count
    assert peaks[1] < 2 * peaks[0]
