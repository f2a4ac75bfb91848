"""A print run: a day's statements as numbered PDFs, and a manifest for the mail room."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from io import BytesIO, StringIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from citygate_console.client import Api
from citygate_console.printing.document import render
from citygate_console.printing.gather import Delivery, batches, brand_of
from citygate_runtime.tables import write_csv
from citygate_schemas.errors import NotFound

MANIFEST = "manifest.csv"
_COLUMNS = ("file", "first_page", "pages", "account", "statement_id", "name", "amount_due", "due_date")


@dataclass(frozen=True)
class RunFile:
    name: str
    content: bytes
    statements: int = 0


def print_run(api: Api, bill_date: date, delivery: Delivery) -> Iterator[RunFile]:
    """One PDF is in memory at a time. The manifest comes last, so a run that has one is whole."""
    brand, manifest = brand_of(api), StringIO()
    for number, batch in enumerate(batches(api, bill_date, delivery), 1):
        name, document = f"statements-{bill_date}-{number:04d}.pdf", render(batch, brand)
        rows: list[dict[str, Any]] = []
        page = 1
        for statement, pages in zip(batch, document.pages, strict=True):
            place = {"file": name, "first_page": page, "pages": pages}
            rows.append(
                {**vars(statement), "account": statement.account.account, "name": statement.account.name, **place}
            )
            page += pages
        lines = StringIO()
        write_csv(lines, _COLUMNS, rows)
        manifest.write(lines.getvalue() if number == 1 else lines.getvalue().partition("\n")[2])
        yield RunFile(name, document.pdf, len(batch))
    if not manifest.tell():
        raise NotFound(f"there are no {'' if delivery == 'all' else f'{delivery} '}statements dated {bill_date}")
    yield RunFile(MANIFEST, manifest.getvalue().encode("utf-8-sig"))


class _Pipe(BytesIO):
    """It cannot seek, so ZipFile never goes back over what has been taken."""

    def seek(self, *_: int) -> int:
        raise OSError("not seekable")

    def tell(self) -> int:
        raise OSError("not seekable")

    def take(self) -> bytes:
        written = self.getvalue()
        super().seek(0)
        self.truncate(0)
        return written


def zipped(files: Iterable[RunFile]) -> Iterator[bytes]:
    """A ZIP archive, a file at a time. One that is cut short has no directory, and will not open as if whole."""
    pipe = _Pipe()
    with ZipFile(pipe, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            archive.writestr(file.name, file.content)
            yield pipe.take()
    yield pipe.take()
