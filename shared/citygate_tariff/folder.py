"""Reads and checks a utility's folder: utility.yaml, the sections of its rules, factors, taxes and tariffs/."""

import codecs
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel, ValidationError

from citygate_schemas.errors import NotFound, Refusal, TooLarge
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.rules import SECTIONS, UtilityRules
from citygate_schemas.rules.base import Cited
from citygate_tariff.checks import factor_faults, faults_in_book, tax_faults, version_faults
from citygate_tariff.documents import MAX_CHARACTERS, Finding, Where, YamlDocument, cause_of, read_document
from citygate_tariff.rate_book import RateBook, RatingRules
from citygate_tariff.taxes import Jurisdiction
from citygate_tariff.version import Version

_BUNDLED = Path(__file__).parent / "utilities"
_OWN_FILES = ("utility.yaml", "factors.yaml", "taxes.yaml", "rating.yaml", *(f"{name}.yaml" for name in SECTIONS))
_MAX_PROBLEMS = 50
_WINDOWS_PUNCTUATION = "§¢°–—‘’“”"


@dataclass(frozen=True)
class UtilityFolder:
    rules: UtilityRules
    rate_book: RateBook


@dataclass
class CheckResult:
    """The result of checking tariff files: what could be read, what is wrong, and which figures are assumed."""

    errors: list[Finding] = field(default_factory=list)
    assumed: list[Finding] = field(default_factory=list)
    versions: list[Version] = field(default_factory=list)
    folder: UtilityFolder | None = None

    def refuse_errors(self, what: str) -> None:
        if self.errors:
            raise Refusal(f"{what} is not valid", [str(error) for error in self.errors[:_MAX_PROBLEMS]])


class _FolderFactor(Factor, extra="forbid"):
    pass


def bundled_utilities() -> list[str]:
    return sorted(path.parent.name for path in _BUNDLED.glob("*/utility.yaml"))


def utility_files(name_or_folder: str | Path) -> dict[str, str]:
    """The text of each YAML file of a bundled utility or of a folder, by its path within it."""
    folder = _BUNDLED / name_or_folder if name_or_folder in bundled_utilities() else Path(name_or_folder)
    if not (folder / "utility.yaml").is_file():
        known = ", ".join(bundled_utilities())
        raise NotFound(f"{str(name_or_folder)!r} is neither a bundled utility ({known}) nor a folder with utility.yaml")
    paths = (path.relative_to(folder) for path in sorted([*folder.rglob("*.yaml"), *folder.rglob("*.yml")]))
    return {path.as_posix(): read_text(folder / path) for path in paths if not any(p[0] == "." for p in path.parts)}


def read_text(path: Path) -> str:
    """A YAML file as editors save it: UTF-8, UTF-16 with its mark, or Windows-1252 with only its punctuation."""
    if path.stat().st_size > 4 * MAX_CHARACTERS:
        raise TooLarge(f"{path} is over the limit of {MAX_CHARACTERS:,} characters")
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_wide else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", "replace")
        if not is_wide and all(character.isascii() or character in _WINDOWS_PUNCTUATION for character in text):
            return text.replace("\r\n", "\n")
        line = data.count(b"\n", 0, error.start) + 1
        raise Refusal(
            f"{path}:{line}: the file is not UTF-8, and its code page is not known; save it as UTF-8"
        ) from None


def load_utility(name_or_folder: str | Path) -> UtilityFolder:
    return parse_utility(utility_files(name_or_folder))


def parse_utility(files: Mapping[str, str]) -> UtilityFolder:
    checked = check_utility(files)
    checked.refuse_errors("the utility's folder")
    if checked.folder is None:
        raise Refusal("the utility's folder could not be read")
    return checked.folder


def parse_versions(files: Mapping[str, str], book: RateBook | None = None) -> list[Version]:
    checked = check_versions(files, book)
    checked.refuse_errors("the tariff")
    return checked.versions


def check_versions(files: Mapping[str, str], book: RateBook | None = None) -> CheckResult:
    """Check each file as one tariff version and, with `book`, as an addition to that book."""
    checked = CheckResult()
    read: dict[str, tuple[YamlDocument, Version]] = {}
    for name, text in files.items():
        document, version, assumed = _read_version(name, text)
        checked.errors += document.faults
        checked.assumed += assumed
        if version and version.title in read:
            cause = f"overlap in dates: {read[version.title][0].name} also states {version.title}"
            checked.errors.append(document.at(["effective"], f"{cause}; a correction takes a higher `revision`"))
        elif version:
            read[version.title] = (document, version)
    checked.versions = [version for _, version in read.values()]
    if book is not None and len(read) == len(files):
        whole = book.with_versions(checked.versions)
        for document, version in read.values():
            checked.errors += [document.at(*fault) for fault in faults_in_book(whole, version)]
    return checked


@lru_cache(maxsize=128)
def _read_version(name: str, text: str) -> tuple[YamlDocument, Version | None, list[Finding]]:
    document = read_document(name, text)
    version = document.read_as(Version)
    if version:
        document.faults += [document.at(*fault) for fault in version_faults(version)]
    return document, version, _assumed_in(document, version)


def check_utility(files: Mapping[str, str]) -> CheckResult:
    checked = check_versions({name: text for name, text in files.items() if name.startswith("tariffs/")}, RateBook())
    for name in files:
        if name not in _OWN_FILES and not name.startswith("tariffs/"):
            checked.errors.append(Finding(file=name, line=1, cause="a utility's folder has no place for this file"))
    documents = {name: read_document(name, files.get(name, "")) for name in _OWN_FILES}
    factors, taxes, rating = (documents[f"{name}.yaml"] for name in ("factors", "taxes", "rating"))
    factors.data, taxes.data, rating.data = factors.data or [], taxes.data or {}, rating.data or {}
    book = RateBook(
        versions=checked.versions,
        factors=[Factor(**vars(factor)) for factor in factors.read_as(list[_FolderFactor]) or ()],
        jurisdictions=taxes.read_as(dict[str, Jurisdiction]) or {},
        rules=rating.read_as(RatingRules) or RatingRules(),
    )
    if not checked.errors:
        factors.faults += [factors.at(*fault) for fault in factor_faults(book)]
        taxes.faults += [taxes.at(*fault) for fault in tax_faults(book)]
    rules = _read_rules(documents)
    stated = {"factors": book.factors, "taxes": book.jurisdictions, "rating": book.rules}
    for section, value in (stated | {name: getattr(rules, name, None) for name in SECTIONS}).items():
        if f"{section}.yaml" in files:
            checked.assumed += _assumed_in(documents[f"{section}.yaml"], value)
    checked.errors += [fault for document in documents.values() for fault in document.faults]
    if rules and not checked.errors:
        checked.folder = UtilityFolder(rules, book)
    return checked


def _read_rules(documents: Mapping[str, YamlDocument]) -> UtilityRules | None:
    profile, sections = documents["utility.yaml"], {name: documents[f"{name}.yaml"] for name in SECTIONS}
    if any(document.faults for document in (profile, *sections.values())):
        return None
    if not isinstance(profile.data, dict):
        profile.faults.append(profile.at([], "utility.yaml is missing or empty"))
        return None
    given = {name: document.data for name, document in sections.items() if document.data is not None}
    try:
        return UtilityRules.model_validate(profile.data | given)
    except ValidationError as error:
        errors = error.errors(include_url=False)
        for each in errors:
            document = sections.get(str(each["loc"][0]), profile) if each["loc"] else profile
            where = each["loc"] if document is profile else each["loc"][1:]
            document.faults.append(document.at(where, cause_of(each, errors)))
        return None


def _assumed_in(document: YamlDocument, value: object) -> list[Finding]:
    return [document.at(where, cause) for where, cause in _assumed(value, ())]


def _assumed(value: object, where: Where) -> Iterator[tuple[Where, str]]:
    children: Iterable[tuple[str | int, object]] = ()
    if isinstance(value, Cited | Factor):
        what = getattr(value, "label", None) or getattr(value, "code", None) or ".".join(map(str, where)) or "the file"
        if value.source.startswith("assumed"):
            yield (*where, "source"), f"{what}: {value.source}"
        for name, why in value.assumed.items() if isinstance(value, Cited) else ():
            yield (*where, name), f"{what}, {name}: assumed: {why}"
    if isinstance(value, BaseModel):
        children = ((name, getattr(value, name)) for name in type(value).model_fields)
    elif isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list):
        children = enumerate(value)
    for key, child in children:
        if isinstance(child, BaseModel | dict | list):
            yield from _assumed(child, (*where, key))
