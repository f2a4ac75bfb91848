"""Workpapers as PDF."""

import io
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.pagesizes import landscape, letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import CondPageBreak, Flowable, LongTable, Paragraph, SimpleDocTemplate

from citygate_gas_cost.workpapers.cells import Formula, Worksheet, printed
from citygate_gas_cost.workpapers.sheets import sheets_of, status_line
from citygate_schemas.records.filings import Filing

_PAGE, _MARGIN, _SIZE, _PADDING = landscape(letter), 40, 8.5, 4
_WIDTH = _PAGE[0] - 2 * _MARGIN - 12
_REGULAR, _BOLD = "Workpaper-Regular", "Workpaper-Semibold"
_BODY = ParagraphStyle("body", fontName=_REGULAR, fontSize=_SIZE, leading=_SIZE + 2)
_TITLE = ParagraphStyle("title", fontName=_BOLD, fontSize=15, leading=19, spaceAfter=2)
_SECTION = ParagraphStyle("section", fontName=_BOLD, fontSize=11.5, leading=14, spaceBefore=14, spaceAfter=4)


@cache
def _letters() -> frozenset[str]:
    """Registers the fonts, and says which characters they can print."""
    folder = files("font_source_sans_pro") / "files"
    fonts = [
        TTFont(name, str(folder / f"{name.replace('Workpaper', 'SourceSansPro')}.ttf")) for name in (_REGULAR, _BOLD)
    ]
    for font in fonts:
        registerFont(font)
    return frozenset(map(chr, fonts[0].face.charToGlyph))


def _printable(text: str) -> str:
    """The text with each character that the font lacks as its code point, so that nothing is lost."""
    letters = _letters()
    return "".join(c if c in letters else f"[U+{ord(c):04X}]" for c in " ".join(text.split()))


def _paragraph(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    return Paragraph(escape(_printable(text)), style)


def pdf(utility: str, filing: Filing) -> bytes:
    footer = _printable(f"{utility} · {status_line(filing)}")

    def sign(canvas: Any, document: Any) -> None:
        canvas.setFont(_REGULAR, 7.5)
        canvas.drawString(_MARGIN + 6, _MARGIN / 2, footer)
        canvas.drawRightString(_PAGE[0] - _MARGIN - 6, _MARGIN / 2, f"Page {document.page}")

    story: list[Flowable] = [_paragraph(utility), _paragraph(filing.title, _TITLE), _paragraph(status_line(filing))]
    for sheet in sheets_of(filing):
        story += [CondPageBreak(90), _paragraph(sheet.name, _SECTION), _table(sheet)]
    out = io.BytesIO()
    margins: dict[str, Any] = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    document = SimpleDocTemplate(out, pagesize=_PAGE, title=filing.title, author=utility, invariant=True, **margins)
    document.build(story, onFirstPage=sign, onLaterPages=sign)
    return out.getvalue()


def _table(sheet: Worksheet) -> LongTable:
    count = len(sheet.columns)
    texts = [[_printable(printed(cell)) for cell in row] for row in [sheet.columns, *sheet.rows]]
    needed = [max(_width(row[n]) for row in texts if len(row) == count) for n in range(count)]
    widths = _fitted(needed)
    style: list[Any] = [
        ("FONT", (0, 0), (-1, -1), _REGULAR, _SIZE, _SIZE + 2),
        ("FONT", (0, 0), (-1, 0), _BOLD, _SIZE, _SIZE + 2),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 1), (-1, -1), 0.25, colors.lightgrey),
        ("LINEBELOW", (0, 0), (-1, 0), 0.75, colors.black),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
    ]
    for n in range(count):
        if any(len(row) == count and isinstance(row[n], Decimal | Formula) for row in sheet.rows):
            style.append(("ALIGN", (n, 0), (n, -1), "RIGHT"))
    rows: list[list[Any]] = []
    for number, row in enumerate(texts):
        if len(row) < count:
            across = ((0, number), (-1, number))
            style += [("SPAN", *across), ("FONT", *across, _BOLD, _SIZE), ("BACKGROUND", *across, colors.whitesmoke)]
            rows.append([row[0], *[""] * (count - 1)])
        else:
            rows.append([text if _width(text) <= widths[n] else _paragraph(text) for n, text in enumerate(row)])
    return LongTable(rows, widths, style=style, repeatRows=1, splitInRow=1, hAlign="LEFT")


def _width(text: str) -> float:
    return stringWidth(text, _BOLD, _SIZE) + 2 * _PADDING


def _fitted(needed: list[float]) -> list[float]:
    """Fit the columns to the page. Narrow ones get what they need, and the wide ones share the rest."""
    widths, left = list(needed), _WIDTH
    for rank, n in enumerate(sorted(range(len(needed)), key=needed.__getitem__)):
        widths[n] = min(needed[n], left / (len(needed) - rank))
        left -= widths[n]
    return [width + min(left / len(widths), 18) for width in widths]
