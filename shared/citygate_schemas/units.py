"""Units of gas. Volume becomes energy only through a stated heat content."""

from decimal import Decimal
from enum import StrEnum

from citygate_schemas.errors import Refusal


class Unit(StrEnum):
    THERM = "therm"
    DTH = "dth"
    CCF = "ccf"
    MCF = "mcf"
    FT3 = "ft3"
    M3 = "m3"

    @property
    def is_energy(self) -> bool:
        return self in _BTU

    @property
    def label(self) -> str:
        return {"therm": "therms", "ft3": "ft³", "m3": "m³"}.get(self.value, self.value.capitalize())


_BTU = {Unit.THERM: Decimal(100_000), Unit.DTH: Decimal(1_000_000)}
_FT3_IN_M3 = 1 / Decimal("0.3048") ** 3
_FT3 = {Unit.FT3: Decimal(1), Unit.CCF: Decimal(100), Unit.MCF: Decimal(1000), Unit.M3: _FT3_IN_M3}
_SIZE = _BTU | _FT3
_SPELLINGS = {
    Unit.THERM: ("therm", "therms", "thm", "th"),
    Unit.DTH: ("dth", "dths", "dekatherm", "dekatherms", "decatherm", "decatherms", "mmbtu"),
    Unit.CCF: ("ccf", "ccfs", "hcf"),
    Unit.MCF: ("mcf", "mcfs"),
    Unit.FT3: ("ft3", "ft³", "cf", "scf", "cu ft", "cubic feet", "cubic foot"),
    Unit.M3: ("m3", "m³", "cubic meters", "cubic metres"),
}
_BY_SPELLING = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}

QUANTITY_STEP = Decimal("0.000001")


def find_unit(text: str) -> Unit | None:
    return _BY_SPELLING.get(" ".join(text.lower().replace(".", " ").split()))


def parse_unit(text: str) -> Unit:
    unit = find_unit(text)
    if unit is None:
        raise Refusal(f"{text!r} is not a unit of gas; use one of {', '.join(Unit)}")
    return unit


def convert(quantity: Decimal, unit: Unit, to: Unit, heat_content: Decimal | None = None) -> Decimal:
    """Convert exactly. `heat_content` is in Btu per cubic foot, and is needed between volume and energy."""
    if unit is to:
        return quantity
    base = quantity * _SIZE[unit]
    if unit.is_energy != to.is_energy:
        if heat_content is None or heat_content <= 0:
            raise Refusal(
                f"{unit.label} cannot become {to.label} without a heat content: "
                "give heat_content in Btu per cubic foot, such as heat_content=1037"
            )
        base = base * heat_content if to.is_energy else base / heat_content
    return base / _SIZE[to]
