"""Reads YAML as text, lists and maps, and remembers each value's line so that a fault can name it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache
from typing import Any, TypeAlias, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from citygate_schemas import validation
from citygate_schemas.fields import Record

T = TypeVar("T")
Where: TypeAlias = tuple[str | int, ...]

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000
_YAML_HINT = "check the indentation, brackets and quotes here, and put quotes round a value that holds a colon or a #"


class Finding(Record):
    """A fault, or an assumed figure, and where it stands."""

    file: str
    line: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


class _Fault(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


@dataclass
class YamlDocument:
    """A parsed YAML file. Scalars stay text until a field's type reads them, so no figure passes through a float."""

    name: str
    data: Any = None
    faults: list[Finding] = field(default_factory=list)
    lines: dict[Where, int] = field(default_factory=dict)

    def at(self, where: Sequence[str | int], cause: str) -> Finding:
        """A finding at the nearest value that the file has. Parts that it lacks, such as a union's tag, are passed."""
        found: Where = ()
        for part in where:
            if (*found, part) in self.lines:
                found = (*found, part)
        return Finding(file=self.name, line=self.lines.get(found, 1), cause=cause)

    def read_as(self, shape: type[T]) -> T | None:
        if self.faults:
            return None
        try:
            value: T = _adapter(shape).validate_python(self.data)  # type: ignore[arg-type]
        except ValidationError as error:
            errors = error.errors(include_url=False)
            self.faults += [self.at(each["loc"], cause_of(each, errors)) for each in errors]
            return None
        return value


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


def cause_of(error: ErrorDetails, among: Sequence[ErrorDetails]) -> str:
    where = error["loc"]
    path = ".".join(map(str, where))
    if error["type"] == "extra_forbidden":
        missing = [str(e["loc"][-1]) for e in among if e["type"] == "missing" and e["loc"][:-1] == where[:-1]]
        alike = get_close_matches(str(where[-1]), missing, 1)
        hint = f"; did you mean {alike[0]}?" if alike else ""
        if not hint and error["input"] in (None, ""):
            hint = "; a comma ends a value inside { }, so put quotes round text, and write numbers with none"
        return f"{path}: unknown key {where[-1]!r}{hint}"
    cause = validation.cause_of(error)
    if error["type"] == "decimal_parsing":
        cause = f"{str(error['input'])[:40]!r} is not a number; write it as -1234.5, with no $, commas or brackets"
    elif error["type"].startswith("date_"):
        cause = f"{str(error['input'])[:40]!r} is not a date; write it as YYYY-MM-DD"
    elif error["type"] == "model_type":
        cause = "expected keys and values" if where else "the file must hold keys and values"
    return f"{path}: {cause}" if path else cause


def read_document(name: str, text: str) -> YamlDocument:
    document = YamlDocument(name)
    try:
        if len(text) > MAX_CHARACTERS:
            raise _Fault(1, f"the file is over the limit of {MAX_CHARACTERS:,} characters")
        text = text.removeprefix("\ufeff").replace("\xa0", " ")  # as pasted from a web page
        events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        document.data = _Builder(events, document.lines).document()
    except _Fault as fault:
        document.faults.append(Finding(file=name, line=fault.line, cause=fault.cause))
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = _YAML_HINT if mark else "it holds a character that is not text"
        if mark and text[mark.index : mark.index + 1] == "\t":
            cause = "indent with spaces, not tabs"
        document.faults.append(Finding(file=name, line=mark.line + 1 if mark else 1, cause=f"not valid YAML: {cause}"))
    return document


class _Builder:
    def __init__(self, events: Iterator[Any], lines: dict[Where, int]) -> None:
        self._events, self._lines = events, lines
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        roots: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if roots:
                    raise _Fault(_line(event), "a second document begins here; keep one to a file")
                roots.append(self._value(event, ()))
        return roots[0] if roots else None

    def _value(self, event: Any, where: Where) -> Any:
        self._lines.setdefault(where, _line(event))
        before = self._values
        self._values += 1
        if len(where) > MAX_DEPTH or self._values > MAX_VALUES:
            raise _Fault(_line(event), "the file is nested too deeply, or holds too many values")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _Fault(_line(event), f"no anchor &{event.anchor} comes before this")
            value, size = self._anchors[event.anchor]
            self._values += size
            return value
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*where, place)) for place, item in enumerate(self._children())]
        else:
            value = self._mapping(where)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, where: Where) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _Fault(_line(key), "a key must be plain text")
            if key.value in mapping:
                raise _Fault(_line(key), f"the key {key.value!r} is already on line {self._lines[*where, key.value]}")
            self._lines[*where, key.value] = _line(key)
            mapping[key.value] = self._value(next(self._events), (*where, key.value))
        return mapping

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
