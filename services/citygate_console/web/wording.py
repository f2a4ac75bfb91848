"""How pages write money, quantities and dates."""

from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from citygate_schemas.money import plain
from citygate_schemas.units import Unit

NOTHING = "–"

Number = str | int | Decimal | None


def money(value: Number, signed: bool = False) -> str:
    if value is None:
        return NOTHING
    amount = Decimal(value)
    sign = "−" if amount < 0 else "+" if signed and amount > 0 else ""
    return f"{sign}${abs(amount):,.2f}"


def number(value: Number, places: int | None = None, most: int = 12) -> str:
    """With as many decimals as it has, up to `most`; or with exactly `places`."""
    if value is None:
        return NOTHING
    exact = Decimal(value)
    if places is None and exact != exact.to_integral_value():
        exact = Decimal(f"{exact:.{most}f}")
    return (f"{Decimal(plain(exact)):,f}" if places is None else f"{exact:,.{places}f}").replace("-", "−")


def rate(value: Decimal) -> str:
    """Dollars, to as many places as the figure was stated."""
    return f"{'−' if value < 0 else ''}${abs(value):,f}"


def unit(value: Unit) -> str:
    return value.label


def day(on: date | None) -> str:
    return f"{on:%b} {on.day}, {on.year}" if on else NOTHING


def month(value: str | date | None) -> str:
    return f"{date.fromisoformat(str(value)[:7] + '-01'):%b %Y}" if value else NOTHING


def moment(value: datetime | None, time_zone: str = "UTC") -> str:
    if not value:
        return NOTHING
    at = value.astimezone(ZoneInfo(time_zone))
    return f"{day(at.date())}, {at:%H:%M %Z}"


def instant(at: datetime | None) -> str:
    """A moment as an address names it: in ISO 8601, or empty."""
    return at.isoformat().replace("+00:00", "Z") if at else ""


def words(code: object) -> str:
    """`read_only` as "Read only"."""
    return sentence(str(code).replace("_", " "))


def labelled(code: str) -> tuple[str, str]:
    """A code with its words, as an option of a list."""
    return code, words(code)


def component(code: str) -> str:
    """`base_rate` as "Base rate", and `gca` as "GCA"."""
    return code.upper() if len(code) <= 4 else words(code)


def sentence(text: object) -> str:
    return str(text)[:1].upper() + str(text)[1:]


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def shown(value: object) -> str:
    """A value of any kind."""
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int):
        return number(value)
    if isinstance(value, dict):
        return ", ".join(f"{name}: {shown(item)}" for name, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    return NOTHING if value is None else str(value)
