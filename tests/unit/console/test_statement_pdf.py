from base64 import b64encode
from dataclasses import replace
from datetime import date
from decimal import Decimal as D
from importlib.resources import files
from io import BytesIO

import pytest
from PIL import Image
from pydantic import ValidationError
from pypdf import PdfReader

from citygate_console.printing import fonts, frame
from citygate_console.printing.chart import months_of_use
from citygate_console.printing.document import render
from citygate_console.printing.model import Brand, PastUse, PrintedActivity
from citygate_console.printing.sheet import PdfPage
from citygate_schemas.errors import Conflict
from citygate_schemas.rules.statement import StatementRules
from tests.support.statements import AWKWARD_NAMES, BILL, BRAND, STATEMENT, line, pages_of, statement


def text_of(printed, brand=BRAND):
    return " ".join(pages_of(render([printed], brand).pdf))


@pytest.fixture
def drawn(monkeypatch):
    """Each page's strings, with their boxes as (left, top, right, bottom)."""
    pages, draw = {}, PdfPage.text

    def record(sheet, x, baseline, text, style):
        if text:
            box = (x, baseline - 0.7 * style.size, x + style.width(text), baseline + 0.15 * style.size)
            pages.setdefault(sheet, []).append((text, box))
        draw(sheet, x, baseline, text, style)

    monkeypatch.setattr(PdfPage, "text", record)
    return pages


def overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def test_an_ordinary_bill_says_everything_on_one_page():
    (page,) = pages_of(render([STATEMENT], BRAND).pdf)
    for expected in (
        "Amount due by Jan 23, 2025 $78.00",
        "Auto-pay will draft $78.00 on Jan 23, 2025",
        "Previous balance $78.00 Payments −$78.00 Balance forward $0.00",
        "Dec 3, 2024 to Jan 3, 2025 (31 days), schedule GS",
        "Before taxes $138.25 Municipal energy tax $8.30 Sales tax $6.08 Charges for this period $152.63",
        "Put off by your budget plan −$74.63 New charges $78.00",
        "M-4471 4,120 4,270 × 1 × 1 150 Ccf",
        "at 1,020 Btu per cubic foot 15.3 Dth",
        "Monthly budget amount $78.00 Deferred balance −$41.20",
        "Dec 2023 14.1 Jan 16.2",
        "Nov 10.4 Dec 2024 15.3",
        "Your budget amount will be reviewed in April.",
        "Amount enclosed",
        "Sample Gas PO Box 100",
    ):
        assert expected in page
    assert "ESTIMATED" not in page


def test_quantity_and_rate_sit_between_the_label_and_the_amount_or_else_beneath(drawn):
    labels = ["Gas", "A label so long that it leaves no room for the working beside it"]
    workings = [["45 Dth × $3.00", "15 Dth × $2.00"], ["60 Dth × $0.125"]]
    lines = [line(labels[0], "165.00"), line(labels[1], "7.50")]
    render([statement(bill={"lines": lines}, workings=workings)], BRAND)
    (strings,) = drawn.values()
    gas, first, amount, second, long, its_own = map(
        dict(strings).get, ["Gas", workings[0][0], "$165.00", workings[0][1], labels[1], workings[1][0]]
    )
    assert gas[2] < first[0] < first[2] < amount[0]
    assert first[1] < gas[3] <= second[1] < second[3] <= long[1] < long[3] <= its_own[1]


def test_an_estimate_a_correction_and_an_assumed_figure_are_each_marked():
    text = text_of(statement(bill={"estimated": True, "assumed": ["sales tax"]}, cancels=[BILL], reason="Meter test"))
    assert "ESTIMATED BILL" in text
    assert "Reason: Meter test" in text
    assert "Cancelled: Dec 3, 2024 to Jan 3, 2025 −$152.63" in text
    assert "assumed figures: sales tax" in text


def test_a_credit_asks_for_no_payment():
    text = text_of(statement(previous_balance=D("-22.00"), amount_due=D("-22.00"), draft_amount=None))
    assert "Credit balance $22.00" in text
    assert text.count("No payment is due.") == 2
    assert "Due date None" in text
    assert "UT-00042 0000000000" in text


def test_beside_a_draft_only_what_is_late_is_asked_for():
    """The rest is a payment that has not cleared, or an earlier bill with a draft of its own."""
    text = text_of(statement(draft_amount=D("50.00"), past_due=D("20.00")))
    assert "Please pay the $20.00 that is past due. The other $8.00 was billed earlier." in text
    assert "Please pay" not in text_of(statement(draft_amount=D("50.00")))


def test_arrears_that_the_draft_will_take_are_not_asked_for_too():
    text = text_of(statement(past_due=D("20.00")))
    assert "$20.00 of the amount due is late. It is part of the auto-pay draft." in text
    assert "Please pay" not in text


def test_a_credit_given_after_tax_is_not_in_the_sum_before_taxes():
    text = text_of(statement(bill={"lines": [*BILL.lines, line("Assistance credit", "-91.00")], "total": D("61.63")}))
    assert "Before taxes $138.25 Municipal energy tax $8.30 Sales tax $6.08 Assistance credit −$91.00" in text


def test_a_make_up_bill_says_so_and_its_notes_and_notices_have_written_dates():
    bill = {"make_up_days": 200, "notes": ["Service before 2024-07-03 is too old."]}
    text = text_of(statement(bill=bill, notices=["Enroll again from 2025-05-01."]))
    for expected in ("MAKE-UP BILL", "Service before Jul 3, 2024 is too old.", "Enroll again from May 1, 2025."):
        assert expected in text


@pytest.mark.parametrize("name", AWKWARD_NAMES)
def test_a_name_prints_as_it_was_typed(name):
    assert f"{' '.join(name.split())} 42 Example Street" in text_of(statement(account={"name": name}))


def test_pdf_operators_in_a_name_stay_text_and_a_missing_letter_is_marked():
    assert r") Tj ET \ (x ? José" in text_of(statement(account={"name": ") Tj ET \\ (x 王 Jose\u0301\u202e"}))


@pytest.mark.parametrize("name", ["Ґалина Щербак", "Γιώργος Παπαδόπουλος", "Nguyễn Thị Hường", "Kaʻiulani Why?"])
def test_cyrillic_greek_and_vietnamese_need_no_other_font(name):
    assert name in text_of(statement(account={"name": name}))
    assert fonts.is_legible(name)


@pytest.mark.parametrize(
    ("name", "printed"), [("王小明", "???"), ("㈱ 김", "? ?"), ("שרה", "???"), ("A 😀\ufe0f", "A ?")]
)
def test_no_letter_is_dropped_without_a_mark(name, printed):
    assert f"{printed} 42 Example Street" in text_of(statement(account={"name": name}))
    assert not fonts.is_legible(name)


@pytest.fixture
def fall_back_on(monkeypatch):
    def forget():
        for cached in (fonts._fallbacks, fonts._font_of, fonts._glyph, fonts.runs):
            cached.cache_clear()

    forget()
    yield lambda path: monkeypatch.setenv(fonts.SETTING, str(path))
    forget()


def test_a_fallback_font_draws_what_the_bills_own_lacks(fall_back_on, monkeypatch):
    """No package here has a CJK font, so Ø is taken from the bill's font, and ReportLab's Vera supplies it."""
    monkeypatch.delitem(fonts._own("Regular").face.charToGlyph, ord("Ø"))
    fall_back_on(files("reportlab") / "fonts" / "Vera.ttf")
    pdf = render([statement(account={"name": "Liv Østby 王"})], BRAND).pdf
    assert "LivØstby?" in pages_of(pdf)[0].replace(" ", "")
    assert b"BitstreamVeraSans" in pdf


@pytest.mark.parametrize("path", [__file__, "no-such-font.ttf"])
def test_a_bad_fallback_font_is_refused_by_name(fall_back_on, path):
    fall_back_on(path)
    with pytest.raises(Conflict, match=f"CITYGATE_FALLBACK_FONTS names {path}"):
        render([STATEMENT], BRAND)


def test_a_long_bill_runs_on_and_loses_nothing():
    lines = [line(f"Charge {number}.", "1.00") for number in range(80)]
    document = render([statement(bill={"lines": lines}), STATEMENT], BRAND)
    pages = pages_of(document.pdf)
    assert document.pages == [3, 1]
    assert all(" ".join(pages).count(f"Charge {number}. $1.00") == 1 for number in range(80))
    assert "Charges, continued" in pages[1]
    assert "Page 3 of 3" in pages[2]
    assert ["Amount enclosed" in page for page in pages] == [True, False, False, True]


def test_nothing_collides_or_leaves_the_page_when_every_field_is_at_its_longest(drawn):
    huge = D("-99999999999.99")
    account = {"account": "W" * 64, "name": "Wide Name " * 20, "service_address": "A long street\n" * 30 + "Town, UT"}
    meter = BILL.meters[0].model_copy(update={"meter": "M" * 64, "closing": D("999999999.999")})
    printed = statement(
        account=account,
        bill={"lines": [line("Word " * 60, huge), line("x" * 300, huge)], "meters": [meter] * 30, "usage": -huge},
        activity=[PrintedActivity(date="2024-12-09", description="Adjustment " * 20, amount=huge)] * 12,
        notices=["Notice " * 900],
        workings=[["Oct 20 to Nov 1: 99,999,999.9999 Dth of demand × $99,999.999999 " * 3] * 40, ["1 Dth × $1.00"]],
        previous_balance=-huge,
        other_charges=huge,
        not_yet_due=huge,
        past_due=-huge,
        amount_due=-huge,
    )
    render([printed], replace(BRAND, name="Utility " * 25))
    for strings in drawn.values():
        for number, (text, box) in enumerate(strings):
            assert min(box[0], box[1], 612 - box[2], 792 - box[3]) >= 18, text
            assert not [other for other, beside in strings[:number] if overlap(box, beside)], text


def test_only_the_address_shows_in_the_envelopes_window(drawn):
    """A #10 window is 4.5 by 1.125 inches, 7/8 from the left and 1/2 from the foot of the folded sheet."""
    render([STATEMENT], BRAND)
    (strings,) = drawn.values()
    window = (63, 264 - 36 - 81, 63 + 324 - 18, 264 - 36)
    showing = [text for text, box in strings if overlap(box, window)]
    assert showing == ["Sample Customer", "42 Example Street", "Sample Valley, UT 00000"]


def test_the_scan_line_ends_in_a_luhn_check_digit():
    """79927398713 is the usual worked example, and US0378331005 is a published ISIN, whose letters count likewise."""
    assert frame.scan_line("0", D("79927398.71")) == "0 7992739871 3"
    assert frame.scan_line("U-S0378331", D(0))[-1] == "5"


def test_reads_that_drift_across_a_months_end_fill_each_month_once():
    reads = [date(2024, 10, 31), date(2024, 12, 2), date(2024, 12, 31), date(2025, 2, 1), date(2025, 3, 3)]
    *earlier, latest = (PastUse(reads[n], reads[n + 1], D(n + 1)) for n in range(4))
    later = PastUse(date(2025, 3, 3), date(2025, 4, 1), D(99))
    months = months_of_use([*earlier, later], latest)
    assert [(month.first.month, month.usage) for month in months if month.days] == [(11, 1), (12, 2), (1, 3), (2, 4)]
    assert months[0].first == date(2024, 2, 1)


def test_a_message_prints_only_in_its_dates_and_for_its_classes():
    messages = [
        {"text": "In season", "start": "2025-01-03", "until": "2025-01-04"},
        {"text": "Over", "until": "2025-01-03"},
        {"text": "For shops", "service_classes": ["commercial"]},
    ]
    text = text_of(STATEMENT, Brand("Sample Gas", StatementRules(messages=messages)))
    assert [message["text"] in text for message in messages] == [True, False, False]


def test_a_logo_is_stored_once_and_a_bad_one_is_refused():
    png = BytesIO()
    Image.frombytes("L", (20, 10), bytes(range(200))).save(png, "PNG")

    def branded(image):
        return Brand("Sample Gas", StatementRules(logo=b64encode(image).decode()))

    pdf = render([STATEMENT] * 3, branded(png.getvalue())).pdf
    assert pdf.count(b"/Subtype /Image") == 1
    assert all(page.images for page in PdfReader(BytesIO(pdf)).pages)
    with pytest.raises(ValidationError, match="not a PNG"):
        branded(b"GIF89a")
    with pytest.raises(Conflict, match="damaged"):
        render([STATEMENT], branded(png.getvalue()[:45]))


def test_a_statement_printed_again_is_the_same_file():
    assert render([STATEMENT], BRAND) == render([STATEMENT], BRAND)
