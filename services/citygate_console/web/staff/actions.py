"""A page that is one form and makes one call to the API. Most of what staff do is declared as such."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from hashlib import sha256
from typing import Annotated, Any

from fastapi import APIRouter
from fastapi.responses import Response
from pydantic_core import to_json

from citygate_api.roles import Role
from citygate_console.web import wording
from citygate_console.web.forms import Form, invalid
from citygate_console.web.visit import Visit, signed_in_as
from citygate_schemas.errors import Refusal

Body = dict[str, Any]
Describe = Callable[..., "Action"]


@dataclass(frozen=True)
class Field:
    """`name` is the API's own, so the API's complaints land beside the right field.

    The types are those of `ui.field`, and: `heading`; `list`, of words; `pairs`, a name=value on each line; and `code`.
    One that is not `shown` is still read: a form sent twice must say the same, whatever its first sending changed.
    """

    name: str
    label: str
    type: str = "text"
    _: KW_ONLY
    required: bool = False
    value: Any = ""
    hint: str = ""
    options: Sequence[tuple[str, str]] = ()
    shown: bool = True

    def read(self, form: Form) -> Any:
        typed = form.text(self.name)
        if self.type == "checkbox":
            return bool(typed)
        if not typed:
            if self.required:
                raise invalid(self.name, "this is needed")
            return None
        if self.type in ("number", "money"):
            return form.number(self.name)
        if self.type == "list":
            return typed.replace(",", " ").split()
        if self.type == "pairs":
            pairs = [line.partition("=") for line in typed.splitlines() if line.strip()]
            if not all(equals and name.strip() for name, equals, _ in pairs):
                raise invalid(self.name, "write each on its own line, as name=value")
            return {name.strip(): value.strip() for name, _, value in pairs}
        return typed


def heading(label: str) -> Field:
    return Field("", label, "heading")


def choices(*codes: str, blank: str | None = None) -> list[tuple[str, str]]:
    return [*([] if blank is None else [("", blank)]), *((code, wording.words(code)) for code in codes)]


REASON = Field("reason", "Reason", "textarea", required=True, hint="Kept in the audit trail.")


@dataclass(frozen=True, kw_only=True)
class Action:
    """Sends the fields to the API's `path`. Then it goes to `then`, or else `back`, and shows `notice`.

    `result` names a template that shows the answer instead, for one that is given only once.
    `preview` names one that shows a dry run first. The change is made only with the values that were previewed.
    """

    title: str
    path: str
    back: str
    notice: str | Callable[[Any], str] = ""
    about: str = ""
    intro: str = ""
    facts: Sequence[tuple[str, Any]] = ()
    fields: Sequence[Field] = ()
    submit: str = ""
    danger: bool = False
    method: str = "POST"
    body: Callable[[Body], Any] = lambda typed: typed
    then: Callable[[Any], str] | None = None
    result: str = ""
    preview: str = ""


def read_fields(form: Form, fields: Sequence[Field]) -> Body:
    """The fields that were filled in. Every one that cannot be read is reported at once."""
    body, problems = {}, []
    for field in fields:
        try:
            if field.type != "heading" and (value := field.read(form)) is not None:
                body[field.name] = value
        except Refusal as refusal:
            problems += refusal.problems
    if problems:
        raise Refusal("the request is not valid", problems)
    return body


def action(router: APIRouter, path: str, roles: frozenset[Role]) -> Callable[[Describe], Describe]:
    """Serves the form that a function of the visit and the path's parameters describes."""

    def register(describe: Describe) -> Describe:
        def page(visit: Annotated[Visit, signed_in_as(roles)]) -> Response:
            described = describe(visit, **visit.request.path_params)
            if visit.form.posted:
                try:
                    return _carry_out(visit, described)
                except Refusal as refusal:
                    visit.refused(refusal)
            return _form(visit, described)

        router.add_api_route(path, page, methods=["GET", "POST"], name=describe.__name__)
        return describe

    return register


def labels_of(fields: Sequence[Field]) -> Mapping[str, str]:
    return {field.name: field.label for field in fields}


def _form(visit: Visit, action: Action, answer: Any = None, previewed: str = "") -> Response:
    labels = labels_of(action.fields)
    return visit.render("staff/action.html", action=action, labels=labels, answer=answer, previewed=previewed)


def _carry_out(visit: Visit, action: Action) -> Response:
    body = action.body(read_fields(visit.form, action.fields))
    if action.preview and visit.form.text("previewed") != (digest := sha256(to_json(body)).hexdigest()):
        return _form(visit, action, visit.api.post(action.path, body, dry_run=True), digest)
    if action.method == "DELETE":
        answer = visit.api.delete(action.path, key=visit.form.key, **body)
    else:
        send = visit.api.put if action.method == "PUT" else visit.api.post
        answer = send(action.path, body, key=visit.form.key)
    if action.result:
        return visit.render(action.result, action=action, answer=answer)
    notice = action.notice if isinstance(action.notice, str) else action.notice(answer)
    return visit.done(action.then(answer) if action.then else action.back, notice)
