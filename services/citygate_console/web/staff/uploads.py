"""Imports a file in two steps: a trial run that stores nothing, and then the import itself."""

from datetime import UTC, datetime, timedelta
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_console import store
from citygate_console.web.forms import invalid
from citygate_console.web.staff.actions import labels_of, read_fields
from citygate_console.web.staff.upload_kinds import KINDS, TABLE_FORMAT, Kind
from citygate_console.web.visit import Staff, Visit
from citygate_runtime.sql import Row
from citygate_schemas.errors import Forbidden, NotFound, Refusal
from citygate_schemas.messages.base import new_id

router = APIRouter()

_KEPT_FOR = timedelta(hours=1)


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


def _send(visit: Visit, kind: Kind, staged: Row, options: dict[str, Any], *, dry_run: bool) -> Any:
    headers = {"Content-Type": "application/octet-stream"}
    if not dry_run:
        headers["Idempotency-Key"] = visit.form.key
    query = {**options, "filename": staged.name, "dry_run": dry_run}
    answer = visit.api.request("POST", kind.path, query=query, content=bytes(staged.content), headers=headers).json()
    if not dry_run:
        visit.site.catch_up(visit.login.utility)
    return answer


def _staged(visit: Visit) -> Row:
    """The file just sent, or else the one that was sent for the preview."""
    table, now = store.staged_files, datetime.now(UTC)
    mine = {"file_id": visit.form.text("file_id"), "username": visit.login.username}
    with visit.site.deployment.node.write(visit.login.utility, ()) as tx:
        tx.delete(table, table.c.staged_at < now - _KEPT_FOR)
        if sent := visit.form.files.get("file"):
            mine["file_id"] = new_id()
            name = "".join(filter(str.isprintable, sent.filename or ""))[-200:]
            tx.insert(table, [{**mine, "name": name, "content": sent.file.read(), "staged_at": now}])
        staged = tx.first(tx.select(table, **mine)) if mine["file_id"].isalnum() else None
    if staged is None:
        raise invalid("file", "choose a file; one is kept for only an hour after its preview")
    return staged
