"""Lays statements, or letters, out as one PDF. Each begins on a new page."""

from base64 import b64decode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from io import BytesIO
from itertools import zip_longest
from threading import Lock
from typing import Any, TypeVar

from reportlab import rl_config
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from citygate_console.printing import frame
from citygate_console.printing.blocks import Column, ColumnSection, Pages
from citygate_console.printing.fonts import default_font
from citygate_console.printing.model import Brand, PrintedNotice, PrintedStatement
from citygate_console.printing.sections import charges_section, notices_section, reads_section, right_sections
from citygate_console.printing.sheet import PAGE_HEIGHT, PAGE_WIDTH, PdfPage, Style
from citygate_schemas.errors import Conflict
from citygate_schemas.written_dates import with_written_dates

Piece = TypeVar("Piece")

rl_config.useA85 = 0  # binary streams are a fifth smaller

_FIRST_BODY = (240, frame.PERFORATION - 24)
_LETTER_BODY = (280, 748)
_LATER_BODY = (68, 748)
_SAVING = Lock()  # documents share the fonts, and cutting a subset moves a font's one read position


@dataclass(frozen=True)
class RenderedPdf:
    """A PDF, with the number of pages of each statement or letter in it, in order."""

    pdf: bytes
    pages: list[int]


def render(statements: Iterable[PrintedStatement], brand: Brand) -> RenderedPdf:
    """Lay statements out as one PDF. The same statements always give the same bytes."""
    return _document("Statement", statements, _lay_out, brand)


def render_letters(letters: Iterable[PrintedNotice], brand: Brand) -> RenderedPdf:
    return _document("Notice", letters, _lay_out_letter, brand)


def _document(
    title: str,
    pieces: Iterable[Piece],
    lay_out: Callable[[Canvas, Piece, Brand, ImageReader | None], int],
    brand: Brand,
) -> RenderedPdf:
    out = BytesIO()
    font: Any = default_font()  # so that Helvetica, which is not embedded, is never named; the stubs mistype this
    canvas = Canvas(out, (PAGE_WIDTH, PAGE_HEIGHT), invariant=1, initialFontName=font, lang="en-US")
    canvas.setTitle(f"{title} from {brand.name}")
    canvas.setAuthor(brand.name)
    canvas.setSubject("Natural gas service")
    canvas.setCreator("Citygate")
    logo = _logo(brand)
    pages = [lay_out(canvas, piece, brand, logo) for piece in pieces]
    with _SAVING:
        canvas.save()
    return RenderedPdf(out.getvalue(), pages)


def _body(statement: PrintedStatement, brand: Brand) -> list[Pages]:
    """The pages of the left column and of the right. Notices or reads go on the right to save a sheet."""
    color = brand.rules.color
    left = Column(frame.LEFT, frame.SIDE - frame.LEFT - 22, color)
    right = Column(frame.SIDE, frame.RIGHT - frame.SIDE, color)
    own = {left: [charges_section(left, statement)], right: right_sections(right, statement)}

    def body_with(reads_in: Column, notices_in: Column) -> list[Pages]:
        sections = {column: [*fixed] for column, fixed in own.items()}
        sections[reads_in].append(reads_section(reads_in, statement))
        sections[notices_in].append(notices_section(notices_in, statement, brand))
        return [column.flow(each, _FIRST_BODY, _LATER_BODY) for column, each in sections.items()]

    usual = body_with(left, left)
    if len(usual[0]) == 1:
        return usual
    others = body_with(left, right), body_with(right, left), body_with(right, right)
    return min(usual, *others, key=lambda body: max(map(len, body)))


def _lay_out(canvas: Canvas, statement: PrintedStatement, brand: Brand, logo: ImageReader | None) -> int:
    columns = _body(statement, brand)
    count = max(map(len, columns))
    for page, (on_left, on_right) in enumerate(zip_longest(*columns, fillvalue=()), 1):
        sheet = PdfPage(canvas)
        if page == 1:
            frame.letterhead(sheet, brand, logo)
            frame.identity(sheet, statement.account, "Bill date", statement.bill_date)
            frame.address_window(sheet, statement.account)
            frame.summary(sheet, statement, brand.rules.color)
        else:
            frame.running_head(sheet, brand, statement.account, "Bill date", statement.bill_date)
        for top, block in (*on_left, *on_right):
            block.draw(sheet, top)
        frame.footer(sheet, f"Statement {statement.statement_id}", brand, page, count, above_stub=page == 1)
        if page == 1:
            frame.stub(sheet, statement, brand)
        sheet.finish()
    return count


def _lay_out_letter(canvas: Canvas, letter: PrintedNotice, brand: Brand, logo: ImageReader | None) -> int:
    """Draw a letter, and count its pages. It fits the statement's envelope, and begins below the first fold."""
    margin = frame.WINDOW[0]
    column = Column(margin, PAGE_WIDTH - 2 * margin, brand.rules.color)
    subject = column.paragraph(letter.subject, Style(14, "Semibold"))
    text = column.paragraph(with_written_dates(letter.text), Style(11))
    pages = column.flow([ColumnSection("Notice", [*subject, *text])], _LETTER_BODY, _LATER_BODY)
    for page, blocks in enumerate(pages, 1):
        sheet = PdfPage(canvas)
        if page == 1:
            frame.letterhead(sheet, brand, logo)
            frame.identity(sheet, letter.account, "Date", letter.day)
            frame.address_window(sheet, letter.account)
        else:
            frame.running_head(sheet, brand, letter.account, "Date", letter.day)
        for top, block in blocks:
            block.draw(sheet, top)
        frame.footer(sheet, f"Notice {letter.notice_id}", brand, page, len(pages))
        sheet.finish()
    return len(pages)


def _logo(brand: Brand) -> ImageReader | None:
    if not brand.rules.logo:
        return None
    try:
        image = ImageReader(BytesIO(b64decode(brand.rules.logo)))
        image.getRGBData()  # type: ignore[no-untyped-call]
    except (OSError, ValueError, SyntaxError):
        raise Conflict("the logo in statement.yaml is a damaged PNG image", code="logo_damaged") from None
    return image
