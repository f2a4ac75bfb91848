"""A file sent as the request's body, spooled to disk so that its size does not matter to memory."""

from collections.abc import AsyncIterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import Query, Request

from citygate_api.files import Upload
from citygate_schemas.errors import TooLarge

MAX_UPLOAD_BYTES = 256 * 2**20


async def spooled(
    request: Request, filename: Annotated[str, Query(max_length=200, description="Used in messages")] = "the file"
) -> AsyncIterator[Upload]:
    too_large = TooLarge(f"{filename} is over the limit of {MAX_UPLOAD_BYTES >> 20} MiB; split it")
    if int(request.headers.get("content-length") or 0) > MAX_UPLOAD_BYTES:
        raise too_large
    with TemporaryDirectory(prefix="citygate-") as folder:
        path, size = Path(folder) / "upload", 0
        with path.open("wb") as file:
            async for chunk in request.stream():
                size += len(chunk)
                if size > MAX_UPLOAD_BYTES:
                    raise too_large
                file.write(chunk)
        yield Upload(path, filename)
