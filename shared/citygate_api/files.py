"""Files, as a route takes them and as it answers with them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from hashlib import file_digest
from pathlib import Path
from typing import IO


@dataclass(frozen=True)
class Upload:
    """A file that is sent as a request's body. `name` is used in messages; a path's own name is the default."""

    content: Path | bytes | IO[bytes]
    name: str = ""

    @property
    def path(self) -> Path:
        """Where the file lies. A service always gets its uploads on disk."""
        if not isinstance(self.content, Path):
            raise TypeError("this upload is not on disk")
        return self.content

    @cached_property
    def digest(self) -> str:
        with self.path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class File:
    """An answer that is not JSON. A service may give a large one in parts; `inline` has a browser show it."""

    content: bytes | Iterator[bytes]
    media_type: str
    name: str = ""
    inline: bool = False
