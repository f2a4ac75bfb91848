"""Says in plain words why a value failed validation. Pydantic's own messages never reach a person."""

from collections.abc import Iterable, Mapping
from typing import Any

_FORMS: dict[str, str] = {}
_BY_TYPE = {
    "missing": "this is needed",
    "extra_forbidden": "there is no such field",
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "multiple_of": "must be a multiple of {multiple_of}",
    "finite_number": "must be a number, such as 1234.50",
    "decimal_max_places": "may have at most {decimal_places} decimal places",
    "decimal_max_digits": "may have at most {max_digits} digits",
    "decimal_whole_digits": "may have at most {whole_digits} digits before the decimal point",
    "string_too_short": "needs at least {min_length} characters",
    "string_too_long": "may have at most {max_length} characters",
    "string_unicode": "holds a broken Unicode character",
    "too_short": "has too few items; the least is {min_length}",
    "too_long": "has too many items; the most is {max_length}",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}",
    "union_tag_not_found": "{discriminator} is needed",
    "timezone_aware": "needs its offset from UTC, as in 2025-01-31T06:00:00-07:00",
    "json_invalid": "is not valid JSON",
}
# For the other faults, by the first word of their type: `date_parsing`, `int_type` and so on.
_BY_KIND = {
    "date": "must be a date, written as YYYY-MM-DD",
    "datetime": "must be a date and time, such as 2025-01-31T06:00:00-07:00",
    "time": "must be a time of day, written as HH:MM",
    "int": "must be a whole number",
    "bool": "must be true or false",
    "string": "must be text",
    **dict.fromkeys(("decimal", "float"), "must be a number, such as 1234.50"),
    **dict.fromkeys(("list", "tuple", "set", "frozen", "iterable"), "must be a list"),
    **dict.fromkeys(("model", "dict", "mapping", "dataclass"), "must be keys and values"),
}
_UNION_BRANCHES = {"str", "int", "bool", "float", "constrained-str", "constrained-int"}


def form(pattern: str, words: str) -> str:
    """Give a field's pattern the words that a person is shown in its place. Returns the pattern."""
    _FORMS[pattern] = words
    return pattern


def cause_of(fault: Mapping[str, Any]) -> str:
    """The plain words for one item of `ValidationError.errors()`. The value is left out: it may be a secret."""
    kind, context = fault["type"], fault.get("ctx", {})
    if kind in ("value_error", "assertion_error"):  # raised by a validator of ours
        return str(context.get("error", "is not valid"))
    if kind == "string_pattern_mismatch":
        return f"must be {_FORMS.get(context['pattern'], 'written in the usual form')}"
    if kind in ("string_too_short", "too_short") and context["min_length"] == 1:
        return "cannot be empty"
    if kind in _BY_TYPE:
        return _BY_TYPE[kind].format(**context)
    return _BY_KIND.get(kind.partition("_")[0], "is not valid")


def field_of(location: Iterable[str | int]) -> str:
    """A fault's place, such as `reads.0.value`, less the names that pydantic gives to a union's branches."""
    return ".".join(part for part in map(str, location) if "[" not in part and part not in _UNION_BRANCHES)
