"""The public NACHA samples, as they are and as other programs would save them."""

import pytest

from citygate_payments.formats.nacha import read_entries
from citygate_schemas.errors import Refusal

R01 = (True, "123.54", "R01", "091400600000001", "")
ANSWERS = {
    "ppd-debit.ach": [(True, "1000000.00", "", "", "")],
    "ppd-mixedDebitCredit.ach": [(True, "2000000.00", "", "", ""), *[(False, "1000000.00", "", "", "")] * 2],
    "return-WEB.ach": [R01, (False, "45.65", "R03", "091400600000003", "")],
    "return-no-file-header-control.ach": [R01],
    "return-PPD-custom-reason-code.ach": [(False, "1061.61", "R97", "092221172022300", "")],
    "cor-example.ach": [(False, "0.00", "C01", "121042880000001", "1918171614")],
}
SAVED = {
    "as it is": lambda lines: b"\n".join(lines),
    "with CRLF, a BOM and an end mark": lambda lines: b"\xef\xbb\xbf" + b"\r\n".join(lines) + b"\r\n\x1a",
    "trimmed": lambda lines: b"\r".join(line.rstrip() for line in lines),
    "with no line breaks": lambda lines: b"".join(line.ljust(94) for line in lines),
    "in UTF-16": lambda lines: b"\n".join(lines).decode().encode("utf-16"),
    "with an accent, padded by characters": lambda lines: b"\n".join(lines).replace(b"Paul", "Paúl".encode()),
    "with an accent, padded by bytes": lambda lines: b"\n".join(lines).replace(b"Paul", "Paú".encode()),
}


@pytest.mark.parametrize("saved", SAVED)
def test_the_samples_give_their_answers(samples, saved):
    for name, expected in ANSWERS.items():
        entries = read_entries(SAVED[saved]((samples / "nacha" / name).read_bytes().splitlines()), name)
        assert [(e.is_debit, str(e.amount), e.code, e.original_trace, e.corrected.strip()) for e in entries] == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"8200000002000914", b"8200000003000914", "line 5: the entry count is 3"),
        (b"626091400606", b"626091400616", "line 5: the entry hash"),
        (b"0000004565N", b"0000004566N", r"line 9: the credit total is \$45.65, but the entries come to \$45.66"),
        (b"9000002", b"9000003", "line 10: the batch count is 3"),
        (b"12354000000004565", b"12355000000004565", "line 10: the debit total"),
        (b"0000012354M", b"00000123.4M", "line 3: the amount, at positions 30 to 39, is not a number"),
        (b"101 0914", b"account,", "line 1: this is not a NACHA record"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(samples, old, new, cause):
    with pytest.raises(Refusal, match=cause):
        read_entries((samples / "nacha" / "return-WEB.ach").read_bytes().replace(old, new, 1), "the file")


@pytest.mark.parametrize("lines", [4, 5, 9])
def test_a_file_that_was_cut_short_is_refused(samples, lines):
    with pytest.raises(Refusal, match="cut short"):
        read_entries(b"\n".join((samples / "nacha" / "return-WEB.ach").read_bytes().splitlines()[:lines]), "the file")
