"""Imports a file in two steps: a trial run that stores nothing, and then the import itself."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import TableOptions, Upload
from citygate_console.web.forms import ShownOn
from citygate_console.web.staff.actions import Typed, labels_of, read_fields
from citygate_console.web.staff.staging import StagedFile, collect, stage
from citygate_console.web.staff.upload_kinds import KINDS, TABLE_FORMAT, UploadKind
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.errors import Forbidden, Invalid, NotFound
from citygate_schemas.fields import Record

router = APIRouter()


@router.get("/uploads")
def kinds_of_upload(visit: Staff) -> Response:
    return visit.render(
        "staff/uploads.html", kinds={name: kind for name, kind in KINDS.items() if visit.may(kind.roles)}
    )


@router.api_route("/uploads/{name}", methods=["GET", "POST"])
def upload(visit: Staff, name: str) -> Response:
    if name not in KINDS:
        raise NotFound("there is no such kind of file")
    kind, staged, answer, stored = KINDS[name], None, None, False
    if not visit.may(kind.roles):
        raise Forbidden("this page is not open to your role")
    fields = [*kind.fields, *(TABLE_FORMAT if kind.is_table else ())]
    if visit.form.posted:
        with ShownOn(visit.form):
            staged = _staged(visit)
            # A newly chosen file is always previewed first.
            stored = visit.form.checked("confirmed") and not visit.form.files
            answer = _send(visit, kind, staged, read_fields(visit.form, fields), dry_run=not stored)
    return visit.render(
        "staff/upload.html",
        kind=kind,
        fields=fields,
        labels=labels_of(fields),
        staged=staged,
        answer=answer,
        stored=stored and answer is not None,
    )


def _send(visit: Visit, kind: UploadKind, staged: StagedFile, typed: Typed, *, dry_run: bool) -> Record:
    table = TableOptions(**{field.name: typed.pop(field.name, None) for field in TABLE_FORMAT})
    request = kind.send(Upload(staged.content, staged.name), table, typed, dry_run)
    answer: Record = visit.api.call(request, key=None if dry_run else visit.form.key)
    if not dry_run:
        visit.site.catch_up(visit.login.utility)
    return answer


def _staged(visit: Visit) -> StagedFile:
    """The file just sent, or else the one that was sent for the preview."""
    with visit.site.deployment.node.write(visit.login.utility, ()) as tx:
        if sent := visit.form.files.get("file"):
            name = "".join(filter(str.isprintable, sent.filename or ""))[-200:]
            return stage(tx, name, sent.file.read())
        if staged := collect(tx, visit.form.text("ticket")):
            return staged
    raise Invalid({"file": "choose a file; one is kept for only an hour after its preview"})
