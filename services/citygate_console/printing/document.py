"""Lays statements out as one PDF. Each begins on a new page."""

from base64 import b64decode
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from itertools import zip_longest
from threading import Lock
from typing import Any

from reportlab import rl_config
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from citygate_console.printing import frame
from citygate_console.printing.blocks import Column, Pages
from citygate_console.printing.model import Brand, PrintedStatement
from citygate_console.printing.sections import left_sections, notices_section, right_sections
from citygate_console.printing.sheet import PAGE_HEIGHT, PAGE_WIDTH, Sheet, default_font
from citygate_schemas.errors import Conflict

rl_config.useA85 = 0  # binary streams are a fifth smaller

_FIRST_BODY = (240, frame.PERFORATION - 24)
_LATER_BODY = (68, 748)
_SAVING = Lock()  # documents share the fonts, and cutting a subset moves a font's one read position


@dataclass(frozen=True)
class Document:
    """`pages` counts each statement's, in order."""

    pdf: bytes
    pages: list[int]


def render(statements: Iterable[PrintedStatement], brand: Brand) -> Document:
    """The same statements always give the same bytes."""
    out = BytesIO()
    font: Any = default_font()  # so that Helvetica, which is not embedded, is never named; the stubs mistype this
    canvas = Canvas(out, (PAGE_WIDTH, PAGE_HEIGHT), invariant=1, initialFontName=font, lang="en-US")
    canvas.setTitle(f"Statement from {brand.name}")
    canvas.setAuthor(brand.name)
    canvas.setSubject("Natural gas service")
    canvas.setCreator("Citygate")
    logo = _logo(brand)
    pages = [_lay_out(canvas, statement, brand, logo) for statement in statements]
    with _SAVING:
        canvas.save()
    return Document(out.getvalue(), pages)


def _body(statement: PrintedStatement, brand: Brand) -> list[Pages]:
    """The pages of the left column and of the right. Notices go on the right where that saves a sheet."""
    color = brand.rules.color
    left = Column(frame.LEFT, frame.SIDE - frame.LEFT - 22, color)
    right = Column(frame.SIDE, frame.RIGHT - frame.SIDE, color)
    sections = {left: left_sections(left, statement), right: right_sections(right, statement)}

    def with_notices_in(chosen: Column) -> list[Pages]:
        notices = [notices_section(chosen, statement, brand)]
        return [
            column.flow(own + notices if column is chosen else own, _FIRST_BODY, _LATER_BODY)
            for column, own in sections.items()
        ]

    usual = with_notices_in(left)
    return usual if len(usual[0]) == 1 else min(usual, with_notices_in(right), key=lambda body: max(map(len, body)))


def _lay_out(canvas: Canvas, statement: PrintedStatement, brand: Brand, logo: ImageReader | None) -> int:
    columns = _body(statement, brand)
    count = max(map(len, columns))
    for page, (on_left, on_right) in enumerate(zip_longest(*columns, fillvalue=()), 1):
        sheet = Sheet(canvas)
        if page == 1:
            frame.letterhead(sheet, brand, logo)
            frame.identity(sheet, statement)
            frame.address_window(sheet, statement.account)
            frame.summary(sheet, statement, brand.rules.color)
        else:
            frame.running_head(sheet, statement, brand)
        for top, block in (*on_left, *on_right):
            block.draw(sheet, top)
        frame.footer(sheet, statement, brand, page, count)
        if page == 1:
            frame.stub(sheet, statement, brand)
        sheet.finish()
    return count


def _logo(brand: Brand) -> ImageReader | None:
    if not brand.rules.logo:
        return None
    try:
        image = ImageReader(BytesIO(b64decode(brand.rules.logo)))
        image.getRGBData()  # type: ignore[no-untyped-call]
    except (OSError, ValueError, SyntaxError):
        raise Conflict("the logo in statement.yaml is a damaged PNG image") from None
    return image
