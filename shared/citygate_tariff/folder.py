"""Reads a utility's folder: utility.yaml, a file for each section of its rules, factors.yaml and tariffs/."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError

from citygate_schemas.errors import NotFound, Refusal, validation_problems
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.rules import SECTIONS, UtilityRules
from citygate_tariff.rate_book import RateBook
from citygate_tariff.version import Version

T = TypeVar("T")

_BUNDLED = Path(__file__).parent / "utilities"


@dataclass(frozen=True)
class UtilityFolder:
    rules: UtilityRules
    rate_book: RateBook


def bundled_utilities() -> list[str]:
    return sorted(path.parent.name for path in _BUNDLED.glob("*/utility.yaml"))


def utility_files(name_or_folder: str | Path) -> dict[str, str]:
    """The text of each YAML file of a bundled utility or of a folder, by its path within it."""
    folder = _BUNDLED / name_or_folder if name_or_folder in bundled_utilities() else Path(name_or_folder)
    if not (folder / "utility.yaml").is_file():
        known = ", ".join(bundled_utilities())
        raise NotFound(f"{str(name_or_folder)!r} is neither a bundled utility ({known}) nor a folder with utility.yaml")
    return {p.relative_to(folder).as_posix(): p.read_text("utf-8-sig") for p in sorted(folder.rglob("*.yaml"))}


def load_utility(name_or_folder: str | Path) -> UtilityFolder:
    return parse_utility(utility_files(name_or_folder))


def parse_utility(files: Mapping[str, str]) -> UtilityFolder:
    documents = {name: _parse_yaml(name, text) for name, text in files.items()}
    profile = documents.pop("utility.yaml", None)
    if not isinstance(profile, dict):
        raise Refusal("utility.yaml is missing or empty")
    sections = {name: documents.pop(f"{name}.yaml") for name in SECTIONS if f"{name}.yaml" in documents}
    factors = _validated("factors.yaml", list[Factor], documents.pop("factors.yaml", []))
    if stray := [name for name in documents if not name.startswith("tariffs/")]:
        raise Refusal(f"a utility's folder has no place for: {', '.join(stray)}")
    versions = [_validated(name, Version, document) for name, document in documents.items()]
    rules = _validated("the utility's rules", UtilityRules, profile | sections)
    return UtilityFolder(rules, RateBook(versions=versions, factors=factors))


def _parse_yaml(name: str, text: str) -> Any:
    """Every scalar stays text until its field's type reads it, so no figure passes through a float."""
    try:
        return yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.YAMLError as error:
        raise Refusal(f"{name} is not valid YAML: {error}") from None


def _validated(name: str, shape: type[T], document: Any) -> T:
    try:
        return TypeAdapter(shape).validate_python(document)
    except ValidationError as error:
        raise Refusal(f"{name} is not valid", validation_problems(error)) from None
