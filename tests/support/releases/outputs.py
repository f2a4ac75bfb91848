"""Describes what the commands print, and compares two such descriptions.

A JSON output is described by its fields: `{"$.lines[].amount": "string", "$.end": "null|string"}`. The keys of a map
are data, so they all go by `*`. A CSV file is described by its columns.
"""

from collections import defaultdict

# The fields that hold maps.
_MAPS = {
    *("also", "being_collected", "classes", "components", "daily", "degree_days", "entry_kinds", "forecast_items"),
    *("formulas", "interest_percents", "open_exceptions", "seasons", "terms", "to_collect", "values"),
}
_TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer", float: "number"}


def fields_of(*outputs):
    """The path of each field in these outputs, with the JSON types that it has."""
    types = defaultdict(set)
    for output in outputs:
        for path, value in _walk(output, "$"):
            types[path].add(_TYPES.get(type(value), "null"))
    return {path: "|".join(sorted(found)) for path, found in sorted(types.items())}


def _walk(value, path):
    yield path, value
    if isinstance(value, list):
        for item in value:
            yield from _walk(item, f"{path}[]")
    elif isinstance(value, dict):
        is_map = path.rpartition(".")[2] in _MAPS
        for name, item in value.items():
            yield from _walk(item, f"{path}.{'*' if is_map else name}")


def field_breaks(old, new):
    """What a reader of the JSON outputs `old` could trip over in `new`, a line each.

    A field that was only ever null has shown no type, so it need only be there.
    """
    found = [f"{name} is no longer run" for name in old if name not in new]
    for name in filter(new.__contains__, old):
        for path, was in old[name].items():
            if (now := new[name].get(path)) is None:
                found.append(f"{name}: {path} is gone")
            elif was not in ("null", now) and was.replace("null|", "").replace("|null", "") != now:
                found.append(f"{name}: {path} was {was}, and is now {now}")
    return found


def column_breaks(old, new):
    """The columns of the CSV files `old` that `new` lacks. Readers go by name, so order does not count."""
    return [
        f"{name}: the column {column} is gone"
        for name, columns in old.items()
        for column in columns
        if column not in new.get(name, ())
    ]


def value_breaks(old, new, where="$"):
    """Where the JSON value `new` differs from `old`, other than by having more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{where}.{name} is gone" for name in old if name not in new]
        pairs = [(old[name], new[name], f"{where}.{name}") for name in old if name in new]
        return gone + [line for pair in pairs for line in value_breaks(*pair)]
    if isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            return [f"{where} had {len(old)} items, and now has {len(new)}"]
        return [line for n, item in enumerate(old) for line in value_breaks(item, new[n], f"{where}[{n}]")]
    return [] if (type(old), old) == (type(new), new) else [f"{where} was {old!r}, and is now {new!r}"]
