"""Walks an XML file without building it. A DTD is refused, so no entity is ever expanded or fetched."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from citygate_metering.formats.usage_file import Source
from citygate_schemas.errors import Refusal, TooLarge

MAX_DEPTH = 40
MAX_TOKEN_CHARACTERS = 2**20
_MAX_FIELDS = 200
_MAX_TEXT = 2000
_CHUNK = 2**16
_BARE_AMPERSAND = re.compile(r"&(?![#\w]*(?:;|\Z))")  # as in the name of a utility or a customer


class Element(NamedTuple):
    """An XML element. `fields` holds its attributes and, by "parent/leaf", each leaf's text, without namespaces.

    `order` counts the tags that opened before it.
    """

    name: str
    line: int
    fields: dict[str, str]
    order: int = 0

    def get(self, leaf: str, parent: str = "") -> str:
        return self.fields.get(f"{parent or self.name}/{leaf}", "")


class _Walk:
    def __init__(self, source: Source, wanted: Collection[str]) -> None:
        self.source, self.wanted = source, wanted
        self.names: list[str] = [""]
        self.open: list[Element] = []
        self.done: list[Element] = []
        self.text = ""
        self.events = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self.refuse_dtd
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters

    def refuse_dtd(self, *_: object) -> NoReturn:
        raise Refusal(f"{self.source.name} has a DOCTYPE, which Green Button never needs; entities are not expanded")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, self.text = tag.rpartition(":")[2], ""
        self.names.append(name)
        self.events += 1
        if len(self.names) > MAX_DEPTH:
            raise TooLarge(f"{self.source.name} nests elements more than {MAX_DEPTH} deep")
        if name in self.wanted:
            self.open.append(Element(name, self.parser.CurrentLineNumber, attributes, self.events))

    def characters(self, text: str) -> None:
        if len(self.text) < _MAX_TEXT:
            self.text = (self.text + text).lstrip()

    def end(self, _: str) -> None:
        name, text, self.text = self.names.pop(), self.text.strip(), ""
        if name in self.wanted:
            self.done.append(self.open.pop())
        elif text and self.open and len(fields := self.open[-1].fields) < _MAX_FIELDS:
            fields[f"{self.names[-1]}/{name}"] = text


def elements(source: Source, wanted: Collection[str]) -> Iterator[Element]:
    """The wanted elements, each as it closes."""
    walk, quiet = _Walk(source, wanted), 0
    try:
        with source.path.open(encoding=source.encoding, errors="replace") as file:
            chunk = file.read(_CHUNK).lstrip("\ufeff \t\r\n")
            while chunk:
                before = walk.events
                walk.parser.Parse(_BARE_AMPERSAND.sub("&amp;", chunk.rstrip("\0\x1a")).encode(), False)
                quiet = quiet + len(chunk) if walk.events == before else 0
                if quiet > MAX_TOKEN_CHARACTERS:
                    raise TooLarge(f"{source.name} has a tag or a text of over {MAX_TOKEN_CHARACTERS:,} characters")
                yield from walk.done
                walk.done.clear()
                chunk = file.read(_CHUNK)
            walk.parser.Parse(b"", True)
            yield from walk.done
    except expat.ExpatError as error:
        where = f"line {error.lineno}, column {error.offset + 1}"
        raise Refusal(f"{source.name} is not well-formed XML, and may be cut short: see {where}") from None
