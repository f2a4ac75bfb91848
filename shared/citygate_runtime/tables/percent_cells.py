"""Finds the cells that an xlsx workbook shows as percentages. The reader of its values does not give formats."""

import posixpath
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from citygate_schemas.errors import Refusal

Places = set[tuple[int, int]]  # row and column, from 1

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # 0.00"%" shows the sign, but not a hundred times the value
_STYLES = "xl/styles.xml"


def percent_cells(path: Path) -> dict[str, Places]:
    """The places of the cells shown as percentages, by the name of their sheet."""
    with zipfile.ZipFile(path) as archive:
        if _STYLES not in archive.namelist() or not (styles := _percent_styles(archive)):
            return {}
        return {name: _cells(archive, part, styles) for name, part in _sheet_parts(archive).items()}


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _scan(archive: zipfile.ZipFile, part: str, on_tag: Callable[[str, dict[str, str]], None]) -> None:
    def refuse(*_: object) -> NoReturn:
        raise Refusal("it has a DOCTYPE, and XML entities are never expanded")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda tag, attributes: on_tag(tag.rpartition(":")[2], attributes)
    with archive.open(part) as file:
        parser.ParseFile(file)


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    codes, formats, section = dict(_BUILT_IN), list[str](), ""

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        nonlocal section
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")[:255]
        elif (section, tag) == ("cellXfs", "xf"):
            formats.append(attributes.get("numFmtId", "0"))

    _scan(archive, _STYLES, on_tag)
    percent = {number for number, code in codes.items() if "%" in _LITERAL.sub("", code)}
    return {str(style) for style, number in enumerate(formats) if number in percent}


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    targets, parts = {}, {}

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        if tag == "Relationship":
            targets[attributes["Id"]] = posixpath.normpath(posixpath.join("/xl", attributes["Target"]))[1:]
        elif tag == "sheet" and (link := next((v for name, v in attributes.items() if name.endswith(":id")), "")):
            parts[attributes["name"]] = targets[link]

    _scan(archive, "xl/_rels/workbook.xml.rels", on_tag)
    _scan(archive, "xl/workbook.xml", on_tag)
    return {name: part for part, name in {part: name for name, part in parts.items()}.items()}  # each part once


def _cells(archive: zipfile.ZipFile, part: str, styles: set[str]) -> Places:
    found: Places = set()
    row = column = 0

    def on_tag(tag: str, attributes: dict[str, str]) -> None:
        """Track the current row and column. A row or a cell that states no place follows the one before."""
        nonlocal row, column
        if tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "c":
            letters = attributes.get("r", "")[:12].rstrip("0123456789")
            column = column_number(letters.encode()) or column + 1
            if attributes.get("s", "0") in styles:
                found.add((row, column))

    _scan(archive, part, on_tag)
    return found
