"""The types that the template check works with, and how Python's annotations become them.

A `Type` is a union, held as a set of members. The empty set is the type of no value, such as an item of `[]`.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NotRequired, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel
from starlette.requests import Request

from citygate_console.web.forms import Form
from citygate_console.web.site import Down
from citygate_console.web.visit import Guest
from citygate_schemas.errors import Refusal

Type = frozenset


@dataclass(frozen=True)
class Instance:
    """A value of a class. `args` are a container's type arguments, and `values` all that a `Literal` allows."""

    cls: type
    args: tuple[Type, ...] = ()
    values: tuple = ()

    def __str__(self):
        return self.cls.__name__


@dataclass(frozen=True)
class Row:
    """A tuple with a type for each place."""

    places: tuple[Type, ...]


@dataclass(frozen=True)
class Function:
    returns: Type


@dataclass(eq=False)
class Names:
    """An imported template, a `namespace()`, or `loop`."""

    title: str
    types: dict[str, Type] = field(repr=False)

    def __str__(self):
        return self.title


def instance(cls, *args):
    return Type({Instance(cls, args)})


def row(*places):
    return Type({Row(places)})


def function(returns):
    return Type({Function(returns)})


def union(types):
    return Type().union(*types)


UNKNOWN = Type({"a value whose type is not known"})
NONE, DOWN, BOOL, INT, STR = map(instance, (NoneType, Down, bool, int, str))
ABSENT = NONE | DOWN

# What is set in `__init__`, and so has no annotation on its class.
_SET_IN_INIT = {
    Guest: {"request": Request, "form": Form},
    Refusal: {"cause": str, "problems": list[str], "fields": dict[str, str]},
}
_STRING_METHODS = {"count": INT, "startswith": BOOL, "endswith": BOOL, "lstrip": STR, "partition": row(STR, STR, STR)}


def type_of(annotation):
    origin, args = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, NotRequired):
        return type_of(args[0])
    if origin in (Union, UnionType):
        return union(map(type_of, args))
    if origin is Literal:
        return Type({Instance(type(args[0]), values=args)})
    if origin is Callable:
        return function(type_of(args[1]))
    if origin is tuple and Ellipsis not in args:
        return row(*map(type_of, args))
    if isinstance(origin, type):
        return instance(origin, *(type_of(arg) for arg in args if arg is not Ellipsis))
    if annotation is None:
        return NONE
    return instance(annotation) if isinstance(annotation, type) and annotation is not Any else UNKNOWN


hints_of = cache(get_type_hints)


def result_of(callable_):
    return type_of(hints_of(callable_).get("return", Any))


def attribute_of(member, name):
    """The type of a member's attribute, or None if it has no such attribute."""
    if isinstance(member, Names):
        return member.types.get(name)
    if not isinstance(member, Instance):
        return None
    cls = member.cls
    if issubclass(cls, BaseModel):
        if name in cls.model_fields:
            return type_of(cls.model_fields[name].annotation)
        if hasattr(BaseModel, name):
            return None
    elif name in hints_of(cls):
        return type_of(hints_of(cls)[name])
    for owner, hints in _SET_IN_INIT.items():
        if issubclass(cls, owner) and name in hints and name in owner.__init__.__code__.co_names:
            return type_of(hints[name])
    if issubclass(cls, str) and name in _STRING_METHODS:
        return function(_STRING_METHODS[name])
    if _is_mapping(member):
        key, value = member.args
        lists = {"keys": key, "values": value, "items": row(key, value)}
        if name in lists or name == "get":
            return function(instance(list, lists[name]) if name in lists else value | NONE)
    return _defined_on(cls, name)


def _defined_on(cls, name):
    if not hasattr(cls, name):
        return None
    found = inspect.getattr_static(cls, name)
    if isinstance(found, property | cached_property):
        return result_of(found.fget if isinstance(found, property) else found.func)
    if inspect.isfunction(found):
        return function(result_of(found))
    return function(UNKNOWN) if callable(found) else type_of(type(found))


def _is_mapping(member):
    return isinstance(member, Instance) and issubclass(member.cls, Mapping) and len(member.args) == 2


def _places_of(member):
    if isinstance(member, Instance) and hasattr(member.cls, "_fields"):
        return tuple(attribute_of(member, name) for name in member.cls._fields)
    return member.places if isinstance(member, Row) else None


def item_of(type_):
    """What a loop over a value gets."""

    def item(member):
        if (places := _places_of(member)) is not None:
            return union(places)
        if not isinstance(member, Instance) or not issubclass(member.cls, Iterable):
            return UNKNOWN
        if issubclass(member.cls, BaseModel):
            return row(STR, UNKNOWN)
        return member.args[0] if member.args else STR if issubclass(member.cls, str) else UNKNOWN

    return union(map(item, type_ - ABSENT))


def subscript_of(type_, index=None):
    """What `value[index]` gives. `index` is None unless it is a constant."""

    def subscript(member):
        places = _places_of(member)
        if places and isinstance(index, int) and -len(places) <= index < len(places):
            return places[index]
        return member.args[1] if _is_mapping(member) else item_of(Type({member}))

    return union(map(subscript, type_ - ABSENT))


def is_model(member):
    return isinstance(member, Instance) and issubclass(member.cls, BaseModel)


def when_false(type_):
    """The members that can be false, as are what `a and b` gives in place of `b`."""

    def can_be_false(member):
        return not isinstance(member, Instance) or any(hasattr(member.cls, name) for name in ("__bool__", "__len__"))

    return Type(filter(can_be_false, type_))


def fits(value, type_):
    """Whether a value has a type, down to the items of its containers."""

    def fits_member(member):
        if isinstance(member, Function):
            return callable(value) and member.returns >= result_of(value)
        if isinstance(member, Row):
            has_places = isinstance(value, tuple) and len(value) == len(member.places)
            return has_places and all(map(fits, value, member.places))
        if not isinstance(member, Instance):
            return True
        if not isinstance(value, member.cls) or (member.values and value not in member.values):
            return False
        if _is_mapping(member):
            return all(fits(pair, row(*member.args)) for pair in value.items())
        return not (member.args and isinstance(value, Iterable)) or all(fits(item, member.args[0]) for item in value)

    return any(map(fits_member, type_))
