"""Draws on a letter page, in points from its top left corner. Users' text is only ever drawn as glyphs."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Literal

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

PAGE_WIDTH, PAGE_HEIGHT = 612, 792
INK, MUTED, HAIRLINE, PALE = "#1a1d21", "#555c66", "#c5cad1", "#f1f3f5"

Weight = Literal["Regular", "Semibold"]


@cache
def _font(weight: Weight) -> TTFont:
    path = files("font_source_sans_pro") / "files" / f"SourceSansPro-{weight}.ttf"
    font = TTFont(f"Statement-{weight}", str(path))
    pdfmetrics.registerFont(font)
    return font


def default_font() -> str:
    return _font("Regular").fontName


@lru_cache(maxsize=256)
def _color(code: str) -> Color:
    return HexColor(code)


@lru_cache(maxsize=4096)
def _width(text: str, weight: Weight) -> float:
    return _font(weight).stringWidth(text, 1)


def printable(text: str) -> str:
    """One line that the font can draw. A letter that it lacks loses its accent, or else becomes a question mark."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_glyph, unicodedata.normalize("NFC", " ".join(text.split()))))


@lru_cache(maxsize=4096)
def _glyph(letter: str) -> str:
    if unicodedata.category(letter) in ("Cc", "Cf"):
        return ""
    known = _font("Regular").face.charToGlyph
    if ord(letter) in known:
        return letter
    return "".join(part for part in unicodedata.normalize("NFKD", letter) if ord(part) in known) or "?"


@dataclass(frozen=True)
class Style:
    size: float
    weight: Weight = "Regular"
    color: str = INK

    def width(self, text: str) -> float:
        return _width(text, self.weight) * self.size

    def wrap(self, text: str, width: float) -> list[str]:
        """The text's own lines, broken further where they are too wide."""
        return [line for given in text.splitlines() for line in self._broken(printable(given), width)] or [""]

    def _broken(self, text: str, width: float) -> Iterator[str]:
        if self.width(text) <= width:
            yield text
            return
        line = ""
        for word in text.split():
            if line and self.width(f"{line} {word}") > width:
                yield line
                line = ""
            while self.width(word) > width:
                fits = self._fitting(word, width)
                yield word[:fits]
                word = word[fits:]
            line = f"{line} {word}".lstrip()
        yield line

    def _fitting(self, text: str, width: float) -> int:
        """How many of the first letters fit: one at least."""
        for count, letter in enumerate(text):
            width -= self.width(letter)
            if width < 0:
                return max(count, 1)
        return len(text)

    def clip(self, text: str, width: float) -> str:
        line = printable(text)
        return line if self.width(line) <= width else line[: self._fitting(line, width - self.width("…"))] + "…"

    def shrunk_to(self, text: str, width: float, least: float = 7) -> "Style":
        needed = self.width(printable(text))
        return self if needed <= width else Style(max(least, self.size * width / needed - 0.1), self.weight, self.color)


class Sheet:
    """One page. Its text goes into one text object, drawn last, which costs far less than an object a string."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._text = canvas.beginText()
        self._face: tuple[Weight, float] | None = None
        self._ink = ""

    def text(self, x: float, baseline: float, text: str, style: Style) -> None:
        if not text:
            return
        if self._face != (style.weight, style.size):
            self._face = (style.weight, style.size)
            self._text.setFont(_font(style.weight).fontName, style.size, 0)
        if self._ink != style.color:
            self._ink = style.color
            self._text.setFillColor(_color(style.color))
        self._text.setTextOrigin(x, PAGE_HEIGHT - baseline)
        self._text.textLine(printable(text))

    def right(self, x: float, baseline: float, text: str, style: Style) -> None:
        self.text(x - style.width(printable(text)), baseline, text, style)

    def centered(self, x: float, baseline: float, text: str, style: Style) -> None:
        self.text(x - style.width(printable(text)) / 2, baseline, text, style)

    def fitted(self, x: float, baseline: float, text: str, style: Style, width: float) -> None:
        """On one line: in smaller type if need be, and cut short as a last resort."""
        style = style.shrunk_to(text, width)
        self.text(x, baseline, style.clip(text, width), style)

    def fill(self, x: float, top: float, width: float, height: float, color: str) -> None:
        self._canvas.setFillColor(_color(color))
        self._canvas.rect(x, PAGE_HEIGHT - top - height, width, height, stroke=0, fill=1)

    def outline(self, x: float, top: float, width: float, height: float, color: str) -> None:
        self._pen(color, 0.7)
        self._canvas.rect(x, PAGE_HEIGHT - top - height, width, height)

    def rule(self, x: float, y: float, width: float, color: str = HAIRLINE, *, dashed: bool = False) -> None:
        self._pen(color, 0.6)
        if dashed:
            self._canvas.setDash(3, 3)
        self._canvas.line(x, PAGE_HEIGHT - y, x + width, PAGE_HEIGHT - y)
        if dashed:
            self._canvas.setDash()

    def logo(self, x: float, top: float, image: ImageReader, width: float, height: float) -> float:
        """As large as fits the box. Gives the width that it took. The image is stored once in a document."""
        wide, high = image.getSize()
        scale = min(width / wide, height / high)
        if not self._canvas.hasForm("logo"):
            self._canvas.beginForm("logo")
            self._canvas.drawImage(image, x, PAGE_HEIGHT - top - height, wide * scale, high * scale, mask="auto")
            self._canvas.endForm()
        self._canvas.doForm("logo")
        return float(wide * scale)

    def finish(self) -> None:
        self._canvas.drawText(self._text)
        self._canvas.showPage()

    def _pen(self, color: str, thickness: float) -> None:
        self._canvas.setStrokeColor(_color(color))
        self._canvas.setLineWidth(thickness)
