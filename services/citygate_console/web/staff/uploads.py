"""Imports a file in two steps: a trial run that stores nothing, and then the import itself."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import labels_of, read_fields
from citygate_console.web.staff.staging import StagedFile, collect, stage
from citygate_console.web.staff.upload_kinds import KINDS, TABLE_FORMAT, Kind
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.errors import Forbidden, NotFound, Refusal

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
        try:
            staged = _staged(visit)
            # A newly chosen file is always previewed first.
            stored = visit.form.checked("confirmed") and not visit.form.files
            answer = _send(visit, kind, staged, read_fields(visit.form, fields), dry_run=not stored)
        except Refusal as refusal:
            visit.refused(refusal)
    return visit.render(
        "staff/upload.html",
        kind=kind,
        fields=fields,
        labels=labels_of(fields),
        staged=staged,
        answer=answer,
        stored=stored and answer is not None,
    )


def _send(visit: Visit, kind: Kind, staged: StagedFile, options: dict[str, Any], *, dry_run: bool) -> Any:
    headers = {"Content-Type": "application/octet-stream"}
    if not dry_run:
        headers["Idempotency-Key"] = visit.form.key
    query = {**options, "filename": staged.name, "dry_run": dry_run}
    answer = visit.api.request("POST", kind.path, query=query, content=staged.content, headers=headers).json()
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
    raise invalid("file", "choose a file; one is kept for only an hour after its preview")
