"""The pieces that a column of the bill is built from, and how they flow from page to page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from citygate_console.printing.fonts import printable
from citygate_console.printing.sheet import INK, MUTED, PdfPage, Style

BODY = Style(9)
STRONG = Style(9, "Semibold")
SMALL = Style(8, color=MUTED)
GAP = 11
_FIGURE_GAP = 10
_FIGURE_ROOM = 44


@dataclass(frozen=True)
class ColumnBlock:
    """A piece of a column, drawn by `draw(sheet, top)`. It is never split, and with `keep` it stays with the next."""

    height: float
    draw: Callable[[PdfPage, float], None]
    keep: bool = False


Pages = list[list[tuple[float, ColumnBlock]]]


@dataclass(frozen=True)
class ColumnSection:
    title: str
    blocks: Sequence[ColumnBlock]


@dataclass(frozen=True)
class Column:
    x: float
    width: float
    color: str

    def heading(self, title: str) -> ColumnBlock:
        def draw(sheet: PdfPage, top: float) -> None:
            sheet.text(self.x, top + 10, title, Style(10.5, "Semibold", self.color))
            sheet.rule(self.x, top + 14, self.width, self.color)

        return ColumnBlock(17, draw)

    def row(self, label: str, figure: str, style: Style = BODY, *, total: bool = False) -> ColumnBlock:
        """A label, with its figure at the right of its last line."""
        style = STRONG if total else style
        lines = style.wrap(label, max(self.width / 4, self.width - style.width(figure) - _FIGURE_GAP))
        leading, above = style.size + 3, 3 if total else 0

        def draw(sheet: PdfPage, top: float) -> None:
            if total:
                sheet.rule(self.x, top + 2, self.width)
            for number, line in enumerate(lines):
                sheet.text(self.x, top + above + style.size + number * leading, line, style)
            sheet.right(self.x + self.width, top + above + style.size + (len(lines) - 1) * leading, figure, style)

        return ColumnBlock(above + len(lines) * leading, draw)

    def worked_row(self, label: str, figure: str, working: Sequence[str]) -> list[ColumnBlock]:
        """A row with its working in a column before the figure, from the label's own line if there is room."""
        room = self.width - max(_FIGURE_ROOM, BODY.width(figure)) - _FIGURE_GAP
        lines = [line for text in working for line in SMALL.wrap(text, room - _FIGURE_GAP)]
        if not lines or BODY.width(printable(label)) + _FIGURE_GAP + SMALL.width(lines[0]) > room:
            first, rest = self.row(label, figure), lines
        else:

            def draw(sheet: PdfPage, top: float) -> None:
                sheet.text(self.x, top + BODY.size, label, BODY)
                sheet.right(self.x + room, top + BODY.size, lines[0], SMALL)
                sheet.right(self.x + self.width, top + BODY.size, figure, BODY)

            first, rest = ColumnBlock(BODY.size + 3, draw), lines[1:]

        def beneath(line: str) -> ColumnBlock:
            return ColumnBlock(10, lambda sheet, top: sheet.right(self.x + room, top + 7, line, SMALL))

        return [replace(first, keep=bool(rest)), *map(beneath, rest)]

    def paragraph(self, text: str, style: Style = BODY) -> list[ColumnBlock]:
        """Wrapped text, as a block for each line, so that it may run on to the next page."""
        lines = style.wrap(text, self.width)
        return [self._line(line, style, last=number == len(lines)) for number, line in enumerate(lines, 1)]

    def _line(self, line: str, style: Style, *, last: bool) -> ColumnBlock:
        return ColumnBlock(
            style.size + (5 if last else 2), lambda sheet, top: sheet.text(self.x, top + style.size, line, style)
        )

    def cells(
        self, texts: Sequence[str], shares: Sequence[float], style: Style = BODY, *, keep: bool = False
    ) -> ColumnBlock:
        """A row of a table: the first cell to the left, and the rest to the right of their shares of the width."""

        def draw(sheet: PdfPage, top: float) -> None:
            edge = self.x + shares[0] * self.width
            sheet.fitted(self.x, top + 9, texts[0], style, edge - self.x)
            for text, share in zip(texts[1:], shares[1:], strict=True):
                edge += share * self.width
                sheet.right(edge, top + 9, text, style.shrunk_to(text, share * self.width - 3, least=4))

        return ColumnBlock(12, draw, keep)

    def banner(self, text: str) -> ColumnBlock:
        """Text in a box, which stands out in black and white too."""
        lines = STRONG.wrap(text, self.width - 12)
        height = 11 * len(lines) + 6

        def draw(sheet: PdfPage, top: float) -> None:
            sheet.outline(self.x, top + 2, self.width, height, INK)
            for number, line in enumerate(lines):
                sheet.text(self.x + 6, top + 13.5 + 11 * number, line, STRONG)

        return ColumnBlock(height + 6, draw, keep=True)

    def flow(self, sections: Sequence[ColumnSection], first: tuple[float, float], later: tuple[float, float]) -> Pages:
        """Each page's blocks with their tops. `first` and `later` are the top and bottom of the column on a page."""
        pages: Pages = [[]]
        y, bottom = first
        for section in sections:
            heading: ColumnBlock | None = self.heading(section.title)
            for number, block in enumerate(section.blocks):
                together = [heading, block, *(section.blocks[number + 1 : number + 2] if block.keep else ())]
                if y + sum(part.height for part in together if part) > bottom:
                    pages.append([])
                    y, bottom = later
                    heading = heading or self.heading(f"{section.title}, continued")
                for part in filter(None, (heading, block)):
                    pages[-1].append((y, part))
                    y += part.height
                heading = None
            y += GAP if section.blocks else 0
        return pages
