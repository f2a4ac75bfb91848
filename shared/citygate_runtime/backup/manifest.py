"""What a backup folder holds. The manifest is written last, so a folder without one is not a backup."""

import hashlib
import os
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from pydantic import ValidationError

from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.fields import Record

_NAME = "manifest.json"


class Manifest(Record):
    mode: str
    release: str
    taken_at: datetime
    files: dict[str, str]


def claim_empty(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise Conflict(f"{folder} is not empty; name a new folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)


def seal(folder: Path, mode: str) -> Manifest:
    files = {path.name: _digest(path) for path in sorted(folder.iterdir())}
    manifest = Manifest(mode=mode, release=version("citygate"), taken_at=datetime.now(UTC), files=files)
    (folder / _NAME).write_text(manifest.model_dump_json(indent=2))
    for path in folder.iterdir():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    return manifest


def verified(folder: Path, mode: str) -> Manifest:
    try:
        manifest = Manifest.model_validate_json((folder / _NAME).read_bytes())
    except (OSError, ValidationError):
        raise Refusal(f"{folder} is not a finished backup: it has no readable {_NAME}") from None
    if manifest.mode != mode:
        raise Refusal(f"{folder} was taken in {manifest.mode} mode, and restores only in that mode")
    present = {path.name: path for path in folder.iterdir()}
    if damaged := [n for n, digest in manifest.files.items() if n not in present or _digest(present[n]) != digest]:
        raise Refusal("the backup is damaged, so nothing was restored", damaged)
    return manifest


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
