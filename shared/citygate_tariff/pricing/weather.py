"""Weather normalization (Utah §2.05): distribution is billed on what normal weather would have used."""

from decimal import Decimal

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.metering import Weather
from citygate_schemas.money import ZERO
from citygate_tariff.bill import BillingInput
from citygate_tariff.charges import assumptions
from citygate_tariff.pricing.extras import Extras, shown
from citygate_tariff.version import WeatherRule


def normalized_volume(usage: Decimal, weather: Weather, rule: WeatherRule) -> Decimal:
    """The volume that normal weather would have used, within the rule's bounds.

    It is actual + (actual - base load) x (normal - actual degree days) / actual degree days.
    """
    actual, normal, base_load = weather.degree_days, weather.normal_degree_days, weather.base_load
    if min(actual, normal or ZERO, base_load or ZERO) < 0:
        raise Refusal("degree days and base load must be zero or more")
    if normal is None or base_load is None or actual < rule.min_degree_days:
        return usage
    change = max(usage - base_load, ZERO) * (normal - actual) / actual
    bound = usage * rule.max_percent / 100
    return usage + min(max(change, -bound), bound)


def normalize(rule: WeatherRule | None, period: BillingInput, extras: Extras) -> None:
    weather = period.weather
    volume = normalized_volume(period.usage, weather, rule) if rule and weather else period.usage
    extras.volumes["normalized"] = volume
    if rule and weather and volume != period.usage:
        extras.assumed += assumptions("Weather normalization", rule)
        extras.notes.append(
            f"Distribution is billed on {shown(volume)} {period.unit.label}, adjusted to normal weather: "
            f"{shown(weather.degree_days)} degree days against a normal of {shown(weather.normal_degree_days or ZERO)}."
        )
