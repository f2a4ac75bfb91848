"""Draws on a letter page, in points from its top left corner. Users' text is only ever drawn as glyphs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from citygate_console.printing.fonts import Weight, printable, runs

PAGE_WIDTH, PAGE_HEIGHT = 612, 792
INK, MUTED, HAIRLINE, PALE = "#1a1d21", "#555c66", "#c5cad1", "#f1f3f5"


@lru_cache(maxsize=256)
def _color(code: str) -> Color:
    return HexColor(code)


@dataclass(frozen=True)
class Style:
    size: float
    weight: Weight = "Regular"
    color: str = INK

    def width(self, text: str) -> float:
        return sum(width for _, _, width in runs(text, self.weight)) * self.size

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


class PdfPage:
    """One page. Its text goes into one text object, drawn last, which costs far less than an object a string."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._text = canvas.beginText()
        self._face: tuple[str, float] | None = None
        self._ink = ""

    def text(self, x: float, baseline: float, text: str, style: Style) -> None:
        if not text:
            return
        if self._ink != style.color:
            self._ink = style.color
            self._text.setFillColor(_color(style.color))
        for font, letters, width in runs(printable(text), style.weight):
            if self._face != (font, style.size):
                self._face = (font, style.size)
                self._text.setFont(font, style.size, 0)
            self._text.setTextOrigin(x, PAGE_HEIGHT - baseline)
            self._text.textLine(letters)
            x += width * style.size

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
