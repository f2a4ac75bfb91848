"""The units that files state, in a heading, a cell or a title. Each is a multiple of one of Citygate's own."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from citygate_schemas.units import Unit


class Measure(NamedTuple):
    """A file's unit, which is `scale` of one of Citygate's own."""

    unit: Unit
    scale: Decimal = Decimal(1)


BTU = Measure(Unit.THERM, Decimal("0.00001"))
JOULE = Measure(Unit.THERM, 1 / Decimal("105505585.262"))  # at the International Table Btu
WATT_HOUR = Measure(Unit.THERM, 3600 * JOULE.scale)

_CUBIC_FEET = r"(?:cubic (?:feet|foot|ft)|cu ?ft|ft3|s?cf)"
# A bare "Btu" heads a column of heat content, and "MBtu" is a thousand to some and a million to others.
_SPELLINGS = {
    rf"ccfs?|hcf|hundreds?(?: of)? {_CUBIC_FEET}": Measure(Unit.CCF),
    rf"mcfs?|kcf|mscf|thousands?(?: of)? {_CUBIC_FEET}": Measure(Unit.MCF),
    rf"mms?cf|millions?(?: of)? {_CUBIC_FEET}": Measure(Unit.MCF, Decimal(1000)),
    _CUBIC_FEET: Measure(Unit.FT3),
    r"m3|cubic met(?:er|re)s?|cu m": Measure(Unit.M3),
    r"e3 ?m3|103 ?m3": Measure(Unit.M3, Decimal(1000)),  # 10³m³
    r"dths?|dkt|de[ck]a ?therms?|mm ?btus?|million btus?": Measure(Unit.DTH),
    r"therms?|thms?": Measure(Unit.THERM),
    r"k ?btus?|thousand btus?": Measure(Unit.THERM, 1000 * BTU.scale),
    r"gj|gigajoules?": Measure(Unit.THERM, 10**9 * JOULE.scale),
    r"mj|megajoules?": Measure(Unit.THERM, 10**6 * JOULE.scale),
}
_MEASURES = list(_SPELLINGS.values())
_ANY = "|".join(f"({spelling})" for spelling in _SPELLINGS)
_FACTORS = {"ten": 10, "hundred": 100, "thousand": 1000, "000": 1000, "million": 10**6}
_FACTOR = rf"(?:x ?)?(?:{'|'.join(_FACTORS)}|10|100|1 ?000)(?: ?s)?"
# The lazy "??" leaves "hundred cubic feet" to the unit of that name.
_UNIT = re.compile(
    rf"\b(?:(?P<before>{_FACTOR})(?: of)? ?)??(?:{_ANY})(?: (?:in )?(?P<after>{_FACTOR})\b(?! {_CUBIC_FEET}| \d))?\b"
)
_NAMED_MULTIPLES = {Measure(Unit.FT3, Decimal(100)): Unit.CCF, Measure(Unit.FT3, Decimal(1000)): Unit.MCF}
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_NAMING_GAS = {"natural", "gas", "usage", "use", "consumption", "billing", "service", "meter", "in", "kwh", "wh", "mwh"}
_NAMING_GAS |= {"hourly", "daily", "monthly", "interval", "data", "history", "readings", "fuel", "commodity", "type"}

WATT_HOURS = re.compile(r"(?<![a-z])([km]?)wh(?![a-z])|(?-i:(?<=[a-z])([kKM])Wh)", re.IGNORECASE)
AFTER_A_NUMBER = re.compile(rf"(?<=\d)\s*(?:{_ANY}|m³|ft³)\.?$", re.IGNORECASE)


def _spaced(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|[$%]", _HUMP.sub(" ", normalize("NFKC", text[:200])).lower()))


@lru_cache(maxsize=1024)
def measure_in(text: str) -> Measure | None:
    """The one unit that a text names, however often: "ccf (hundred cubic feet)"."""
    named = set(map(_measure, _UNIT.finditer(_spaced(text))))
    return named.pop() if len(named) == 1 else None


def _measure(match: re.Match[str]) -> Measure:
    """A unit, times any factor beside it: "1000 m3", "cf x 100", "therms (000s)"."""
    unit, scale = next(measure for measure, spelt in zip(_MEASURES, match.groups()[1:-1], strict=True) if spelt)
    factor = re.sub(r"[x ]|s$", "", match["before"] or match["after"] or "1")
    times = _FACTORS.get(factor) or int(factor)
    if match["after"] and (unit, times) in ((Unit.CCF, 100), (Unit.MCF, 1000)):
        times = 1  # "Ccf (100s)" explains the unit
    measure = Measure(unit, scale * times)
    return Measure(_NAMED_MULTIPLES[measure]) if measure in _NAMED_MULTIPLES else measure


@lru_cache(maxsize=1024)
def other_words(text: str) -> frozenset[str]:
    """A text's words, less those of any unit."""
    return frozenset(_UNIT.sub("", _spaced(text)).split())


def watt_hours_in(text: str) -> Measure | None:
    """The watt-hour unit that a text names. It is electricity's, unless the file says that it is gas."""
    if not (found := WATT_HOURS.search(text[:200])):
        return None
    return Measure(Unit.THERM, WATT_HOUR.scale * {"": 1, "k": 10**3, "m": 10**6}[found[0][:-2].lower()])


@lru_cache(maxsize=1024)
def names_gas(text: str) -> bool:
    """Whether a text says that it is gas, as "Natural gas usage" does and "Pacific Gas and Electric" does not."""
    words = {word for word in other_words(WATT_HOURS.sub(" ", text[:200])) if not word.isdecimal()}
    return "gas" in words and words <= _NAMING_GAS
