"""Reads the header in which a template declares what it is given, and holds each render to it."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import cache
from importlib import import_module
from pkgutil import walk_packages
from typing import NotRequired, get_origin

from jinja2 import Template

import citygate_api
from citygate_api.catalog import NAMES
from citygate_console import web
from citygate_console.reports.audit import Audit
from citygate_console.reports.exports import Export
from citygate_console.web.templating import templates
from citygate_schemas.errors import Refusal
from citygate_schemas.fields import Record
from citygate_schemas.messages.accounts import Account
from citygate_schemas.rules.statement import StatementRules
from citygate_tariff.sheet import Difference, Sheet
from tests.support.templates.annotations import fits, type_of

_HEADER = re.compile(r"\{# given\n(.*?)#\}\n", re.DOTALL)
_GENERAL = Callable, Mapping, Sequence, date, Decimal
_OURS = citygate_api.Page, Account, Audit, Difference, Export, Record, Refusal, Sheet, StatementRules


@cache
def _names():
    """What a header may name: the API's packages, the classes of the pages, and a few others."""
    names = {"NotRequired": NotRequired} | {cls.__name__: cls for cls in (*_GENERAL, *_OURS)}
    for module in walk_packages(web.__path__, f"{web.__name__}."):
        defined = vars(import_module(module.name)).items()
        names |= {name: cls for name, cls in defined if isinstance(cls, type) and cls.__module__ == module.name}
    return names | {name: import_module(f"citygate_api.{name}") for name in (*NAMES, "operations")}


@cache
def header_of(source):
    """The annotation of each name that a template declares, or None if it has no header."""
    if not (found := _HEADER.match(source)):
        return None
    lines = [line.partition(":") for line in found[1].splitlines()]
    return {name.strip(): eval(annotation, dict(_names())) for name, _, annotation in lines}


def misfits(name, context):
    """What is wrong with the context that a template is given."""
    for given, annotation in (header_of(templates.loader.get_source(templates, name)[0]) or {}).items():
        if given not in context:
            if get_origin(annotation) is not NotRequired:
                yield f"{name} is not given `{given}`"
        elif not fits(context[given], type_of(annotation)):
            yield f"{name} is given `{given}` as {type(context[given]).__name__}, and declares {annotation}"


@contextmanager
def checking_renders():
    """Makes a render fail if its context does not fit the header of the page, or of a layout or partial that it uses.

    Gives the list of faults, as a server thread's exception does not reach a test.
    """
    faults, usual = [], templates.template_class

    class CheckedTemplate(Template):
        @classmethod
        def from_code(cls, *arguments, **options):
            template = super().from_code(*arguments, **options)
            render = template.root_render_func

            def checked(context):
                if found := list(misfits(template.name, context)):
                    faults.extend(found)
                    raise TypeError("; ".join(found))
                return render(context)

            template.root_render_func = checked
            return template

    templates.template_class = CheckedTemplate
    templates.cache.clear()
    try:
        yield faults
    finally:
        templates.template_class = usual
        templates.cache.clear()
