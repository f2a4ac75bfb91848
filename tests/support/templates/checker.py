"""Infers the type of every expression in the templates, from their headers, without rendering them.

It reports an attribute that a type lacks, and one that is read from a value whose type it cannot infer. A macro is
checked at each of its calls. None and `Down` are left out of a union whose attribute is read, so it does not prove
that a template tests for them first.
"""

import inspect
from dataclasses import dataclass, field
from functools import cache

from jinja2 import nodes
from markupsafe import Markup

from citygate_console.web.templating import templates
from tests.support.templates.annotations import (
    ABSENT,
    BOOL,
    DOWN,
    INT,
    NONE,
    STR,
    UNKNOWN,
    Function,
    Instance,
    Names,
    Type,
    attribute_of,
    function,
    hints_of,
    instance,
    is_model,
    item_of,
    result_of,
    row,
    subscript_of,
    type_of,
    union,
    when_false,
)
from tests.support.templates.headers import header_of

_TEXT_FILTERS = {"format", "join", "lower", "replace", "string", "trim", "upper", "urlencode", "xmlattr"}
_LIST_FILTERS = {"list", "reject", "rejectattr", "reverse", "select", "selectattr", "sort", "unique"}
_ITEM_FILTERS = {"first", "last", "max", "min"}
# Where a filter takes the name of an attribute, if not by keyword.
_ATTRIBUTE_AT = {"groupby": 0, "rejectattr": 0, "selectattr": 0, "sum": 0, "join": 1, "max": 1, "min": 1, "sort": 2}


@dataclass(eq=False)
class Scope:
    """The types of the names at a place in a template. `narrowed` holds those of expressions that a test has tried."""

    template: str
    names: dict[str, Type]
    narrowed: dict[str, Type] = field(default_factory=dict)

    def inner(self):
        return Scope(self.template, dict(self.names), dict(self.narrowed))

    def bind(self, name, type_):
        self.names[name] = type_
        self.narrowed = {key: known for key, known in self.narrowed.items() if f"name={name!r}" not in key}


@dataclass(frozen=True, eq=False)
class Macro:
    """A macro, or the body of a `call`, with the scope that it was written in."""

    node: nodes.Macro | nodes.CallBlock
    scope: Scope


_parsed = cache(templates.parse)


def faults_in(*names, sources=None):
    """The faults of the named templates, or of all. `sources` adds templates, as text by name."""
    checker = _Checker(sources or {})
    for name in names or templates.list_templates():
        checker.exports_of(name)
    if not names:
        checker.find_what_was_not_reached()
    return sorted(checker.faults)


class _Checker:
    def __init__(self, sources):
        self.faults = set()
        self._sources, self._exports, self._reached = sources, {}, set()

    def exports_of(self, name):
        """Checks a template, once. Gives what it defines at its top level."""
        if name not in self._exports:
            tree = _parsed(self._source(name))
            blocks = list(tree.find_all(nodes.Block))
            own = Names("this template", {block.name: function(STR) for block in self._blocks_of(name)})
            given = {**_globals(), "self": Type({own}), **self._given(name)}
            scope = Scope(name, dict(given))
            self._run(tree.body, scope)
            for block in blocks:
                self._run(block.body, scope.inner())
            self._exports[name] = {key: type_ for key, type_ in scope.names.items() if given.get(key) is not type_}
        return self._exports[name]

    def find_what_was_not_reached(self):
        for name in self._exports:
            for node in _parsed(self._source(name)).find_all(nodes.Getattr):
                if id(node) not in self._reached:
                    self.faults.add(f"{name}:{node.lineno}: `{node.attr}` is read in a macro that nothing calls")

    def _source(self, name):
        return self._sources.get(name) or templates.loader.get_source(templates, name)[0]

    def _parents_of(self, name):
        """The templates that it extends. Where that depends on a condition, only the one under `else`."""
        for extends in _parsed(self._source(name)).find_all(nodes.Extends):
            parent = extends.template
            yield (parent.expr2 if isinstance(parent, nodes.CondExpr) else parent).value

    def _blocks_of(self, name):
        yield from _parsed(self._source(name)).find_all(nodes.Block)
        for parent in self._parents_of(name):
            yield from self._blocks_of(parent)

    def _given(self, name):
        """What its header declares, over what the headers of its layouts do."""
        if (header := header_of(self._source(name))) is None:
            self.faults.add(f"{name}:1: it has no header that says what it is given")
        inherited = {key: type_ for parent in self._parents_of(name) for key, type_ in self._given(parent).items()}
        return inherited | {key: type_of(annotation) for key, annotation in (header or {}).items()}

    def _fault(self, node, scope, what):
        self.faults.add(f"{scope.template}:{node.lineno}: {what}")
        return Type()

    def _run(self, statements, scope):
        for node in statements:
            match node:
                case nodes.Output():
                    for part in node.nodes:
                        self._infer(part, scope)
                case nodes.If():
                    self._branch(node, scope)
                case nodes.For():
                    self._loop(node, scope)
                case nodes.Assign():
                    self._assign(node.target, self._infer(node.node, scope), scope)
                case nodes.AssignBlock(filter=None):
                    self._run(node.body, scope.inner())
                    self._assign(node.target, STR, scope)
                case nodes.With():
                    inner = scope.inner()
                    for target, value in zip(node.targets, node.values, strict=True):
                        self._assign(target, self._infer(value, scope), inner)
                    self._run(node.body, inner)
                case nodes.Macro():
                    scope.bind(node.name, Type({Macro(node, scope)}))
                case nodes.CallBlock():
                    self._call(node.call, scope, caller=Type({Macro(node, scope)}))
                case nodes.Import(template=nodes.Const(value=name)):
                    scope.bind(node.target, Type({Names(name, self.exports_of(name))}))
                case nodes.Include(template=nodes.Const(value=name)):
                    self.exports_of(name)
                    for missing in self._given(name).keys() - scope.names.keys():
                        self._fault(node, scope, f"{name} needs `{missing}`")
                case nodes.Extends():
                    self._infer(node.template, scope)
                case nodes.Block():
                    pass  # it sees only the top level's names, so it is checked after that
                case _:
                    self._fault(node, scope, f"the check cannot follow this {type(node).__name__}")

    def _branch(self, node, scope):
        branches, rest = [], scope
        for clause in (node, *node.elif_):
            self._infer(clause.test, rest)
            branches.append(self._assuming(clause.test, True, rest))
            self._run(clause.body, branches[-1])
            rest = self._assuming(clause.test, False, rest)
        self._run(node.else_, rest)
        branches.append(rest)
        for name in set().union(*(branch.names for branch in branches)):
            if (merged := union(branch.names.get(name, ()) for branch in branches)) != scope.names.get(name):
                scope.bind(name, merged)

    def _loop(self, node, scope):
        item, inner = item_of(self._infer(node.iter, scope)), scope.inner()
        self._assign(node.target, item, inner)
        if node.test:
            self._infer(node.test, inner)
            inner = self._assuming(node.test, True, inner)
        loop = dict.fromkeys(("index", "index0", "length"), INT) | dict.fromkeys(("first", "last"), BOOL)
        inner.bind("loop", Type({Names("loop", loop | dict.fromkeys(("previtem", "nextitem"), item))}))
        self._run(node.body, inner)
        self._run(node.else_, scope.inner())

    def _assign(self, target, type_, scope):
        if isinstance(target, nodes.Tuple):
            for place, part in enumerate(target.items):
                self._assign(part, subscript_of(type_, place), scope)
        elif isinstance(target, nodes.NSRef):
            for namespace in scope.names[target.name]:
                namespace.types[target.attr] = namespace.types.get(target.attr, Type()) | type_
        else:
            scope.bind(target.name, type_)

    def _assuming(self, test, holds, scope):
        """An inner scope in which a test holds, or does not. It narrows by `is down` and `is defined`."""
        inner = scope.inner()
        match test:
            case nodes.Not():
                return self._assuming(test.node, not holds, scope)
            case nodes.And() | nodes.Or() if holds == isinstance(test, nodes.And):
                return self._assuming(test.right, holds, self._assuming(test.left, holds, scope))
            case nodes.Test(name="down"):
                inner.narrowed[repr(test.node)] = DOWN if holds else self._infer(test.node, scope) - DOWN
            case nodes.Test(name="defined", node=nodes.Getattr() as read) if holds:
                members = self._infer(read.node, scope)
                if having := Type(member for member in members if attribute_of(member, read.attr) is not None):
                    inner.narrowed[repr(read.node)] = having
        return inner

    def _infer(self, node, scope):
        if scope.narrowed and not isinstance(node, nodes.Literal) and (known := scope.narrowed.get(repr(node))):
            self._reached.update(id(part) for part in (node, *node.find_all(nodes.Getattr)))
            return known

        def infer(part):
            return self._infer(part, scope)

        match node:
            case nodes.TemplateData():
                return STR
            case nodes.Const():
                return instance(type(node.value))
            case nodes.Name() if node.name in scope.names:
                return scope.names[node.name]
            case nodes.Name():
                return self._fault(node, scope, f"`{node.name}` is not declared")
            case nodes.Getattr():
                self._reached.add(id(node))
                return self._attribute(infer(node.node), node.attr, node, scope)
            case nodes.Getitem():
                return self._subscript(node, scope)
            case nodes.Tuple():
                return row(*map(infer, node.items))
            case nodes.List():
                return instance(list, union(map(infer, node.items)))
            case nodes.Dict():
                keys, values = [infer(pair.key) for pair in node.items], [infer(pair.value) for pair in node.items]
                return instance(dict, union(keys), union(values))
            case nodes.Call():
                return self._call(node, scope)
            case nodes.Filter():
                return self._filter(node, scope)
            case nodes.CondExpr():
                infer(node.test)
                otherwise = self._infer(node.expr2, self._assuming(node.test, False, scope)) if node.expr2 else NONE
                return self._infer(node.expr1, self._assuming(node.test, True, scope)) | otherwise
            case nodes.And():
                return when_false(infer(node.left)) | self._infer(node.right, self._assuming(node.left, True, scope))
            case nodes.Or():
                return (infer(node.left) - ABSENT) | self._infer(node.right, self._assuming(node.left, False, scope))
            case nodes.Test(name="defined", node=nodes.Getattr()):
                self._infer(node.node, self._assuming(node, True, scope))
                return BOOL
            case nodes.Compare():
                self._compare(node, scope)
                return BOOL
        parts = union([infer(part) for part in node.iter_child_nodes()])
        if isinstance(node, nodes.Test | nodes.Not):
            return BOOL
        return STR if isinstance(node, nodes.Concat | nodes.Mod) else parts

    def _attribute(self, type_, name, node, scope):
        if not type_:
            return self._fault(node, scope, f"`{name}` is read from a value whose type is not known")
        found = []
        for member in type_ - ABSENT or type_ - NONE or type_:
            if (attribute := attribute_of(member, name)) is not None:
                found.append(attribute)
            elif member in UNKNOWN:
                self._fault(node, scope, f"`{name}` is read from {member}")
            else:
                self._fault(node, scope, f"{member} has no `{name}`")
        return union(found)

    def _subscript(self, node, scope):
        type_, index = self._infer(node.node, scope), self._infer(node.arg, scope)
        if isinstance(node.arg, nodes.Slice):
            return type_
        if index != INT and (type_ >= UNKNOWN or any(map(is_model, type_))):
            return self._fault(node, scope, "only a dict may be read by key; write `.name` for a field")
        return subscript_of(type_, node.arg.value if isinstance(node.arg, nodes.Const) else None)

    def _compare(self, node, scope):
        left = self._infer(node.expr, scope)
        for operand in node.ops:
            self._infer(operand.expr, scope)
            self._check_values(left, operand.expr, scope)

    def _check_values(self, type_, node, scope):
        """A constant that is compared with a `Literal` must be one of its values."""
        allowed = [getattr(member, "values", ()) for member in type_ - ABSENT]
        if allowed and all(allowed):
            for part in node.items if isinstance(node, nodes.Tuple | nodes.List) else [node]:
                if isinstance(part, nodes.Const) and not any(part.value in values for values in allowed):
                    self._fault(node, scope, f"this is never {part.value!r}")

    def _arguments(self, node, scope):
        """The types of the arguments of a call or a filter, by place and by keyword."""
        places = [self._infer(argument, scope) for argument in node.args]
        if node.dyn_args:
            places.append(item_of(self._infer(node.dyn_args, scope)))
        if node.dyn_kwargs:
            self._infer(node.dyn_kwargs, scope)
        return places, {keyword.key: self._infer(keyword.value, scope) for keyword in node.kwargs}

    def _call(self, node, scope, caller=NONE):
        places, keywords = self._arguments(node, scope)
        if isinstance(node.node, nodes.Name) and node.node.name == "namespace":
            return Type({Names("the namespace", keywords)})
        results = []
        for member in self._infer(node.node, scope) - NONE:
            if isinstance(member, Macro):
                self._expand(member, places, dict(keywords), caller)
                results.append(instance(Markup))
            else:
                results.append(member.returns if isinstance(member, Function) else UNKNOWN)
        if isinstance(node.node, nodes.Getattr) and node.node.attr == "get":
            results += places[1:]
        return union(results)

    def _expand(self, macro, places, keywords, caller):
        node, scope = macro.node, macro.scope.inner()
        names = [argument.name for argument in node.args]
        defaults = dict(zip(reversed(names), reversed(node.defaults), strict=False))
        given = dict(zip(names, places, strict=False)) | {
            name: keywords.pop(name) for name in names if name in keywords
        }
        for name in names:
            default = self._infer(defaults[name], scope) if name in defaults else UNKNOWN
            scope.bind(name, given.get(name, default))
        if isinstance(node, nodes.Macro):
            scope.bind("varargs", instance(list, union(places[len(names) :])))
            scope.bind("kwargs", instance(dict, STR, union(keywords.values())))
            scope.bind("caller", caller)
        self._run(node.body, scope)

    def _filter(self, node, scope):
        type_, name = self._infer(node.node, scope), node.name
        places, _ = self._arguments(node, scope)
        item = picked = item_of(type_)
        named = [keyword.value for keyword in node.kwargs if keyword.key == "attribute"]
        for path in named or (node.args[_ATTRIBUTE_AT[name] :][:1] if name in _ATTRIBUTE_AT else ()):
            picked = self._picked(item, path, scope)
            if name in ("selectattr", "rejectattr") and len(node.args) == 3:
                self._check_values(picked, node.args[2], scope)
        first = node.args[0].value if node.args and isinstance(node.args[0], nodes.Const) else None
        if name == "map":
            return instance(list, picked if named else self._filtered(item, first, node, scope))
        if name == "select" and (first == "down" or not node.args):
            return instance(list, DOWN if first else item - ABSENT)
        if name == "attr":
            return self._picked(type_, node.args[0], scope)
        if name == "groupby":
            return instance(list, row(picked, instance(list, item)))
        if name in ("sum", "default"):
            return picked if name == "sum" else union([type_, *places[:1]])
        return self._filtered(type_, name, node, scope)

    def _picked(self, type_, path, scope):
        """The type of the attribute that a filter's argument names, such as "total" or "bill.total"."""
        if not isinstance(path, nodes.Const):
            return self._fault(path, scope, "the name of an attribute must be a constant")
        for dotted in str(path.value).split(","):
            picked = type_
            for name in dotted.split("."):
                picked = (
                    subscript_of(picked, int(name)) if name.isdecimal() else self._attribute(picked, name, path, scope)
                )
        return picked

    def _filtered(self, type_, name, node, scope):
        """The result of a filter that depends on no argument but its first."""
        if name not in templates.filters:
            return self._fault(node, scope, f"there is no filter {name}")
        if (ours := templates.filters[name]).__module__.startswith("citygate"):
            takes = type_of(hints_of(ours)[next(iter(inspect.signature(ours).parameters))])
            classes = tuple(member.cls for member in takes)
            for member in type_ - ABSENT:
                if isinstance(member, Instance) and not issubclass(member.cls, classes):
                    self._fault(node, scope, f"the filter {name} does not take {member}")
            return result_of(ours)
        if name in _LIST_FILTERS or name in _ITEM_FILTERS:
            return item_of(type_) if name in _ITEM_FILTERS else instance(list, item_of(type_))
        if name == "items":
            return instance(list, row(item_of(type_), subscript_of(type_)))
        return STR if name in _TEXT_FILTERS else {"length": INT, "abs": type_, "round": type_}.get(name, UNKNOWN)


@cache
def _globals():
    types = {name: type_of(type(value)) for name, value in templates.globals.items()}
    types |= {name: function(result_of(value)) for name, value in templates.globals.items() if callable(value)}
    return types | {"range": function(instance(list, INT))}
