"""The bill's own font, the operator's fallback fonts, and what becomes of a letter that none of them has."""

import os
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from typing import Literal

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from citygate_schemas.errors import Conflict

Weight = Literal["Regular", "Semibold"]

SETTING = "CITYGATE_FALLBACK_FONTS"
_MISSING = "?"


@cache
def _own(weight: Weight) -> TTFont:
    path = files("font_source_sans_pro") / "files" / f"SourceSansPro-{weight}.ttf"
    font = TTFont(f"Statement-{weight}", str(path))
    pdfmetrics.registerFont(font)
    return font


@cache
def _fallbacks() -> list[TTFont]:
    return [_fallback(path) for path in os.environ.get(SETTING, "").split(os.pathsep) if path]


def _fallback(path: str) -> TTFont:
    try:
        with Path(path).open("rb") as file:
            font = TTFont(f"Fallback-{path}", file)
    except Exception as error:  # ReportLab raises many kinds for a damaged font
        raise Conflict(f"{SETTING} names {path}, which cannot be read as a TrueType font: {error}") from None
    pdfmetrics.registerFont(font)
    return font


def default_font() -> str:
    """Loads the fallbacks too, so that a bad one stops a run before its first page."""
    _fallbacks()
    return _own("Regular").fontName


@lru_cache(maxsize=4096)
def _font_of(letter: str, weight: Weight = "Regular") -> TTFont | None:
    """Letters are set one by one from the left, so a fallback may not draw those that would come out wrong."""
    is_simple = unicodedata.bidirectional(letter) not in ("R", "AL") and unicodedata.category(letter)[0] != "M"
    fonts = [_own(weight), *(_fallbacks() if is_simple else ())]
    return next((font for font in fonts if font.face.charToGlyph.get(ord(letter))), None)


@lru_cache(maxsize=4096)
def runs(text: str, weight: Weight) -> list[tuple[str, str, float]]:
    """Stretches of one font: its name, the letters, and their width at a size of one point."""
    own = _own(weight)
    by_font: Iterator[tuple[TTFont, str]] = iter([(own, text)])
    if _fallbacks() and not text.isascii():
        by_font = ((font, "".join(run)) for font, run in groupby(text, lambda letter: _font_of(letter, weight) or own))
    return [(font.fontName, run, font.stringWidth(run, 1)) for font, run in by_font]


def printable(text: str) -> str:
    """One line that the fonts can draw. A letter that they lack loses its accent, or else becomes a question mark."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(map(_glyph, unicodedata.normalize("NFC", " ".join(text.split()))))


def is_legible(text: str) -> bool:
    """No letter of it prints as a question mark."""
    return printable(text).count(_MISSING) == text.count(_MISSING)


@lru_cache(maxsize=4096)
def _glyph(letter: str) -> str:
    if unicodedata.category(letter) in ("Cc", "Cf") or "VARIATION SELECTOR" in unicodedata.name(letter, ""):
        return ""
    if _font_of(letter):
        return letter
    parts = [part for part in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(part)]
    return "".join(parts) if parts and all(map(_font_of, parts)) else _MISSING
