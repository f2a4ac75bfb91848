import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from citygate_runtime.tables import ColumnSpec, read_table, write_csv
from citygate_schemas.errors import Refusal, TooLarge
from citygate_schemas.table_options import TableOptions

COLUMNS = {"name": ColumnSpec(required=True), "day": ColumnSpec("date", ["read date"]), "amount": ColumnSpec("number")}


def read(tmp_path, content, **options):
    (tmp_path / "table").write_bytes(content)
    return read_table(tmp_path / "table", COLUMNS, TableOptions(**options)).parse(lambda row: row.values())


@pytest.mark.parametrize(
    "content",
    [
        "name,day,amount\nÑandú,2024-03-14,1234.5\n".encode(),
        'Export\r\n\r\nNAME,Read Date,Amount ($)\r\nÑandú,3/14/2024,"$1,234.50"\r\n,,\r\n'.encode("utf-8-sig"),
        "name;day;amount\rÑandú;14.03.2024;1.234,5\r".encode("cp1252"),
        "amount\tname\tday\n1234.5\t Ñandú \tMar 14, 2024\n".encode("utf-16"),
        "name,day,amount\n,,$\nN\u0303andu\u0301\0\0,2024-03-14,１２３４．５\n".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == [{"name": "Ñandú", "day": date(2024, 3, 14), "amount": Decimal("1234.5")}]


def test_an_ambiguous_date_names_its_line_and_the_flag(tmp_path):
    with pytest.raises(Refusal, match=r"line 2: .*--date-order"):
        read(tmp_path, b"name,day\nA,01/02/2024\n")
    assert read(tmp_path, b"name,day\nA,01/02/2024\n", date_order="dmy")[0]["day"] == date(2024, 2, 1)


def test_written_text_never_becomes_a_formula():
    out = io.StringIO()
    write_csv(out, ["a", "b"], [{"a": "=1+1", "b": "-12.50"}])
    assert out.getvalue() == "a,b\n'=1+1,-12.50\n"


@pytest.mark.parametrize(
    "day", ["Thursday, March 14th, 2024", "14-MAR-24", "2024/3/14 2:30 PM", "20240314", "45365", "2024-03-14T09:00:00Z"]
)
def test_a_date_may_be_spelt_in_many_ways(tmp_path, day):
    assert read(tmp_path, f'name,day\nA,"{day}"\n'.encode())[0]["day"] == date(2024, 3, 14)


@pytest.mark.parametrize("amount", ["-1 234.50", "(1,234.50)", "1'234.5-", "−$1,234.50", "-1.2345E+3"])
def test_a_number_may_be_spelt_in_many_ways(tmp_path, amount):
    assert read(tmp_path, f"name;amount\nA;{amount}\n".encode())[0]["amount"] == Decimal("-1234.5")


@pytest.mark.parametrize("amount", ["12 34", "1.2.3", "NaN", "1e999", "€5"])
def test_what_is_not_plainly_a_number_of_dollars_or_gas_is_refused(tmp_path, amount):
    with pytest.raises(Refusal, match=r"line 2: .*not a number"):
        read(tmp_path, f"name,amount\nA,{amount}\n".encode())


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "utf-16-be", "utf-32-le"])
def test_an_encoding_with_no_mark_is_found(tmp_path, encoding):
    assert read(tmp_path, "name\nJosé Muñoz-Gómez\n".encode(encoding)) == [{"name": "José Muñoz-Gómez"}]


def test_a_quoted_line_break_is_kept_a_total_is_skipped_and_leading_zeros_survive(tmp_path):
    rows = read(tmp_path, b'name,amount\n"two\r\nlines",1\n="007",2\nTotal Gas Co,3\nTotal,6\n')
    assert [row["name"] for row in rows] == ["two\nlines", "007", "Total Gas Co"]


def test_two_columns_with_one_heading_are_refused(tmp_path):
    with pytest.raises(Refusal, match="two columns headed"):
        read(tmp_path, b"name,amount,Amount\nA,1,2\n")


def workbook(*cells):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for place, value in cells:
            sheet.write(place, value)
    return file.getvalue()


def test_a_workbooks_numbers_keep_their_point_among_text_with_decimal_commas(tmp_path):
    cells = {"A1": "name", "B1": "amount", "A2": "A", "B2": "1,5", "A3": "B", "B3": 1.234}
    assert [row["amount"] for row in read(tmp_path, workbook(*cells.items()))] == [Decimal("1.5"), Decimal("1.234")]


def test_a_cell_that_is_formatted_as_a_percentage_reads_as_it_is_shown(tmp_path):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("Notes")
        sheet = book.add_worksheet("Rates")
        sheet.write_row("C3", ["amount", "name"])
        for row, (value, shown) in enumerate([(0.0755, 10), (0.5, "0.0%;[Red]-0.0%"), (7.55, '0.00"%"'), (0.1, 2)], 3):
            sheet.write(row, 2, 1)
            sheet.write(row, 3, value, book.add_format({"num_format": shown}))
    rows = read(tmp_path, file.getvalue())
    assert [(row["amount"], row["name"]) for row in rows] == [(1, "7.55%"), (1, "50%"), (1, "7.55"), (1, "0.1")]


def test_a_lost_disk_block_is_not_taken_for_padding(tmp_path):
    with pytest.raises(Refusal, match="NUL characters"):
        read(tmp_path, b"name,amount" + b"\nA,1" * 2000 + bytes(512) + b"\nZ,9\n")


def test_a_table_with_no_header_is_told_to_add_one(tmp_path):
    with pytest.raises(Refusal, match="has no header; add a first line that names its columns"):
        read(tmp_path, b"A,2024-03-14,1\nB,2024-03-15,2\n")
    with pytest.raises(Refusal, match="has no column for: name"):
        read(tmp_path, b"who,when,what\nA,2024-03-14,1\n")


def test_a_workbook_with_one_far_off_cell_is_refused_before_it_is_loaded(tmp_path):
    with pytest.raises(TooLarge, match="4,000,000 cells"):
        read(tmp_path, workbook(("A1", "name"), ("XFD1048576", "x")))


def test_rows_on_a_second_sheet_are_never_dropped_in_silence(tmp_path):
    def two_sheets(*second):
        file = io.BytesIO()
        with xlsxwriter.Workbook(file) as book:
            book.add_worksheet("May").write_column(0, 0, ["name", "A"])
            book.add_worksheet("June").write_column(0, 0, ["Name", *second])
        return file.getvalue()

    assert read(tmp_path, two_sheets()) == [{"name": "A"}]
    with pytest.raises(Refusal, match="sheets 'May' and 'June'"):
        read(tmp_path, two_sheets("B"))
