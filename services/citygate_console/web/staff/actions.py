"""A page that is one form and makes one call to the API. Most of what staff do is declared as such."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from hashlib import sha256
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from fastapi import APIRouter
from fastapi.responses import Response
from pydantic_core import to_json

from citygate_api import Request
from citygate_api.roles import STAFF, Role
from citygate_console.web import wording
from citygate_console.web.forms import Form, ShownOn
from citygate_console.web.visit import R, Visit, signed_in_as
from citygate_schemas.errors import Invalid

Typed = dict[Any, Any]  # what was filled in, by the names of the fields
Describe = TypeVar("Describe", bound=Callable[..., "Action[Any]"])


@dataclass(frozen=True)
class Field:
    """A field of a form. One that feeds a request's body takes its `name` from `fields_of`, so mypy checks it.

    The types are those of `ui.field`, and: `heading`; `list`, of words; `pairs`, a name=value on each line; and `code`.
    One that is not `shown` is still read: a form sent twice must say the same, whatever its first sending changed.
    """

    name: Any
    label: str
    type: str = "text"
    _: KW_ONLY
    required: bool = False
    value: object = ""
    hint: str = ""
    options: Sequence[tuple[str, str]] = ()
    shown: bool = True

    def read(self, form: Form) -> Any:
        typed = form.text(self.name)
        if self.type == "checkbox":
            return bool(typed)
        if not typed:
            if self.required:
                raise Invalid({self.name: "this is needed"})
            return None
        if self.type in ("number", "money"):
            return form.number(self.name)
        if self.type == "list":
            return typed.replace(",", " ").split()
        if self.type == "pairs":
            pairs = [line.partition("=") for line in typed.splitlines() if line.strip()]
            if not all(equals and name.strip() for name, equals, _ in pairs):
                raise Invalid({self.name: "write each on its own line, as name=value"})
            return {name.strip(): value.strip() for name, _, value in pairs}
        return typed


def heading(label: str) -> Field:
    return Field("", label, "heading")


def choices(*codes: str, blank: str | None = None) -> list[tuple[str, str]]:
    return [*([] if blank is None else [("", blank)]), *map(wording.labelled, codes)]


def reason(name: str) -> Field:
    return Field(name, "Reason", "textarea", required=True, hint="Kept in the audit trail.")


class Preview(NamedTuple, Generic[R]):
    """A dry run of an action. `template` extends staff/action.html to show its answer."""

    template: str
    dry_run: Callable[[Typed], Request[R]]


class ShownOnce(NamedTuple):
    """A new key or password. `secret` is None in the answer to a form that was sent twice."""

    kind: str
    holder: str
    secret: str | None


@dataclass(frozen=True, kw_only=True)
class Action(Generic[R]):
    """A form, and the request that `send` makes of its fields. Then it goes to `then`, or `back`, and shows `notice`.

    With `issues`, it shows the secret in the answer instead.
    With a `preview`, the change is made only with the values that were previewed.
    """

    title: str
    send: Callable[[Typed], Request[R]]
    back: str
    notice: str | Callable[[R], str] = ""
    about: str = ""
    intro: str = ""
    facts: Sequence[tuple[str, object]] = ()
    fields: Sequence[Field] = ()
    submit: str = ""
    danger: bool = False
    then: Callable[[R], str] | None = None
    issues: Callable[[R], ShownOnce] | None = None
    preview: Preview[R] | None = None


def read_fields(form: Form, fields: Sequence[Field]) -> Typed:
    """The fields that were filled in. Every one that cannot be read is reported at once."""
    typed, faults = {}, {}
    for field in fields:
        try:
            if field.type != "heading" and (value := field.read(form)) is not None:
                typed[field.name] = value
        except Invalid as invalid:
            faults.update(invalid.fields)
    if faults:
        raise Invalid(faults)
    return typed


def action(router: APIRouter, path: str, roles: frozenset[Role]) -> Callable[[Describe], Describe]:
    """Serves the form that a function of the visit and the path's parameters describes, to the staff among `roles`."""

    def register(describe: Describe) -> Describe:
        def page(visit: Annotated[Visit, signed_in_as(roles & STAFF)]) -> Response:
            described = describe(visit, **visit.request.path_params)
            if visit.form.posted:
                with ShownOn(visit.form):
                    return _carry_out(visit, described)
            return visit.render("staff/action.html", action=described, labels=labels_of(described.fields), previewed="")

        router.add_api_route(path, page, methods=["GET", "POST"], name=describe.__name__)
        return describe

    return register


def labels_of(fields: Sequence[Field]) -> Mapping[str, str]:
    return {field.name: field.label for field in fields}


def _carry_out(visit: Visit, action: Action[R]) -> Response:
    typed = read_fields(visit.form, action.fields)
    if action.preview and visit.form.text("previewed") != (digest := sha256(to_json(typed)).hexdigest()):
        answer, labels = visit.api.call(action.preview.dry_run(typed)), labels_of(action.fields)
        return visit.render(action.preview.template, action=action, labels=labels, answer=answer, previewed=digest)
    answer = visit.send(action.send(typed))
    if action.issues:
        return visit.render("staff/issued.html", issued=action.issues(answer), back=action.back)
    notice = action.notice if isinstance(action.notice, str) else action.notice(answer)
    return visit.done(action.then(answer) if action.then else action.back, notice)
