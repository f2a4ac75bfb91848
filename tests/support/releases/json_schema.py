"""Compares two JSON Schemas by the values that they allow. Names of schemas, wording and order do not count."""

from dataclasses import dataclass, replace
from functools import reduce
from math import inf

_ANY = "any"
_LOWER_BOUNDS = ("minLength", "minItems", "minProperties")
_UPPER_BOUNDS = ("maxLength", "maxItems", "maxProperties")
_RULES = ("format", "pattern", "multipleOf", "uniqueItems")
# Keywords that the comparison does not look into. Any change to one is reported, so that none passes unseen.
_OPAQUE = ("allOf", "not", "if", "then", "else", "contains", "prefixItems", "dependentRequired", "dependentSchemas")


@dataclass(frozen=True)
class Comparison:
    """Compares a schema of the `old` document with one of the `new`, following each one's `$ref`s."""

    old: dict
    new: dict
    entered: frozenset = frozenset()

    def breaks(self, was, now, where):
        """What changed from `was` to `now` other than by addition, a line each."""
        pair = id(was), id(now)
        if pair in self.entered:  # a schema that contains itself
            return []
        inner = replace(self, entered=self.entered | {pair})
        before, after = _alternatives(was, self.old), _alternatives(now, self.new)
        found = self._whole(before, after, where)
        for old in filter(self._must_stay, before):
            attempts = [inner._alternative(old, new, where) for new in after if self._may_replace(old, new)]
            found += min(attempts, key=len, default=[f"{where} can no longer be {_label(old)}"])
        return list(dict.fromkeys(found))

    def _alternative(self, old, new, where):
        found = [f"{where} changed its {word}" for word in _OPAQUE if old.get(word) != new.get(word)]
        for name, schema in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                found += self._field(name, old, new, schema, f"{where}.{name}")
            else:
                found.append(f"{where}.{name} is gone")
        return found + self._constraints(old, new, where)

    def _field(self, name, old, new, schema, where):
        return self.breaks(schema, new["properties"][name], where)


class Input(Comparison):
    """What a caller sends: all that was accepted must still be, and mean the same."""

    def default_breaks(self, was, now, where):
        before, after = was.get("default"), now.get("default")
        return [] if before == after else [f"{where} changed its default from {before!r} to {after!r}"]

    def _whole(self, before, after, where):
        return []

    def _must_stay(self, old):
        return True

    def _may_replace(self, old, new):
        return _within(old, new) and ("const" not in new or old.get("const", ...) == new["const"])

    def _field(self, name, old, new, schema, where):
        found = super()._field(name, old, new, schema, where)
        if name not in (*old.get("required", ()), *new.get("required", ())):
            found += self.default_breaks(schema, new["properties"][name], where)
        return found

    def _constraints(self, old, new, where):
        found = [f"{where}.{name} is now required" for name in new.get("required", ()) if not _requires(old, name)]
        narrowed = [word for word in _RULES if new.get(word) and new[word] != old.get(word)]
        narrowed += [word for word in _LOWER_BOUNDS if new.get(word, 0) > old.get(word, 0)]
        narrowed += [word for word in _UPPER_BOUNDS if new.get(word, inf) < old.get(word, inf)]
        narrowed += [word for word in ("minimum", "maximum") if _reach(new, word) < _reach(old, word)]
        found += [f"{where} has a narrower {word}" for word in narrowed]
        for word, suffix in (("items", "[]"), ("additionalProperties", ".*"), ("propertyNames", " keys")):
            if word in new:
                found += self.breaks(old.get(word, True), new[word], where + suffix)
        for pattern, schema in new.get("patternProperties", {}).items():
            others = old.get("additionalProperties", True)
            found += self.breaks(old.get("patternProperties", {}).get(pattern, others), schema, f"{where}.*")
        lost = old.get("patternProperties", {}).keys() - new.get("patternProperties", {}).keys()
        for pattern in sorted(lost):
            found += self.breaks(old["patternProperties"][pattern], _map_values(new) or True, f"{where}.*")
        return found


class Output(Comparison):
    """What a caller reads: all that it was given must still be there, with the same type."""

    def _whole(self, before, after, where):
        added = [new for new in after if not any(_within(new, old) for old in before)]
        return [f"{where} may now be {new['type']}" for new in added]

    def _must_stay(self, old):
        return old["type"] not in ("null", _ANY)

    def _may_replace(self, old, new):
        return _within(new, old) and ("const" not in old or new.get("const", old["const"]) == old["const"])

    def _field(self, name, old, new, schema, where):
        optional = _requires(old, name) and not _requires(new, name)
        return [f"{where} may now be absent"] * optional + super()._field(name, old, new, schema, where)

    def _constraints(self, old, new, where):
        found = []
        if "format" in old and old["format"] != new.get("format"):
            found.append(f"{where} is no longer in the format {old['format']}")
        if "items" in old:
            found += self.breaks(old["items"], new.get("items", True), f"{where}[]")
        if values := _map_values(old):
            found += self.breaks(values, _map_values(new) or True, f"{where}.*")
        return found


def _alternatives(schema, document):
    """The schema as a flat list of choices, each with one `type` and at most one `const`."""
    if isinstance(schema, bool):
        return [{"type": _ANY}] if schema else []
    for word in ("$ref", "anyOf", "oneOf", "enum"):
        if word in schema:
            rest = {key: value for key, value in schema.items() if key != word}
            choices = _choices(word, schema[word], document)
            return [each for choice in choices for each in _alternatives(rest | choice, document)]
    if len(schema.get("allOf", ())) == 1:
        return _alternatives({key: schema[key] for key in schema if key != "allOf"} | schema["allOf"][0], document)
    types = schema.get("type", _ANY)
    return [schema | {"type": each} for each in ([types] if isinstance(types, str) else types)]


def _choices(word, value, document):
    if word == "$ref":
        return [reduce(dict.__getitem__, value.split("/")[1:], document)]
    return [{"const": each} for each in value] if word == "enum" else value


def _within(narrow, wide):
    return wide["type"] in (narrow["type"], _ANY) or (narrow["type"], wide["type"]) == ("integer", "number")


def _requires(schema, name):
    return name in schema.get("required", ())


def _reach(schema, bound):
    """How far numbers may go toward the `minimum` or the `maximum`. A larger result allows more."""
    sign = 1 if bound == "maximum" else -1
    ends = ((bound, True), (f"exclusive{bound.title()}", False))
    return min(((sign * schema[word], included) for word, included in ends if word in schema), default=(inf, True))


def _map_values(schema):
    """The schema of a map's values, if it has one."""
    schemas = [*schema.get("patternProperties", {}).values(), schema.get("additionalProperties")]
    return next((each for each in schemas if isinstance(each, dict)), None)


def _label(alternative):
    return repr(alternative["const"]) if "const" in alternative else alternative["type"]
