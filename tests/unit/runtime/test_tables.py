import io
from datetime import date
from decimal import Decimal

import pytest

from citygate_runtime.tables import ColumnSpec, TableOptions, read_table, write_csv
from citygate_schemas.errors import Refusal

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
